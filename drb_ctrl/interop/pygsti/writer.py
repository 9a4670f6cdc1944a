"""Our circuits and their counts, as a pyGSTi data set."""

from collections import Counter
from collections.abc import Iterator, Mapping

from drb_adapters.program import BARRIER, DELAY, Instruction, Program
from drb_adapters.qasm import Reader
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
    layers: list[list[str]] = []
    free: Counter[int] = Counter()
    for instruction in program:
        if instruction.name == BARRIER:
            yield from layers or [[]]
            layers, free = [], Counter()
        elif instruction.name != DELAY:
            place = max(free[qubit] for qubit in instruction.qubits)
            if place == len(layers):
                layers.append([])
            layers[place].append(_label(instruction))
            for qubit in instruction.qubits:
                free[qubit] = place + 1
    yield from layers


def _label(gate: Instruction) -> str:
    arguments = "".join(f";{value:.15f}" for value in gate.parameters)
    qubits = "".join(f":Q{qubit}" for qubit in gate.qubits)
    return f"{_STANDARD.get(gate.name, _PREFIX + gate.name)}{arguments}{qubits}"
