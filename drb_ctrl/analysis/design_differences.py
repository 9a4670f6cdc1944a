"""How two runs' designs differ, so that their r is not the error of the same thing."""

import math
from collections.abc import Iterator, Sequence

from drb_ctrl.analysis.wording import layer_text, qubits_text
from drb_schemas.errors import first_few
from drb_schemas.results import GroupResult, LayerSettings, Result

# Counts of gates in random layers scatter by less than this.
_ALIKE = {"rel_tol": 0.15, "abs_tol": 0.05}


def design_differences(
    first: Result, second: Result, pairs: Sequence[Sequence[GroupResult]]
) -> Iterator[str]:
    """One line for each difference. `pairs` are the groups that are compared."""
    ours, theirs = _facts(first), _facts(second)
    if len(pairs) == 1 and set(pairs[0][0].qubits) != set(pairs[0][1].qubits):
        for facts, group in zip((ours, theirs), pairs[0], strict=True):
            facts["qubits"], facts["width"] = qubits_text(group.qubits), str(len(group.qubits))
    for name, value in ours.items():
        if theirs.get(name, value) != value:
            yield f"{name}: {value} in the first, {theirs[name]} in the second"
    lists = [result.layers.layer_list for result in (first, second) if result.layers]
    if lists and all(lists) and lists[0] != lists[-1]:
        yield "layer_list: other layers or weights"
    for side, (name, result) in enumerate({"first": first, "second": second}.items()):
        compared = {pair[side].qubits for pair in pairs}
        if rest := [qubits_text(g.qubits) for g in result.groups if g.qubits not in compared]:
            yield f"groups: only the {name} has {first_few([f'({text})' for text in rest])}"
    if unlike := next((pair for pair in pairs if _hold_other_gates(*pair)), None):
        before, after = map(layer_text, unlike)
        where = f" of {qubits_text(unlike[0].qubits)}" if len(pairs) > 1 else ""
        unit = first.protocol_description.depth_unit
        yield f"mean {unit}{where}: {before} in the first, {after} in the second"


def _facts(result: Result) -> dict[str, str]:
    facts = {"protocol": result.protocol_description.title}
    return facts | (_layer_facts(result.layers) if result.layers else {})


def _layer_facts(settings: LayerSettings) -> dict[str, str]:
    gates = ",".join(sorted(settings.one_qubit_gates or ())) or "the default"
    facts = {"layers": settings.layers, "one_qubit_gates": gates}
    return facts if settings.density is None else facts | {"density": f"{settings.density:g}"}


def _hold_other_gates(first: GroupResult, second: GroupResult) -> bool:
    counts = (
        (first.two_qubit_gates_per_layer, second.two_qubit_gates_per_layer),
        (first.pulses_per_layer, second.pulses_per_layer),
    )
    return any(
        a is not None and b is not None and not math.isclose(a, b, **_ALIKE) for a, b in counts
    )
