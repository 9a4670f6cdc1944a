"""Every fault that a circuit may suffer, and the cell of a view that it sends a shot to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drb_adapters.program import BARRIER, DELAY, Instruction
from drb_adapters.timing import TICKS_PER_SECOND, duration_ticks
from drb_ctrl.analysis.error_map.sources import IDLE_UNIT_SECONDS, FaultModel, NoMap
from drb_ctrl.analysis.error_map.views import Cells, View
from drb_ctrl.analysis.tally import Floats
from drb_ctrl.core.jit import kernel, subkernel
from drb_ctrl.core.layers import CORE, LayeredCircuit
from drb_ctrl.core.ops import Bits
from drb_ctrl.core.paulis import action
from drb_schemas.gates import format_call

Integers = NDArray[np.int32]
Weights = NDArray[np.float32]

_IDLE_UNIT_TICKS = IDLE_UNIT_SECONDS * TICKS_PER_SECOND
_NO_SOURCE = -1
_ONE_QUBIT = -1
_IDENTITY, _NO_GATE = 0, (0, _ONE_QUBIT, 0, _NO_SOURCE)
_SLOTS = 1 << 16


class Faults(NamedTuple):
    """One circuit's faults in one view. Each happens at `weights` times the rate `rates`."""

    cells: Cells
    rates: Integers
    """Indices into the vector of all rates."""
    weights: Weights


class Events(NamedTuple):
    """A circuit's gates and waits, in time order."""

    table: Integers
    """Rows of the first qubit, the second or −1, the action's number, and the source or −1."""
    amounts: Weights
    """1 for a gate, and the length of a wait."""
    repeats: Weights
    """Of a two-qubit gate: how often it has just been played, with no other gate in between."""
    in_core: NDArray[np.bool_]


