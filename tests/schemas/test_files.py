"""Typed files that are odd or hostile, and what Windows does to paths and open files."""

import errno
import string
from pathlib import Path

import pytest

import drb_ctrl
from drb_schemas import files
from drb_schemas.errors import InputError
from drb_schemas.files import read_data, write_atomically
from drb_schemas.quantities import parse_angle, parse_fraction, parse_hertz, parse_seconds
from tests.support import make_device


def chain(links, merged):
    lines = [
        f"a{k + 1}: &a{k + 1} {{<<: [{', '.join([f'*a{k}'] * merged)}]}}" for k in range(links)
    ]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.yaml", chain(40, 2), "limit of 1,000,000 values"),
        ("a.yaml", "&a {<<: *a}", "limit of 1,000,000 values"),
        ("a.yaml", f"a: &a {'x' * 60_000}\nb: [{'*a,' * 1000}]", "limit of 50,000,000 characters"),
        ("a.yaml", f"a: {'9' * 5000}", "line 1: .*cannot be read as int"),
        ("a.yaml", f"a: 0x{'f' * 5000}", "more than 4,300 digits"),
        ("a.json", f'{{"a": {"9" * 5000}}}', "more than 4,300 digits"),
        ("a.toml", f"a = {'9' * 5000}", "more than 4,300 digits"),
        ("a.yaml", "a: 1\nb: !!bool maybe", 'line 2: .*"maybe" cannot be read as bool'),
        ("a.yaml", "a: !!int ''", "line 1: .*cannot be read as int"),
        ("a.yaml", "name: 2025-13-01", 'line 1: .*"2025-13-01" cannot be read as timestamp'),
        ("a.yaml", "a: !!omap [b: 1, b: 2]", "not valid YAML"),
        ("a.yaml", "%YAML 1.7\n---\na: 1", "not valid YAML"),
        ("a.yaml", 'a: "\\UFFFFFFFF"', "not valid YAML"),
        ("a.json", '{"a": "\\ud800"}', "half a character"),
        ("a.yaml", 'out: "C:\\data"', "line 1: .*write a path with /"),
        ("a.yaml", 'out: "C:\\Users"', "line 1: .*write a path with /"),
        ("a.json", '{"out": "C:\\data"}', "line 1 .*write a path with /"),
        ("a.toml", 'out = "C:\\data"', "line 1.*write a path with /"),
        ("a.toml", 'out = "C:\\Users\\lab"', "line 1.*write a path with /"),
    ],
    ids=lambda value: value[:24],
)
def test_an_odd_file_is_refused_with_its_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_data(tmp_path / name)


def test_merge_keys_and_anchors_still_work(tmp_path, recwarn):
    (path := tmp_path / "a.yaml").write_text(chain(40, 1) + "\nb: &a0 2\nc: *a0")
    data = read_data(path)
    assert (data["a40"], data["c"]) == ({"x": 1}, 2)
    assert not recwarn


def test_any_label_is_saved_as_yaml_that_opens_the_same(tmp_path):
    marks = [*string.punctuation, "- ", "? ", ": ", " #", "é", "\t", "\n"]
    labels = [shape.format(mark) for mark in marks for shape in ("{}a", "a{}b", "a{}")]
    labels += ["null", "yes", "1e3", "0x1f", "1_0", "2025-03-31", "<<"]
    experiment = drb_ctrl.Experiment(qubits=[labels])
    drb_ctrl.save(experiment, tmp_path / "a.yaml")
    assert drb_ctrl.load(drb_ctrl.Experiment, tmp_path / "a.yaml") == experiment


def test_a_path_whose_backslashes_became_escapes_is_named_as_such(tmp_path):
    path = tmp_path / "data\rb\new.yaml"
    for use in (read_data, lambda path: write_atomically(path, "")):
        with pytest.raises(InputError, match="holds an escape"):
            use(path)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("key", ["out", "metrics", "device", "noise"])
def test_a_windows_path_in_double_quotes_is_refused_in_a_spec(tmp_path, key):
    keys = {"device": "d.yaml", "noise": "n.yaml", key: r'"data\rb\new"'}
    lines = [f"{name}: {value}" for name, value in keys.items()]
    lines += ["checks: [{name: a, qubits: all, max_r: 1%}]", r'on_change: "echo a\necho b"']
    (path := tmp_path / "spec.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"{key}: .* holds an escape.* write a path with /"):
        drb_ctrl.load(drb_ctrl.CheckSpec, path)
    path.write_text(path.read_text().replace(keys[key], r"data\rb\new"))
    assert getattr(drb_ctrl.load(drb_ctrl.CheckSpec, path), key) == r"data\rb\new"


def test_no_folder_is_made_with_a_line_end_in_its_name(tmp_path):
    with pytest.raises(InputError, match="holds an escape"):
        drb_ctrl.design(make_device(), tmp_path / "data\rb\new")
    assert not any(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_a_gate_with_a_huge_entry_is_refused_without_a_warning():
    with pytest.raises(InputError, match="is not unitary"):
        make_device(custom_gates={"big": {"matrix": [[1e308, 1e308], [0, 1]]}})


@pytest.fixture
def held(monkeypatch, tmp_path):
    """A simulation of a file that another program has open on Windows, for so many seconds."""
    (path := tmp_path / "counts.csv").write_text("old")
    replace, slept = Path.replace, []

    def hold(seconds):
        def refusing(source, target):
            if sum(slept) < seconds:
                error = PermissionError(errno.EACCES, "Access is denied")
                error.winerror = 5
                raise error
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", refusing)
        monkeypatch.setattr(files.time, "sleep", slept.append)
        return path

    return hold


def test_a_file_that_is_held_for_a_while_is_replaced_afterwards(held, caplog):
    write_atomically(path := held(seconds=5), "new")
    assert path.read_text() == "new"
    assert caplog.text.count("is open in another program") == 1


def test_a_file_that_stays_held_is_left_as_it_was(held):
    with pytest.raises(InputError, match="Close it in any program"):
        write_atomically(path := held(seconds=3600), "new")
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "old")]


@pytest.mark.parametrize("parse", [parse_seconds, parse_fraction, parse_hertz, parse_angle])
@pytest.mark.parametrize("digits", [400, 5000])
def test_a_quantity_of_hundreds_of_digits_is_refused(parse, digits):
    with pytest.raises(ValueError, match="is too large"):
        parse(-(10**digits))
