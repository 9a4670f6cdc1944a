import math
from collections import defaultdict

import numpy as np
import openpulse
import pytest
from openpulse import ast
from openpulse.printer import dumps

import drb_ctrl
from drb_adapters.pulses.calibration import Calibration
from drb_adapters.pulses.schedule import lower
from tests.adapters.pulses.support import FIVE, TWO, device_of, edited, programs_of
from tests.support import make_device

CALIBRATION = TWO / "calibration.yaml"


def number(node):
    """The value of an arithmetic expression, with durations in nanoseconds."""
    if isinstance(node, ast.UnaryExpression):
        return -number(node.expression)
    if isinstance(node, ast.BinaryExpression):
        a, b = number(node.lhs), number(node.rhs)
        return {"+": a + b, "-": a - b, "*": a * b, "/": a / (b or 1)}[node.op.name]
    if isinstance(node, ast.DurationLiteral):
        assert node.unit.name == "ns"
    if isinstance(node, ast.Identifier):
        return {"pi": math.pi}[node.name]
    return node.value * (1j if isinstance(node, ast.ImaginaryLiteral) else 1)


class Interpreter:
    """Plays what `openpulse` parsed, by the frame clocks of the OpenPulse specification."""

    def __init__(self, text):
        self.ports, self.frames, self.waveforms, self.defcals = set(), {}, {}, {}
        self.clocks, self.phases = {}, {}
        self.plays, self.captures, self.bits = defaultdict(list), [], []
        for statement in openpulse.parse(text).statements:
            self.run(statement)

    def key(self, name, arguments, qubits):
        return (name.name, tuple(map(number, arguments)), tuple(qubit.name for qubit in qubits))

    def call(self, key):
        body = self.defcals[key]
        words = {word for item in body for word in dumps(item).translate(_SPACES).split()}
        used = words & self.frames.keys()
        self.clocks |= dict.fromkeys(used, max((self.clocks[f] for f in used), default=0))
        for statement in body:
            self.run(statement)

    def run(self, node):
        match node:
            case ast.CalibrationStatement():
                for statement in node.body:
                    self.run(statement)
            case ast.CalibrationDefinition():
                self.defcals[self.key(node.name, node.arguments, node.qubits)] = node.body
            case ast.QuantumGate():
                self.call(self.key(node.name, node.arguments, node.qubits))
            case ast.QuantumMeasurementStatement():
                self.bits.append((node.target.indices[0][0].value, node.measure.qubit.name))
                self.call(("measure", (), (node.measure.qubit.name,)))
            case ast.ClassicalDeclaration(type=ast.PortType()):
                self.ports.add(node.identifier.name)
            case ast.ClassicalDeclaration(type=ast.FrameType()):
                name, (port, hertz, phase) = node.identifier.name, node.init_expression.arguments
                assert port.name in self.ports
                self.frames[name], self.phases[name] = number(hertz), number(phase)
                self.clocks[name] = 0
            case ast.ClassicalDeclaration(type=ast.WaveformType()):
                values = node.init_expression.values
                self.waveforms[node.identifier.name] = [number(value) for value in values]
            case ast.DelayInstruction(qubits=[frame]):
                self.clocks[frame.name] += number(node.duration)
            case ast.ExpressionStatement(expression=call) if call.name.name == "shift_phase":
                self.phases[call.arguments[0].name] += number(call.arguments[1])
            case ast.ExpressionStatement(expression=call) if call.name.name == "play":
                frame, samples = call.arguments[0].name, self.waveforms[call.arguments[1].name]
                self.plays[frame].append((self.clocks[frame], samples, self.phases[frame]))
                self.clocks[frame] += len(samples)
            case ast.ReturnStatement(expression=call):
                capture, *cut = call.arguments
                frame, window = capture.arguments
                self.captures.append((self.clocks[frame.name], number(window), *map(number, cut)))
            case _:
                plain = ast.CalibrationGrammarDeclaration | ast.ExternDeclaration
                assert isinstance(node, plain) or isinstance(node.type, ast.BitType), node


_SPACES = str.maketrans("(),;[]", "      ")


def assert_plays_the_schedule(design, calibration, out):
    paths = drb_ctrl.export_openpulse(design.folder, out, calibration=calibration)
    pulses = Calibration(design.device, calibration)
    for path, program in zip(paths, programs_of(design), strict=True):
        parsed, schedule = Interpreter(path.read_text()), lower(program, pulses)
        frames = [frame for frame in parsed.frames if not frame.endswith("_in")]
        for frame, (name, track) in zip(frames, schedule.tracks.items(), strict=True):
            starts, samples, phases = zip(*parsed.plays[frame], strict=True)
            assert parsed.frames[frame] == pulses.channels[name].frequency
            assert list(starts) == track.starts.tolist()
            assert list(samples) == [pulses.waveforms[k].tolist() for k in track.waveforms]
            assert np.exp(1j * np.array(phases)) == pytest.approx(np.exp(1j * track.phases))
        assert parsed.bits == [(k, f"${qubit}") for k, qubit in enumerate(program.measured)]
        read = (schedule.readout_start + 200, 1000, 1.570796, 0)
        assert parsed.captures == [read] * len(program.measured)