class FaultFinder:
    """Keeps what it has learned of each gate, since a design's circuits share them."""

    def __init__(self, model: FaultModel) -> None:
        self.model = model
        register = model.register
        self._positions = np.zeros(max(register.hardware) + 1, dtype=np.int32)
        self._positions[list(register.hardware)] = np.arange(register.size)
        self._idle = self._sources_by_qubit("idle")
        self._readout = self._sources_by_qubit("readout")
        self._preparation = self._sources_by_qubit("preparation")
        self._rows: dict[Instruction, tuple[int, int, int, int]] = {}
        self._action_numbers: dict[tuple[str, tuple[float, ...]], int] = {}
        self._actions = np.arange(16, dtype=np.uint8)[None]
        self.pulse_names: dict[int, set[str]] = {}
        """By qubit, the one-qubit gates met so far that take time."""

        self._rate_of = np.zeros((len(model.sources), 16), dtype=np.int32)
        self._share_of = np.zeros((len(model.sources), 16), dtype=np.float32)
        harmed: list[list[tuple[int, int]]] = [[] for _ in model.sources]
        self._build_up_of = np.full(len(model.sources), _NO_SOURCE, dtype=np.int32)
        for number, source in enumerate(model.sources):
            for rate, paulis in reversed(list(enumerate(source.classes, source.start))):
                self._rate_of[number, list(paulis)] = rate
                self._share_of[number, list(paulis)] = 1 / len(paulis)
            if source.kind == "crosstalk":
                harmed[model.find("pair", *source.qubits[:2])].append((source.qubits[2], number))
            elif source.kind == "build-up":
                self._build_up_of[model.find("pair", *source.qubits)] = number
        self._harm_starts = np.cumsum([0, *map(len, harmed)], dtype=np.int32)
        self._harms = np.array([x for pairs in harmed for x in pairs], np.int32).reshape(-1, 2)
        self._most_faults = 2 * 15 + 3 * max(map(len, harmed))
        self._slots = np.zeros(_SLOTS, dtype=np.int32)

    def _sources_by_qubit(self, kind: str) -> Integers:
        numbers = [k for k, source in enumerate(self.model.sources) if source.kind == kind]
        return np.array(numbers, dtype=np.int32)

    def events(self, circuit: LayeredCircuit) -> Events:
        """Raises `NoMap` for a circuit that has no syndromes."""
        program = circuit.program
        rows = np.array([self._row(item) for item in program.instructions], dtype=np.int32)
        is_delay = np.array([item.name == DELAY for item in program.instructions])[program.order]
        ticks = circuit.timing.ends - circuit.timing.starts
        waits = circuit.timing.waits()
        waiting = np.tile(np.array(_NO_GATE, dtype=np.int32), (len(waits.qubits), 1))
        waiting[:, 0] = self._positions[waits.qubits]
        waiting[:, 3] = self._idle[waiting[:, 0]]
        places = np.concatenate([waits.before, np.arange(len(program.order))])
        order = np.argsort(places, kind="stable")
        table = np.concatenate([waiting, rows[program.order]])[order]
        lengths = np.concatenate([waits.ticks, np.where(is_delay, ticks, _IDLE_UNIT_TICKS)])
        in_core = np.append(circuit.parts == CORE, False)[places[order]]
        amounts = (lengths[order] / _IDLE_UNIT_TICKS).astype(np.float32)
        return Events(table, amounts, _count_repeats(table, self.model.register.size), in_core)

    def uses(self, events: Events, chosen: NDArray[np.bool_]) -> Floats:
        """By source, how often it acts among the chosen events. Crosstalk acts with its gate."""
        chosen = chosen & (events.table[:, 3] != _NO_SOURCE)
        uses = np.bincount(events.table[chosen, 3], events.amounts[chosen], len(self._rate_of))
        uses[self._harms[:, 1]] = np.repeat(uses, np.diff(self._harm_starts))
        repeats = np.bincount(events.table[chosen, 3], events.repeats[chosen], len(uses))
        builds_up = self._build_up_of != _NO_SOURCE
        uses[self._build_up_of[builds_up]] = repeats[builds_up]
        return uses.astype(float)

    def faults(self, events: Events, target: Bits, views: Sequence[View]) -> list[Faults]:
        """For each view, the faults that it can see."""
        pairs = int(np.count_nonzero(events.table[:, 1] != _ONE_QUBIT))
        room = 3 * len(events.table) + self._most_faults * pairs + 2 * len(target)
        cells = np.empty(room, dtype=np.uint16)
        rates = np.empty(room, dtype=np.int32)
        weights = np.empty(room, dtype=np.float32)
        readout_rates = self._rate_of[self._readout, 1] + target
        preparation_rates = self._rate_of[self._preparation, 1]
        found = []
        for view in views:
            count = _walk_backwards(
                (events.table, events.amounts, events.repeats, self._actions),
                (self._rate_of, self._share_of, self._harm_starts, self._harms, self._build_up_of),
                (view.images, readout_rates, preparation_rates),
                (cells, rates, weights, self._slots),
            )
            if count < 0:
                raise NoMap("The circuits' outcomes are random even on a perfect device.")
            found.append(Faults(cells[:count].copy(), rates[:count].copy(), weights[:count].copy()))
        return found

    def _row(self, instruction: Instruction) -> tuple[int, int, int, int]:
        if instruction not in self._rows:
            self._rows[instruction] = self._new_row(instruction)
        return self._rows[instruction]

    def _new_row(self, instruction: Instruction) -> tuple[int, int, int, int]:
        if instruction.name == BARRIER:
            return _NO_GATE
        model = self.model
        first, *others = self._positions[list(instruction.qubits)].tolist()
        if instruction.name == DELAY:
            return first, _ONE_QUBIT, _IDENTITY, model.find("idle", first)
        number = self._action_number(instruction)
        if others:
            return first, others[0], number, model.find("pair", first, others[0])
        if not duration_ticks(model.register.device, instruction):
            return first, _ONE_QUBIT, number, _NO_SOURCE
        self.pulse_names.setdefault(first, set()).add(instruction.name)
        return first, _ONE_QUBIT, number, model.find("pulses", first)

    def _action_number(self, gate: Instruction) -> int:
        key = (gate.name, gate.parameters)
        if key not in self._action_numbers:
            images = action(self.model.register.device.gates[gate.name].matrix(*gate.parameters))
            if images is None:
                raise NoMap(f"{format_call(*key)} is no Clifford, so a fault has no one outcome.")
            self._action_numbers[key] = len(self._actions)
            self._actions = np.vstack([self._actions, np.resize(images & 15, 16)])
        return self._action_numbers[key]


