"""Whether a sampler's layers form a sequence-asymptotic unitary 2-design."""

from typing import NamedTuple

import numpy as np

from drb_ctrl.circuits.builder import Builder
from drb_ctrl.circuits.generate import make_builder
from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.circuits.samplers.listed import LayerFunction
from drb_ctrl.theory.certificates import is_certified
from drb_ctrl.theory.gate_sets import GateSet
from drb_ctrl.theory.layers import (
    LayerTable,
    draw,
    every_layer,
    has_simple_layers,
    tabled,
    unitaries,
)
from drb_ctrl.theory.obstructions import obstruction
from drb_schemas.base import placed
from drb_schemas.device import Device
from drb_schemas.errors import FieldError, first_few
from drb_schemas.experiment import Experiment
from drb_schemas.files import StrPath

_CERTIFYING_LAYERS = (128, 8192)
_MOST_QUBIT_LAYERS = 1_000_000
_SAMPLED_LAYERS = 1000
_ORBIT_LAYERS = 48


class Verdict(NamedTuple):
    """The answer, which is None where no test decides, and its grounds."""

    holds: bool | None
    reason: str
    """Where the answer is no, it ends with what to add."""


_CERTIFIED = Verdict(True, "every qubit is twirled, and entangling gates connect the group.")
_UNKNOWN = Verdict(
    None,
    "no test decides these layers. It is enough that each qubit draws its own gate from the 24 "
    "Cliffords, and that two-qubit gates connect the group.",
)


def checked_builder(
    device: Device | StrPath,
    experiment: Experiment | StrPath | None = None,
    sampler: LayerFunction | None = None,
) -> Builder:
    """A builder, unless its layers are known not to form a 2-design and `force` is not set."""
    builder = make_builder(device, experiment, sampler)
    if not builder.experiment.force:
        with placed():
            for protocol in builder.protocols:
                _require_two_design(protocol.sampler)
    return builder


def _require_two_design(sampler: Sampler) -> None:
    """Raise a `FieldError` if the layers are known not to form a 2-design."""
    # Samples can never prove that a gate is missing.
    if not sampler.structure.is_complete:
        return
    holds, reason = judge(sampler)
    if holds is False:
        group = first_few(sampler.register.labels)
        raise FieldError(
            f"on {group} they do not form a 2-design, so r would not be their error: {reason} "
            "To go ahead as they are, use `force`.",
            "layers",
        )


def judge(sampler: Sampler) -> Verdict:
    """Tries a sufficient condition, then necessary ones, and on few qubits an exact test."""
    structure = sampler.structure
    if structure.is_random_clifford:
        return Verdict(True, "each layer is a uniformly random Clifford.")
    if structure.period is None or not has_simple_layers(sampler):
        return _UNKNOWN
    size, rng = sampler.register.size, np.random.default_rng(0)
    if structure.gates:
        for depth in _CERTIFYING_LAYERS:
            table = draw(sampler, min(depth, _MOST_QUBIT_LAYERS // size), rng)
            if is_certified(sampler, table):
                return _CERTIFIED
    if every := every_layer(sampler):
        table = tabled(every[0], size)
    elif not structure.gates:
        table = draw(sampler, _SAMPLED_LAYERS, rng)
    if not structure.gates and is_certified(sampler, table):
        return _CERTIFIED
    if reason := obstruction(sampler, table):
        verdict = Verdict(False, reason)
    elif structure.period > 1:
        return _UNKNOWN
    elif size <= 2:
        verdict = _by_spectrum(sampler, table)
    elif not sampler.is_clifford:
        return _UNKNOWN
    else:
        verdict = _by_orbits(sampler, table, is_whole=bool(every))
    if verdict.holds is False and not structure.is_complete:
        return Verdict(None, f"in {_SAMPLED_LAYERS:,} sampled layers, {verdict.reason}")
    return verdict


def _by_spectrum(sampler: Sampler, table: LayerTable) -> Verdict:
    # Any positive weights give the same answer, and equal ones keep the gap far from rounding.
    layers = unitaries(sampler, table)
    twirl = GateSet(layers)
    if twirl.gap:
        return Verdict(True, "the twirl has only two eigenvalues of modulus 1.")
    count = int((abs(twirl.spectrum) > 1 - 1e-9).sum())
    is_periodic = GateSet([*layers, np.eye(layers.shape[1])]).gap > 0
    cause = f"the twirl has {count} eigenvalues of modulus 1, and a 2-design has two."
    return Verdict(False, f"{cause} {_advice(sampler, is_periodic)}")


def _by_orbits(sampler: Sampler, table: LayerTable, *, is_whole: bool) -> Verdict:
    from drb_ctrl.theory import orbits

    most_layers = orbits.MAX_WORK >> 2 * sampler.register.size
    is_whole &= len(table.partners) <= most_layers
    if not is_whole:
        most_layers = min(most_layers, _ORBIT_LAYERS)
    if not most_layers:
        return _UNKNOWN
    moves = orbits.signed_permutations(
        sampler, LayerTable(table.singles[:most_layers], table.partners[:most_layers])
    )
    classes, period = orbits.classes_and_period(moves)
    if classes == period == 1 and orbits.reaches_a_pauli(moves, np.random.default_rng(0)):
        return Verdict(True, "the layers turn any Pauli error into any other, with either sign.")
    if not is_whole or classes == period == 1:
        return _UNKNOWN
    cause = f"the Pauli errors fall into {classes} classes that the layers never mix."
    if period > 1:
        cause = f"the layers take the Pauli errors round a cycle of {period} classes."
    return Verdict(False, f"{cause} {_advice(sampler, period > 1)}")


def _advice(sampler: Sampler, is_periodic: bool) -> str:
    if sampler.structure.gates:
        return (
            'Add "id" to the one-qubit gates.'
            if is_periodic and sampler.register.size == 1
            else "Let the one-qubit gates be all 24 Cliffords, which is the default."
        )
    if is_periodic:
        return "Add the identity: a layer with no gates."
    return "Add layers with h on one qubit alone and with s on one qubit alone, for each qubit."
