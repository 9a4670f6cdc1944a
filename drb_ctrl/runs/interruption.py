"""A cancellation that knows which signal caused it."""

from signal import SIGINT
from threading import Event


class Interruption(Event):
    """Ctrl-C says that the shots are not wanted. Any other signal only ends this process."""

    signal: int = SIGINT

    @property
    def spares_jobs(self) -> bool:
        """Whether a job is to keep its place in a provider's queue."""
        return self.signal != SIGINT

    def receive(self, signal: int) -> None:
        """Only Ctrl-C cuts the clean-up short, since a closing terminal or `timeout` sends two."""
        if not self.is_set():
            self.signal = signal
            self.set()
        elif signal == SIGINT:
            raise KeyboardInterrupt
