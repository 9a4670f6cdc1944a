"""`jobs.json`: what a run has submitted to a backend whose jobs queue."""

from typing import Annotated, Literal

from pydantic import Field

from drb_schemas.base import Document, Model
from drb_schemas.quantities import AnyCase
from drb_schemas.wire import Name, ProviderState


class SubmissionCap(Model):
    """The most that a run may submit, with everything that it has submitted before."""

    max_jobs: Annotated[int, Field(ge=0)] | None = None
    max_total_shots: Annotated[int, Field(ge=0)] | None = None


class SubmittedJob(Model):
    """One job. It is written before it is submitted, and again whenever its state changes."""

    tag: Name
    """Our own name for it, which the provider is told where it can be searched for."""
    id: str | None = None
    """The provider's name for it."""
    state: Annotated[ProviderState | Literal["fetched", "abandoned"], AnyCase] = "submitting"
    """`fetched` once its shots are in the journal; `abandoned` if they have been given up."""
    time: float
    """When it was submitted, in seconds since 1970 on the client's clock."""
    first_shot: Annotated[int, Field(ge=0)]
    """How many shots the journal held before."""
    repetitions: Annotated[int, Field(ge=1)]
    seconds: Annotated[float, Field(ge=0)] | None = None
    """How long the device spent on it, if that is known."""
    alterations: tuple[str, ...] = ()
    """What the provider does to the circuits."""
    circuits: Annotated[tuple[Name, ...], Field(min_length=1)]
    """In the order submitted."""

    @property
    def is_open(self) -> bool:
        """Whether it may hold shots that the journal lacks."""
        return self.state in ("submitting", "queued", "running", "done")

    @property
    def shots(self) -> int:
        """Of all its circuits."""
        return self.repetitions * len(self.circuits)


class SubmittedJobs(Document):
    """`jobs.json`. Only the last job can be open."""

    cap: SubmissionCap = Field(default_factory=SubmissionCap)
    jobs: tuple[SubmittedJob, ...] = ()