@kernel
def _count_repeats(table: Integers, num_qubits: int) -> Weights:
    repeats = np.zeros(len(table), dtype=np.float32)
    latest = np.full(num_qubits, -1)
    for k in range(len(table)):
        a, b = table[k, 0], table[k, 1]
        if b != _ONE_QUBIT:
            before = latest[a]
            if before >= 0 and before == latest[b] and table[before, 3] == table[k, 3]:
                repeats[k] = repeats[before] + 1
            latest[a] = latest[b] = k
        elif table[k, 2] != _IDENTITY:
            latest[a] = k
    return repeats


_Found = tuple[Cells, Integers, Weights, Integers]


@kernel
def _walk_backwards(
    circuit: tuple[Integers, Weights, Weights, Bits],
    model: tuple[Integers, Weights, Integers, Integers, Integers],
    ends: tuple[Cells, Integers, Integers],
    found: _Found,
) -> int:
    """Fill `found`, and return the count; −1 if the perfect outcome is not certain.

    `flips[q, letter]` is the cell that this Pauli on qubit q would lead to, from here on.
    """
    table, amounts, repeats, actions = circuit
    rate_of, share_of, harm_starts, harms, build_up_of = model
    images, readout_rates, preparation_rates = ends
    flips = np.zeros((len(images), 4), dtype=np.int64)
    pair = np.zeros(16, dtype=np.int64)
    count = np.int64(0)
    for qubit in range(len(images)):
        flips[qubit, 1] = flips[qubit, 3] = images[qubit]
        count = _note(found, count, flips[qubit, 1], readout_rates[qubit], np.float32(1))
    for k in range(len(table) - 1, -1, -1):
        a, b, gate, source = table[k, 0], table[k, 1], table[k, 2], table[k, 3]
        if b == _ONE_QUBIT:
            if flips[a, 1] | flips[a, 2] == 0:
                continue
            for letter in range(1, 4 if source != _NO_SOURCE else 0):
                count = _note(found, count, flips[a, letter], rate_of[source, letter], amounts[k])
            x, z = flips[a, actions[gate, 1]], flips[a, actions[gate, 2]]
            flips[a, 1], flips[a, 2], flips[a, 3] = x, z, x ^ z
            continue
        for harm in range(harm_starts[source], harm_starts[source + 1]):
            for letter in range(1, 4):
                rate = rate_of[harms[harm, 1], letter]
                count = _note(found, count, flips[harms[harm, 0], letter], rate, amounts[k])
        if flips[a, 1] | flips[a, 2] | flips[b, 1] | flips[b, 2] == 0:
            continue
        for pauli in range(1, 16):
            pair[pauli] = flips[a, pauli >> 2] ^ flips[b, pauli & 3]
            weight = share_of[source, pauli]
            count = _note(found, count, pair[pauli], rate_of[source, pauli], weight)
        build_up = build_up_of[source]
        for pauli in range(1, 16 if repeats[k] > 0 and build_up != _NO_SOURCE else 0):
            if share_of[build_up, pauli] > 0:
                count = _note(found, count, pair[pauli], rate_of[build_up, pauli], repeats[k])
        for letter in range(1, 4):
            flips[a, letter] = pair[actions[gate, 4 * letter]]
            flips[b, letter] = pair[actions[gate, letter]]
    for qubit in range(len(images)):
        if flips[qubit, 2]:
            return -1
        count = _note(found, count, flips[qubit, 1], preparation_rates[qubit], np.float32(1))
    return int(count)


@subkernel
def _note(found: _Found, count: np.int64, cell: int, rate: int, weight: np.float32) -> np.int64:
    """Add a fault that can be seen, to an earlier one of its rate and cell if that is at hand."""
    cells, rates, weights, slots = found
    if cell == 0:
        return count
    slot = (rate * 40503 + cell) & (_SLOTS - 1)
    earlier = slots[slot]
    if earlier < count and cells[earlier] == cell and rates[earlier] == rate:
        weights[earlier] += weight
        return count
    slots[slot] = count
    cells[count], rates[count], weights[count] = cell, rate, weight
    return count + 1
