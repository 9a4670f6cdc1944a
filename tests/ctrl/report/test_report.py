import html
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from itertools import combinations

import numpy as np
import pytest
import rustworkx
from matplotlib.figure import Figure

import drb_ctrl
from drb_ctrl.analysis.analyzer import Analyzer
from drb_ctrl.report import pages
from drb_ctrl.report.placement import place
from drb_schemas.errors import as_flags
from drb_schemas.notices import Notice
from tests.ctrl.checks.support import HOSTILE, outcome, record
from tests.support import grid_edges, make_device
from tests.synthetic import Bench, Chip, blank_design, line

# A glyph that is missing or an axis that is empty would be printed as a warning.
pytestmark = pytest.mark.filterwarnings("error")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def measured(chip, *, groups=1, depths=(0, 8, 32, 128), circuits=10, rasters=40, **courses):
    design = blank_design(chip.qubits, depths, circuits, groups=groups)
    analyzer = Analyzer(design)
    if rasters:
        analyzer.add(Bench(chip, design, np.random.default_rng(1), **courses).raster(rasters))
    return analyzer.result()


@pytest.fixture(scope="module")
def drifting():
    return measured(Chip(5, 0.01), rasters=300, gates=lambda t: 1 + (t > 0.6))


@pytest.fixture(scope="module")
def hostile_pages(tmp_path_factory):
    result = measured(Chip(1, 0.01), groups=len(HOSTILE))
    groups = [
        group.model_copy(update={"qubits": (name,), "warnings": (Notice(code=name, message=name),)})
        for group, name in zip(result.groups, HOSTILE, strict=True)
    ]
    result = result.model_copy(update={"groups": tuple(groups), "protocol": HOSTILE[1]})
    device = make_device(HOSTILE, name=f"</title>{HOSTILE[0]}")
    folder = tmp_path_factory.mktemp("history")
    for name in HOSTILE[:2]:
        record(folder, [outcome({(q,): 0.004 for q in HOSTILE}, name=name)] * 2)
    return [
        pages.result_page(result, device=device, facts={"Backend": " ".join(HOSTILE)}),
        pages.history_page(drb_ctrl.history(folder), name=device.name, device=device),
    ]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def test_the_answer_and_warnings_come_first_and_nothing_is_fetched(drifting):
    text = pages.result_page(drifting, device=line(5), facts={"Seed": "7"})
    shown = float(re.search(r"Error per layer, r</span><b>([\d.]+)", text)[1])
    assert shown == pytest.approx(drifting.groups[0].r, rel=0.01)
    marks = ["Error per layer", "changed during the run", "The decay", "drift spectrum", "Chip"]
    places = [text.index(mark) for mark in (*marks, "Provenance")]
    assert places == sorted(places)
    links = [value for key, value in Page(text).attributes if key in ("src", "href")]
    assert len(links) == 4
    assert all(link.startswith("data:") for link in links)


def test_the_figures_hold_the_results_numbers(drifting):
    group = drifting.groups[0]
    decay, residuals = drb_ctrl.plot_decay(drifting).axes
    circuits, means, fit = decay.lines[:3]
    assert list(circuits.get_ydata()) == [x for p in group.depths for x in p.circuit_means]
    assert means.get_xydata().tolist() == [[p.depth, p.mean] for p in group.depths]
    assert fit.get_ydata()[-1] == pytest.approx(group.A + group.B * group.p**128)
    assert residuals.lines[1].get_ydata() == pytest.approx([p.residual for p in group.depths])
    trace, spectrum = drb_ctrl.plot_drift(drifting).axes
    assert list(trace.lines[0].get_ydata()[::2]) == [point.r for point in group.drift.trace]
    gates = group.drift.spectra[0]
    drawn = next(own for own in spectrum.lines if own.get_label() == "gates")
    assert drawn.get_ydata().max() == pytest.approx(max(gates.power) / gates.threshold)


def test_the_map_colours_each_group_by_its_r():
    result = measured(Chip(1, 0.01), groups=3)
    rates = (0.001, 0.03, 0.005)
    groups = [g.model_copy(update={"r": r}) for g, r in zip(result.groups, rates, strict=True)]
    figure = drb_ctrl.plot_chip(result.model_copy(update={"groups": groups}), line(4))
    lightness = figure.axes[0].collections[1].get_facecolors()[:, :3] @ [0.3, 0.6, 0.1]
    assert isinstance(figure, Figure)
    assert list(np.argsort(lightness)) == [1, 2, 0, 3]


@pytest.mark.parametrize(
    "settings",
    [
        {"chip": Chip(2, 0.0, intercept=1.0, scatter="none")},
        {"chip": Chip(2, 0.9, intercept=1e-6, scatter="none")},
        {"chip": Chip(2, 0.01), "depths": (0,), "circuits": 1, "rasters": 1},
        {"chip": Chip(2, 0.01), "rasters": 0},
    ],
    ids=["perfect", "dead", "one shot", "no shots"],
)
def test_data_with_nothing_to_fit_still_give_a_report(settings):
    result = measured(**settings)
    text = Page(pages.result_page(result, device=line(2))).text
    assert result.groups[0].warnings
    assert all(as_flags(notice.message) in text for notice in result.groups[0].warnings)


