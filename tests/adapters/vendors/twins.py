"""Racks made of the vendors' renderers, with the transmon model at the end of their cables.

They know the cabling and the chip. What is played, at which frequency and when, they take from
the renderer alone.
"""

import time
import uuid
from dataclasses import dataclass, field

import numpy as np

from drb_adapters.pulses.schedule import Schedule, Track
from drb_adapters.simulators.transmon.chip import Chip
from drb_schemas.files import load
from drb_schemas.wiring import QbloxWiring
from tests.adapters.pulses.support import calibration_of, coherent


@dataclass
class Fridge:
    example: object
    qubits: tuple
    physics: object = None
    mirrored: tuple = ()
    """The ports whose mixer has I and Q exchanged."""
    cables: dict = field(default_factory=dict)
    """The nanoseconds that a port's signal takes to reach the chip."""

    def __post_init__(self):
        self.calibration = calibration_of(self.example)
        self.chip = Chip(self.physics or coherent(self.example), self.calibration)
        self._seen = []

    def at_chip(self, port, wave, hertz, start, end):
        """The envelope in the port's own frame, of the signal Re[wave · exp(−2πi · hertz · t)]."""
        times = np.arange(start, end) - self.cables.get(port, 0)
        envelope = np.pad(wave, (0, end + 100))[times]
        offset = hertz - self.calibration.channels[port].frequency
        return envelope * np.exp(-2j * np.pi * offset * 1e-9 * (times - times[-1]))

    def populations(self, envelopes):
        """By each qubit's level, after envelopes by port that all end as the readout begins."""
        whole = np.array(list(envelopes.values()))
        for earlier, found in self._seen:
            if earlier.shape == whole.shape and np.allclose(earlier, whole, rtol=0, atol=1e-4):
                return found
        tracks, waveforms = {}, self.calibration.waveforms
        for port, envelope in envelopes.items():
            envelope = np.pad(envelope, (-len(envelope) % 8, 0))
            is_on = np.pad(envelope.reshape(-1, 8).any(axis=1), 1)
            starts, ends = 8 * np.flatnonzero(np.diff(is_on)).reshape(-1, 2).T
            indices = len(waveforms) + np.arange(len(starts))
            waveforms += [envelope[a:b].astype(complex) for a, b in zip(starts, ends, strict=True)]
            tracks[port] = Track(starts, ends, indices, np.zeros(len(starts)))
        length = len(envelope)
        played = Schedule(self.calibration, tracks, self.qubits, length, length, np.zeros(0))
        self._seen.append((whole, self.chip.populations(played, self.qubits)))
        return self._seen[-1][1]


