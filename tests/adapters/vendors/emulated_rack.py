"""LabOne Q's emulator, standing in for instruments that outlast a session."""

import numpy as np

from drb_adapters.vendors.laboneq.signals import RATE

AWG, QC, HUB = "dev8001", "dev12001", "dev10001"
FLUX = f"/{AWG}/sigouts/0"
FILTERS = {
    "enable": 1,
    "exponentials/0/enable": 1,
    "exponentials/0/timeconstant": 2e-7,
    "exponentials/0/amplitude": 0.03,
    "bounces/0/enable": 1,
    "bounces/0/delay": 1e-8,
    "bounces/0/amplitude": -0.02,
    "highpass/0/enable": 1,
    "highpass/0/timeconstant": 2e-3,
    "fir/enable": 1,
    "fir/coefficients": np.pad([0.9, 0.1], (0, 38)),
}


class EmulatedRack:
    """Whatever would connect to a data server gets this emulator. It logs LabOne Q's writes."""

    def __init__(self, monkeypatch):
        import zhinst.core
        from laboneq.controller.devices import device_collection, zi_emulator
        from laboneq.simple import Session

        self.state, self.writes, self.connections = zi_emulator.EmulatorState(), [], 0
        self.state.set_option("ZI", "about/fullversion", zhinst.core.__version__)
        installed = {AWG: "HDAWG8/MF/ME/SKW/PC", QC: "SHFQC/QC6CH", HUB: "PQSC"}
        for serial, text in installed.items():
            model, *options = text.split("/")
            self.state.map_device_type(serial, model.rstrip("8"))
            self.state.set_option(serial, "features/devtype", model)
            self.state.set_option(serial, "features/options", "\n".join(options))
        for port, serial in enumerate((QC, AWG)):
            self.state.set_option(HUB, f"zsyncs/{port}/connection/serial", serial[3:])
        self.devices = {serial: self.state.make_device(serial.upper())[0] for serial in installed}
        self.set({f"/{AWG}/system/clocks/sampleclock/freq": RATE})
        connect, log = Session.connect, zi_emulator.KernelSessionEmulator._log_for_testing
        make_device = self.state.make_device

        def emulated_connect(session, **_):
            self.connections += 1
            connect(session, do_emulation=True)

        def logged(session, value):
            self.writes.append((value.path, value.value))
            log(session, value)

        def server(*address):
            return zi_emulator.ziDAQServerEmulator(*address, self.state)

        self.state.make_device = lambda serial: make_device(serial.upper())
        monkeypatch.setattr(zhinst.core, "ziDAQServer", server)
        monkeypatch.setattr(Session, "connect", emulated_connect)
        monkeypatch.setattr(device_collection, "prepare_emulator_state", lambda _: self.state)
        monkeypatch.setattr(zi_emulator.KernelSessionEmulator, "_log_for_testing", logged)

    def set(self, values):
        for path, value in values.items():
            _, serial, node = path.split("/", 2)
            self.devices[serial]._get_node(node).value = value

    def nodes(self):
        """Every node that has been read or written so far."""
        self.state.scheduler.run()
        return {
            f"/{serial}/{path}": node.value
            for serial, device in self.devices.items()
            for path, node in device._node_tree.items()
            if hasattr(node, "_value") or "value" in vars(node)
        }

    def written(self, path):
        return [value for node, value in self.writes if node == path]