def test_what_openpulse_parses_has_the_schedules_timing_and_phases(designed, tmp_path):
    design = designed(device_of(FIVE), qubits=[["Q3", "Q1", "Q2"]], depths=[0, 12], circuits=1)
    assert_plays_the_schedule(design, FIVE / "calibration.yaml", tmp_path / "out")


def test_so_has_an_echoed_cross_resonance_gate_with_awkward_names(designed, tmp_path):
    square, name = {"shape": "square", "duration": "16 ns", "amplitude": 0.2}, 'cr"; } * µ'
    pulses = [
        {"frame": name, "envelope": square, "start": "8 ns"},
        {"frame": "Q0.drive", "envelope": square, "start": "24 ns"},
        {"frame": name, "envelope": square, "start": "40 ns", "phase": "pi"},
    ]
    gate = {"pulses": pulses, "duration": "64 ns", "phase_corrections": {"Q1": 0.3}}
    changes = {"gates/cz": None, "gates/ecr": {"Q0-Q1": gate}}
    changes[f"frames/{name}"] = {"port": "Q0.drive", "frequency": "5.25 GHz", "follows": {"Q1": 1}}
    device = make_device(2, two_qubit_gate="ecr", directed=True, durations={"ecr": "64 ns"})
    design = designed(device, depths=[12], circuits=1)
    assert_plays_the_schedule(design, edited(CALIBRATION, tmp_path, changes), tmp_path / "out")


def test_a_run_is_exported_with_the_calibration_that_it_used(drb, tmp_path):
    run, out = tmp_path / "run", tmp_path / "out"
    files = {"calibration": CALIBRATION, "noise": TWO / "physics.yaml"}
    experiment = drb_ctrl.Experiment(depths=[0, 2, 8], circuits=2)
    drb_ctrl.run(device_of(TWO), run, experiment, backend="transmon", report=False, **files)
    assert drb("export", run, "--format", "OpenPulse", "--out", out)[:2] == (
        0,
        f"Wrote 6 files to {out}\n",
    )
    assert "4850000000.0" in (out / "d0008_001.qasm").read_text()


def test_the_plot_draws_each_frames_samples_at_their_times(designed, drb, tmp_path):
    design = designed(device_of(TWO), depths=[6], circuits=1)
    calibration = Calibration(design.device, CALIBRATION)
    track = lower(programs_of(design)[0], calibration).tracks["q1.drive"]
    (axes,) = drb_ctrl.plot_schedule(design.folder, "d0006_000", calibration=CALIBRATION).axes
    assert [label.get_text() for label in axes.get_yticklabels()][:2] == ["q0.drive", "q1.drive"]
    q, i = axes.lines[2:4]
    for start, _, waveform, phase in track.rows():
        drawn = np.interp(start + 15.5, i.get_xdata(), i.get_ydata() + 1j * q.get_ydata())
        assert 2 * (drawn + 1 + 1j) == pytest.approx(
            calibration.waveforms[waveform][15] * np.exp(1j * phase)
        )
    flags = ("--format", "png", "--circuit", "d0006_000", "--calibration", CALIBRATION)
    assert drb("export", design.folder, "--out", tmp_path / "out", *flags)[0] == 0
    assert (tmp_path / "out/d0006_000.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--format", "openpuls"], 'Did you mean "openpulse"?'),
        (["--format", "png"], "as in --circuit d0000_000"),
        (["--circuit", "d0002_000", "--circuit", "d0002_02"], 'has no circuit "d0002_02"'),
        (["--out", "design-0/qasm"], "is not an empty folder"),
        (["--calibration", "calibration.json"], "cz on Q0-Q1 has no calibration"),
    ],
)
def test_a_bad_export_is_refused_and_writes_nothing(
    designed, drb, tmp_path, monkeypatch, flags, message
):
    monkeypatch.chdir(tmp_path)
    design = designed(device_of(TWO))
    edited(CALIBRATION, tmp_path, {"gates/cz": None})
    code, _, err = drb(
        "export", design.folder, "--out", "out", "--calibration", CALIBRATION, *flags
    )
    assert (code, (tmp_path / "out").exists()) == (2, False)
    assert message in " ".join(err.split()).replace("Q1-Q0", "Q0-Q1")
    assert len(programs_of(design)) == 6
