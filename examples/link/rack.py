"""A lab's own backend: a few methods around the lab's driver, here a stand-in built on stim.

drb run examples/devices/bench-5.yaml --out rack-run --backend examples.link.rack:Rack
"""

from collections.abc import Mapping, Sequence
from threading import Event

import numpy as np
import stim

from drb_adapters.program import Program
from drb_ctrl import Backend, BackendSettings, Device, InputError, Readout

WORDS: dict[tuple[object, ...], str] = {("x",): "X", ("sx",): "SQRT_X", ("cz",): "CZ"}
WORDS |= {("rz", 0): "I", ("rz", 1): "S", ("rz", 2): "Z", ("rz", 3): "S_DAG"}


class Sequencer:
    """Stands in for the lab's driver. It plays lists of words, on a chip with a faulty CZ."""

    MEMORY_WORDS = 100_000

    def __init__(self, seed: int | None) -> None:
        self._rng = np.random.default_rng(seed)
        self._samplers: list[stim.CompiledMeasurementSampler] = []

    def upload(self, sequences: list[list[str]]) -> None:
        noisy = [
            [f"{word}\nDEPOLARIZE2(0.01){word[2:]}" if word[:2] == "CZ" else word for word in words]
            for words in sequences
        ]
        self._samplers = [
            stim.Circuit("\n".join(words)).compile_sampler(seed=int(self._rng.integers(2**63)))
            for words in noisy
        ]

    def acquire(self, loops: int) -> np.ndarray:
        return np.stack([sampler.sample(loops) for sampler in self._samplers], axis=1)


class Rack(Backend):
    """Only `load` and `run` are required. `capacity` and `footprint` turn on batching."""

    def __init__(self, device: Device, settings: BackendSettings | None = None) -> None:
        super().__init__(device, settings)
        self._sequencer = Sequencer(self.settings.seed)

    def describe(self) -> str:
        return "the example rack"

    def capacity(self) -> Mapping[str, int]:
        return {"words": Sequencer.MEMORY_WORDS}

    def footprint(self, program: Program) -> Mapping[str, int]:
        return {"words": len(translate(program))}

    def load(self, programs: Sequence[Program]) -> None:
        self._sequencer.upload([translate(program) for program in programs])

    def run(self, repetitions: int, cancelled: Event) -> Readout:
        return Readout(self._sequencer.acquire(repetitions).astype(np.uint8))


def translate(program: Program) -> list[str]:
    """The sequencer's words. Each distinct instruction is translated once."""
    words = []
    for instruction in program.instructions:
        turns = [round(angle / (np.pi / 2), 9) % 4 for angle in instruction.parameters]
        key = (instruction.name, *turns)
        if instruction.name in ("barrier", "delay"):
            words.append("TICK")
        elif key in WORDS:
            words.append(f"{WORDS[key]} {' '.join(map(str, instruction.qubits))}")
        else:
            raise InputError(f"this rack cannot play {instruction.name}{instruction.parameters}.")
    return [*(words[k] for k in program.order), f"M {' '.join(map(str, program.measured))}"]