class QbloxTwin:
    """q1simulator's Cluster, whose bins fill with the model's outcomes of what it has rendered."""

    def __init__(self, fridge, wiring):
        import q1simulator

        self.fridge, self.wiring = fridge, load(QbloxWiring, wiring)
        modules = {slot: kind.upper() for slot, kind in self.wiring.modules.items()}
        self.cluster = q1simulator.Cluster(f"twin_{uuid.uuid4().hex}", modules)
        self.populations, self.levels, self._rng = [], [], np.random.default_rng(1)
        self._is_filled = False
        for sequencer in self.sequencers():
            self._hook(sequencer)

    def sequencers(self):
        modules = self.cluster.get_connected_modules().values()
        return [sequencer for module in modules for sequencer in module.sequencers]

    def _hook(self, sequencer):
        arm, fetch = sequencer.arm_sequencer, sequencer.get_acquisitions
        stop = sequencer.stop_sequencer

        def stopped():
            # q1simulator says that it has stopped while its thread still runs.
            stop()
            while sequencer.q1core.running:
                sequencer.abort()
                time.sleep(0.001)

        def armed():
            self._is_filled = False
            arm()

        def fetched():
            if not self._is_filled:
                self._is_filled = True
                self._fill()
            return fetch()

        sequencer.arm_sequencer, sequencer.get_acquisitions = armed, fetched
        sequencer.stop_sequencer = stopped

    def _sources(self):
        """Each playing sequencer, with the port that it is connected to and that port's LO."""
        for port, line in self.wiring.ports.items():
            module = getattr(self.cluster, f"module{line.slot}")
            for sequencer in module.sequencers:
                if sequencer.sync_en() and "I" in sequencer.output_selected_path[line.output]:
                    name = "out0_in0_lo" if module.is_qrm_type else f"out{line.output}_lo"
                    lo = line.lo or 0.0
                    if module.is_rf_type:
                        assert module.parameters[f"{name}_en"]()
                        lo = module.parameters[f"{name}_freq"]()
                    yield port, sequencer, lo

    def _fill(self):
        fridge, drives, shots = self.fridge, {}, {}
        for port, sequencer, lo in self._sources():
            output, scale = sequencer.get_output(), sequencer._v_max * 32767 / 32768
            wave = output["I"].data / scale
            if "Q" in output:
                sign = 1 if port in fridge.mirrored else -1
                wave = np.sqrt(2) * (wave + sign * 1j * output["Q"].data / scale)
            if port != "feedline":
                drives[port] = (wave, lo)
                continue
            tone = lo + sequencer.nco_freq()
            (qubit,) = (
                q
                for q, t in fridge.chip.transmons.items()
                if abs(t.resonator.frequency - tone) < 3e6
            )
            read = fridge.calibration.measurements[qubit]
            for acquired, index in sequencer.rt_renderer.acq_times[0]:
                onset = acquired - read.delay
                assert wave[onset - 1] == 0
                assert abs(wave[onset : onset + 1000]).min() > 0.099
                shots.setdefault(onset, []).append((qubit, sequencer, index))
        start = 100
        for onset in sorted(shots):
            end = onset + fridge.cables.get("feedline", 0)
            heard = {
                port: fridge.at_chip(port, *drive, start, end) for port, drive in drives.items()
            }
            start, chances = end, fridge.populations(heard)
            drawn = self._rng.choice(chances.size, p=chances.ravel())
            levels = dict(zip(fridge.qubits, np.unravel_index(drawn, chances.shape), strict=True))
            self.populations.append(chances)
            self.levels.append(levels)
            for qubit, sequencer, index in shots[onset]:
                total = (
                    fridge.chip.centres(qubit)[levels[qubit]] * sequencer.integration_length_acq()
                )
                sequencer.rt_renderer.acq_data[0][index] = total.real, total.imag


def laboneq_populations(fridge, compiled):
    """The model's populations in each shot that LabOne Q's OutputSimulator renders."""
    from laboneq.simple import OutputSimulator

    simulator, recipe = OutputSimulator(compiled), compiled.scheduled_experiment.recipe
    seconds = compiled.estimated_runtime + 1e-6
    ports = {"dev12001/qachannels_0_output": "feedline"}
    ports |= {f"dev12001/sgchannels_{k}_output": f"q{k}.drive" for k in fridge.qubits}
    ports |= {f"dev8001/sigouts_{k}": f"q{k}-q{k + 1}.flux" for k in fridge.qubits[:-1]}
    outputs = {
        (device.device_uid, output.channel): output
        for device in recipe.initializations
        for output in device.outputs
    }
    waves = {}
    for channel, port in ports.items():
        number = int(channel.split("_")[1])
        snippet = simulator.get_snippet(channel, 0, seconds)
        assert abs(snippet.time[0]) < 1e-12
        wave, hertz = snippet.wave[: len(snippet.wave) // 2 * 2].reshape(-1, 2).mean(axis=1), 0.0
        if port.endswith("drive"):
            # A hardware oscillator's carrier is not rendered, so it comes from the recipe.
            (carrier,) = (
                oscillator.frequency
                for oscillator in recipe.oscillator_params
                if (oscillator.device_id, oscillator.channel) == ("dev12001_sg", number)
            )
            if port in fridge.mirrored:
                wave, carrier = wave.conj(), -carrier
            hertz = outputs["dev12001_sg", number].lo_frequency + carrier
        waves[port] = (wave, hertz)
    tones = np.flatnonzero(waves.pop("feedline")[0])
    onsets = tones[np.diff(tones, prepend=-1000) > 100]
    return [
        fridge.populations({p: fridge.at_chip(p, *wave, start, end) for p, wave in waves.items()})
        for start, end in zip([0, *onsets[:-1]], onsets, strict=True)
    ]


def target_chances(design, populations):
    """Of each circuit's target, from one shot of each."""
    assert len(populations) == len(design.circuits)
    order = np.argsort([design.device.hardware[label] for label in design.experiment.qubits[0]])
    return np.array([p[tuple(t[order])] for p, t in zip(populations, design.targets, strict=True)])
