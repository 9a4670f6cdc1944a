"""Our circuits and their counts, as a pyGSTi data set."""

from collections import Counter
from collections.abc import Iterator, Mapping

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_adapters.qasm import Reader
from drb_adapters.timing import start_times
from drb_ctrl.core.design import Design
from drb_schemas.files import StrPath, write_atomically

# Gates that pyGSTi knows under a name of its own. Any other gets the prefix alone.
_STANDARD = {"id": "Gi", "x": "Gxpi", "y": "Gypi", "z": "Gzpi", "sx": "Gxpi2", "sy": "Gypi2"}
_STANDARD |= {"sxdg": "Gxmpi2", "sydg": "Gympi2", "h": "Gh", "s": "Gp", "sdg": "Gpdag"}
_STANDARD |= {"rz": "Gzr", "cz": "Gcphase", "cx": "Gcnot", "iswap": "Giswap"}
_PREFIX = "Gdrb_"


def write_dataset(path: StrPath, design: Design, counts: Mapping[int, Counter[str]]) -> None:
    """One line a measured circuit, with its name, depth and target as auxiliary data."""
    reader, lines = Reader(design.device), []
    for index, seen in sorted(counts.items()):
        row = design.circuits[index]
        items = " ".join(f"{outcome}:{count}" for outcome, count in sorted(seen.items()))
        aux = {"circuit": row.circuit, "depth": row.depth, "target": row.target, "mask": row.mask}
        lines.append(f"{_circuit(reader.read(design.qasm(row)))}  {items}  # {aux!r}\n")
    outcomes = sorted({outcome for seen in counts.values() for outcome in seen})
    write_atomically(path, f"## Outcomes = {', '.join(outcomes)}\n{''.join(lines)}")


def _circuit(program: Program) -> str:
    layers = "".join(f"[{''.join(layer)}]" for layer in _layers(program))
    return f"{layers or '{}'}@({','.join(f'Q{qubit}' for qubit in program.measured)})"


def _layers(program: Program) -> Iterator[list[str]]:
    """Gates as early as their qubits and the barriers allow. An idle step is an empty layer."""
    step: list[Instruction] = []
    for instruction in program:
        if instruction.name == BARRIER:
            yield from _parallel_gates(step) or [[]]
            step = []
        elif instruction.name != DELAY:
            step.append(instruction)
    yield from _parallel_gates(step)


def _parallel_gates(gates: list[Instruction]) -> list[list[str]]:
    starts = start_times([gate.qubits for gate in gates], [1] * len(gates)).tolist()
    layers: list[list[str]] = [[] for _ in set(starts)]
    for gate, start in zip(gates, starts, strict=True):
        layers[start].append(_label(gate))
    return layers


def _label(gate: Instruction) -> str:
    arguments = "".join(f";{value:.15f}" for value in gate.parameters)
    qubits = "".join(f":Q{qubit}" for qubit in gate.qubits)
    return f"{_STANDARD.get(gate.name, _PREFIX + gate.name)}{arguments}{qubits}"
