"""Whole runs in process, under the product's steering, with circuits drawn from a pool."""

import tempfile
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

import drb_ctrl
from drb_adapters.qasm import Reader
from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.circuits.builder import Builder, CircuitKey
from drb_ctrl.core.design import Design
from drb_ctrl.core.shots import Shots
from drb_ctrl.runs import steering
from drb_ctrl.runs.driver import Hooks
from drb_ctrl.runs.results import final_result
from drb_schemas.experiment import Experiment
from drb_schemas.results import Result
from tests.real_noise.chip import RealChip, compile_codes
from tests.real_noise.kinds import Layer, noise_of
from tests.real_noise.outcomes import encode
from tests.support import make_device

USUAL_R = {1: 0.001, 2: 0.005}
POOL = 600
"""Circuits of each depth to draw from. Their own scatter adds 5 % to the variance of 30."""

_FIRST_LOOK = 8


@cache
def device_for(qubits, r=None):
    """A device whose file states plain errors that make `r`, from which default depths follow."""
    plain = noise_of("plain", r or USUAL_R[qubits], Layer(qubits))
    gates = {"sx": plain.pulse, "x": plain.pulse} | ({"cz": plain.cz} if qubits == 2 else {})
    pair = {} if qubits == 2 else {"two_qubit_gate": None}
    return make_device(qubits, errors={"gates": gates}, **pair)


@dataclass(frozen=True)
class PooledDesign(Design):
    """A design whose programs are in memory."""

    texts: dict = field(default_factory=dict)

    def qasm(self, row):
        return self.texts[row.circuit]


@dataclass(frozen=True)
class Run:
    """A result, with the truth and what it came from."""

    result: Result
    true_error: float
    design: Design
    analyzer: Analyzer

    @property
    def group(self):
        return self.result.groups[0]

    @property
    def codes(self):
        """Of the warnings."""
        return {notice.code for notice in self.group.warnings}


class _Pool:
    """Makes each circuit when it is first drawn, and keeps its chances under the latest noise."""

    def __init__(self, qubits, settings):
        self.builder = Builder(device_for(qubits), Experiment.model_validate_json(settings))
        self._reader = Reader(self.builder.device)
        self.circuit = lru_cache(maxsize=20 * POOL)(self._circuit)
        self.compiled = lru_cache(maxsize=20 * POOL)(self._compiled)

    def _circuit(self, key):
        row, text = self.builder.build(key)
        return row, text, encode(self._reader.read(text))

    def _compiled(self, key, noise, layer):
        return compile_codes(noise, layer, self.circuit(key)[2])


_pool = lru_cache(maxsize=4)(_Pool)


@lru_cache(maxsize=32)
def _builder(qubits, r, settings):
    return Builder(device_for(qubits, r), Experiment.model_validate_json(settings))


class _Bench:
    """A design that grows from the pool, and the chip that plays it."""

    def __init__(self, builder, chip, rng):
        experiment, self.chip, self._rng = builder.experiment, chip, rng
        shared = experiment.model_copy(update={"depths": (0,), "circuits": 1})
        self._pool = _pool(chip.layer.qubits, shared.model_dump_json())
        self.design = PooledDesign(Path(), builder.device, experiment, (), builder.description)
        self.compiled, self._unused = [], {}
        self.extend(dict.fromkeys(experiment.depths, experiment.circuits))

    def extend(self, more):
        rows = []
        for depth, count in sorted(more.items()):
            if depth not in self._unused:
                self._unused[depth] = iter([*self._rng.permutation(POOL), *range(POOL, 9 * POOL)])
            for _ in range(count):
                key = CircuitKey("main", depth, int(next(self._unused[depth])))
                row, text, _ = self._pool.circuit(key)
                rows.append(row)
                self.design.texts[row.circuit] = text
                self.compiled.append(self._pool.compiled(key, self.chip.noise, self.chip.layer))
        self.design = replace(self.design, circuits=(*self.design.circuits, *rows))

    def play(self, order):
        return Shots(order, *self.chip.play(self.compiled, order))


def measure(
    kind,
    qubits=1,
    seed=0,
    *,
    r=None,
    stated_r=None,
    design=None,
    stop_when=None,
    steer=None,
    final=True,
    **goal,
):
    """One run of a kind of noise with the mean error `r`, or of a `Noise`.

    `design` holds an experiment's settings, such as `{"depths": "auto"}`, and `goal` is `shots`,
    `precision` or `max_time`. The device file states `stated_r`, which is `r` unless given.
    `stop_when` and `steer` see a live result at 8, 16, 32 ... shots a circuit, as in a check.
    Unless it is `final`, the result of a raster is a live one, which is quicker.
    """
    r, settings = r or USUAL_R[qubits], {"seed": 1} | (design or {})
    layer = Layer(qubits, settings.get("density", 0.25), settings.get("layers") == "two-step")
    noise = noise_of(kind, r, layer) if isinstance(kind, str) else kind
    device = device_for(qubits, stated_r or r)
    experiment, goal = steering.start(device, Experiment(target=noise.target, **settings), **goal)
    builder = _builder(qubits, stated_r or r, experiment.model_dump_json())
    circuits_rng, chip_rng = np.random.default_rng(seed).spawn(2)
    chip = RealChip(device, noise, layer, chip_rng)
    bench = _Bench(builder, chip, circuits_rng)
    chip.ramp_s = sum(own.seconds for own in bench.compiled) * (goal.shots or 100)
    analyzer = Analyzer(bench.design)
    if noise.taken == "raster":
        stopped = _steer(bench, analyzer, goal, Hooks(None, None, stop_when, None, steer=steer))
        recorder = analyzer.recorder
        result = final_result(bench.design, recorder, stopped=stopped) if final else analyzer.live()
    else:
        shots = bench.play(np.repeat(np.arange(len(bench.compiled)), goal.shots or 100))
        analyzer.add(shots)
        result = _analyze_table(bench.design, shots, has_times=noise.taken == "ordered")
    return Run(result, float(chip.true_error), bench.design, analyzer)


def _steer(bench, analyzer, goal, hooks):
    look = _FIRST_LOOK if hooks.stop_when or hooks.steer else np.inf
    while not isinstance(step := steering.decide(goal, bench.design, analyzer), steering.Stop):
        if isinstance(step, steering.Extend):
            bench.extend(step.circuits)
            analyzer.extend(bench.design)
            continue
        missing = np.minimum(step.shots, look) - analyzer.shots_taken
        if missing.max() > 0:
            analyzer.add(bench.play(np.nonzero(missing > np.arange(missing.max())[:, None])[1]))
        if step.shots.max() > look:
            answer = hooks.ask(analyzer.live())
            if isinstance(answer, steering.Stop):
                return answer.reason
            if answer is None:
                look *= 2
            else:
                bench.extend(answer.circuits)
                analyzer.extend(bench.design)
    return step.reason


def _analyze_table(design, shots, *, has_times):
    count = len(design.circuits)
    wins = (shots.bits == design.targets[shots.circuits]).all(axis=1).reshape(count, -1)
    lines = ["depth,successes,shots" + (",time" if has_times else "")]
    for row, own, time in zip(design.circuits, wins, shots.times[:: wins.shape[1]], strict=True):
        lines.append(f"{row.depth},{own.sum()},{len(own)}" + (f",{time}" if has_times else ""))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "successes.csv")
        path.write_text("\n".join(lines))
        return drb_ctrl.analyze(path, design.targets.shape[1])
