"""Kernels are compiled once, say so, and need no writable folder."""

import os
import shutil
import subprocess
import sys

import pytest

from drb_ctrl.core import jit

PACKAGE = {
    "__init__.py": "",
    "part.py": "from .jit import subkernel\n@subkernel\ndef part(x):\n    return x + 1\n",
    "whole.py": (
        "from .jit import kernel\nfrom .part import part\n"
        "@kernel\ndef whole(x):\n    return part(x)\n"
        "@kernel\ndef other(x):\n    return 2 * x\n"
    ),
}
SCRIPT = "import gc; from drb_probe.whole import *; print(whole(1), other(2), gc.isenabled())"


@pytest.fixture
def package(tmp_path):
    """Two small kernels beside a copy of the real `jit`."""
    folder = tmp_path / "drb_probe"
    folder.mkdir()
    shutil.copy(jit.__file__, folder)
    for name, text in PACKAGE.items():
        (folder / name).write_text(text)
    return folder


def call(package, first=""):
    home = str(package.parent / "home")
    places = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    done = subprocess.run(
        [sys.executable, "-B", "-c", first + SCRIPT],
        cwd=package.parent,
        env=os.environ | places,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.strip(), done.stderr


def test_only_the_first_call_compiles_and_says_so_until_a_subkernel_changes(package):
    answer, said = call(package)
    assert answer == "2 4 True"
    assert said.count("Compiling the numerical kernels") == 1
    assert call(package) == ("2 4 True", "")
    (package / "part.py").write_text(PACKAGE["part.py"].replace("x + 1", "x + 7"))
    assert call(package)[0] == "8 4 True"


def zeroed_code(data):
    """The pickle stays sound, so numba itself would hand the damage to the linker."""
    start = data.index(b"\x7fELF") + 64 if b"\x7fELF" in data else len(data) // 2
    return data[:start] + bytes(200) + data[start + 200 :]


def test_a_damaged_cache_is_compiled_again_once(package):
    call(package)
    for suffix, harms in (
        ("nbi", [lambda data: b"", lambda data: data[:-40]]),
        ("nbc", [lambda data: b"", zeroed_code]),
    ):
        for path, harm in zip(sorted(package.glob(f"__pycache__/*.{suffix}")), harms, strict=True):
            path.write_bytes(harm(path.read_bytes()))
        answer, said = call(package)
        assert (answer, said.count("Compiling")) == ("2 4 True", 1)
    assert call(package) == ("2 4 True", "")


def test_a_cache_that_cannot_be_saved_stops_nothing(package):
    full_disk = "import os\ndef replace(*_): raise OSError(28, 'Full')\nos.replace = replace\n"
    assert call(package, full_disk)[0] == "2 4 True"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not take its cache from HOME.")
def test_a_read_only_install_caches_in_the_home_folder_or_else_says_how_to(package):
    # A file in a folder's place stops even an administrator from writing there.
    (package / "__pycache__").touch()
    (home := package.parent / "home").touch()
    answer, said = call(package, "import logging; logging.basicConfig(); ")
    assert answer == "2 4 True"
    assert said.startswith("WARNING:")
    assert "Set NUMBA_CACHE_DIR" in said
    home.unlink()
    assert "Later runs skip this" in call(package)[1]
    assert call(package) == ("2 4 True", "")