def test_the_settings_in_a_warning_are_shown_as_flags():
    result = measured(Chip(1, 0.01))
    notice = Notice(code="depths-too-deep", message="Use `depths=auto`, or `num_qubits`.")
    group = result.groups[0].model_copy(update={"warnings": (notice,)})
    page = pages.result_page(result.model_copy(update={"groups": (group,)}))
    assert "Use --depths auto, or --num-qubits." in page
    assert "`" not in page


def test_many_groups_are_all_listed_and_only_the_worst_are_drawn():
    result = measured(Chip(1, 0.01), groups=133, depths=(0, 64), circuits=5, rasters=8)
    text = pages.result_page(result, device=line(133))
    worst = max(result.groups, key=lambda group: group.r or 0)
    assert f"Highest r per layer: {worst.qubits[0]}<" in text
    assert all(f"<td><bdi>Q{k}</bdi>" in text for k in range(133))
    assert text.count("<img") <= 7
    assert len(text) < 1_000_000


@pytest.mark.parametrize(
    ("size", "edges"),
    [
        (1, []),
        (40, []),
        (133, [(k, k + 1) for k in range(132)]),
        (9, [(k, (k + 1) % 9) for k in range(9)]),
        (7, [(0, k) for k in range(1, 7)]),
        (8, list(combinations(range(8), 2))),
        (23, grid_edges(4, 5)),
        (115, list(rustworkx.generators.heavy_hex_graph(7).edge_list())),
    ],
    ids=["one", "apart", "line", "ring", "star", "all", "grid", "heavy hex"],
)
def test_no_two_qubits_overlap_on_the_map(size, edges):
    points = place(size, edges)
    assert all(abs(a - b) > 0.6 for a, b in combinations(points, 2))
    assert max(np.ptp(points.real), np.ptp(points.imag)) < 30


def test_a_grid_is_drawn_as_it_is_numbered():
    assert place(6, grid_edges(2, 3)).tolist() == [0, 1, 2, -1j, 1 - 1j, 2 - 1j]


def test_hostile_names_stay_text(hostile_pages):
    for page in map(Page, hostile_pages):
        assert "script" not in page.tags
        assert not [key for key, _ in page.attributes if key.startswith("on")]
        assert all(name in page.text for name in HOSTILE)


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
def test_chromium_shows_every_picture_and_no_name_runs_or_widens_the_page(hostile_pages, tmp_path):
    # The page's own policy is taken out, so that the escaping alone is on trial.
    probe = """<script>onload = () => { document.body.textContent = JSON.stringify([
        document.scripts.length, [...document.images].every(image => image.naturalWidth > 0),
        document.documentElement.scrollWidth <= innerWidth, document.title != "x"]) }</script>"""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update --window-size=800,600"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for number, page in enumerate(hostile_pages):
        path = tmp_path / f"{number}.html"
        path.write_text(re.sub("<meta http-equiv.*", "", page) + probe, encoding="utf-8")
        command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'own'}", path.as_uri()]
        done = subprocess.run(command, capture_output=True, timeout=300, check=True)
        assert b"<body>[1,true,true,true]" in done.stdout


def test_threads_draw_the_same_report(drifting):
    def draw(_):
        return len(pages.result_page(drifting, device=line(5)))

    with ThreadPoolExecutor(3) as threads:
        assert len(set(threads.map(draw, range(3)))) == 1


def test_a_notebook_shows_results_and_figures_without_pyplot(drifting, tmp_path):
    drb_ctrl.save(drifting, tmp_path / "result.json")
    code = """if True:
        import sys, drb_ctrl, matplotlib
        from IPython.core.formatters import DisplayFormatter
        before, result = matplotlib.rcParams.copy(), drb_ctrl.load(drb_ctrl.Result, "result.json")
        shown = DisplayFormatter().format(result)[0]["text/html"]
        assert "Error per layer" in shown and "<img" in shown and "<body" not in shown
        assert "image/png" in DisplayFormatter().format(drb_ctrl.plot_decay(result))[0]
        assert "matplotlib.pyplot" not in sys.modules
        assert dict.items(before) == dict.items(matplotlib.rcParams)"""
    pytest.importorskip("IPython")
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_the_command_reports_a_saved_result_with_the_groups_asked_for(drb, tmp_path):
    drb_ctrl.save(measured(Chip(2, 0.01), groups=4), saved := tmp_path / "result.json")
    assert drb("report", saved, "--qubits", "q5,q4")[0] == 0
    text = (tmp_path / "result.html").read_text(encoding="utf-8")
    assert re.findall("<h2><bdi>(.*)</bdi>", text) == ["Q4,Q5"]
    for arguments, said in (
        ([saved, "--qubits", "Q1,Q2"], "not within one group"),
        ([saved, "--out", saved], "ends in .html"),
        ([tmp_path], "not a run folder"),
        ([tmp_path / "result.html"], "result.html"),
        ([tmp_path / "nowhere"], "cannot be read"),
    ):
        code, _, err = drb("report", *arguments)
        assert (code, said in err) == (2, True), err


def test_the_history_report_names_the_change_and_the_outage(drb, tmp_path):
    levels = [0.002] * 6 + [None] * 2 + [0.02] * 3
    record(tmp_path, [outcome(r and {("Q0", "Q1"): r}) for r in levels])
    assert drb("report", tmp_path)[0] == 0
    text = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert all(words in text for words in ("worse since", "out of spec", "Nothing answers."))
    panel = drb_ctrl.plot_history(drb_ctrl.history(tmp_path), check="edges").axes[1]
    assert list(panel.lines[0].get_ydata()) == list(filter(None, levels))
