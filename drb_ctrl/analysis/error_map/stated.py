"""What the device file says of each source."""

from drb_ctrl.analysis.error_map.data import Circuits
from drb_ctrl.analysis.error_map.sources import IDLE_UNIT_SECONDS


def stated_errors(circuits: Circuits) -> dict[int, float]:
    """By source, in the units of its entry, wherever the file gives an error above zero."""
    model, register = circuits.model, circuits.model.register
    device = register.device
    if device.errors is None:
        return {}
    readout = device.by_site(device.errors.readout, 1)
    pairs = dict(zip(register.arc_gates, register.arc_errors.tolist(), strict=True))
    pulses = {
        name: device.by_site(value, 1)
        for name, value in device.errors.gates.items()
        if name in device.one_qubit_gates
    }
    stated = {}
    for number, source in enumerate(model.sources):
        qubit = source.qubits[0]
        site = register.site(qubit)
        if source.kind == "pair":
            stated[number] = pairs[qubit, source.qubits[1]]
        elif source.kind == "readout":
            stated[number] = readout.get(site, 0.0)
        elif source.kind == "pulses":
            # The pulses are one source, so the worst of them is the fair mark.
            names = circuits.pulse_names.get(qubit, ())
            stated[number] = max((pulses.get(n, {}).get(site, 0.0) for n in names), default=0.0)
        elif source.kind == "idle":
            seconds = circuits.uses_per_layer[number] * IDLE_UNIT_SECONDS
            stated[number] = float(register.idle_errors_per_second[qubit] * seconds)
    return {number: error for number, error in stated.items() if error > 0}
