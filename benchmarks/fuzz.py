"""Coverage-guided fuzzing of our own parsers, in process. Needs the `fuzz` extra, on Linux.

The parsers and what must hold of them are in `tests/fuzzing`. A fault is any exception but our own
clear errors, a numerical warning, a broken property, or over two seconds of processor time.
"""

import argparse
import importlib
import logging
import os
import random
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.common import print_row

PARSERS = ("qasm", "frames", "journal", "tables", "typed_files")
_INSTRUMENTED = ["drb_ctrl", "drb_adapters", "drb_schemas", "ruamel"]
# Of the YAML library only the stages that build values guide the search: the rest is too slow.
_PLAIN = [f"ruamel.yaml.{name}" for name in ("reader", "scanner", "parser", "tokens", "events")]
_SLOW_SECONDS = 2
_MEMORY_BYTES = 4_000_000_000
_LONGEST_INPUT = 8000


class TooSlow(BaseException):
    """No `Exception`, so that no parser can turn it into a refusal."""


def _too_slow(*_: object) -> None:
    raise TooSlow


def _target(parser: str) -> Any:
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    return importlib.import_module(f"tests.fuzzing.{parser}").TARGET


def _attempt(check: Callable[[bytes, Path], object], data: bytes, folder: Path) -> object:
    """The check's answer. The shortest input is kept for each place that fails."""
    try:
        return check(data, folder / "scratch")
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [f for f in frames if re.search("/(drb_|tests/)", f.filename)][-1]
        path = (
            folder / "faults" / f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
        )
        if not path.exists() or len(data) < path.stat().st_size:
            path.write_bytes(data)
        return None


def search(parser: str, folder: Path, seconds: int) -> None:
    """libFuzzer's loop, which ends the process. Inputs that reach new code join the corpus."""
    import atheris

    with atheris.instrument_imports(include=_INSTRUMENTED, exclude=_PLAIN):
        target = _target(parser)
        for seed in target.seeds:
            assert target.accepts(seed, folder / "scratch")
            (folder / "corpus" / f"seed-{zlib.crc32(seed):08x}").write_bytes(seed)

    def run(data: bytes) -> None:
        signal.setitimer(signal.ITIMER_VIRTUAL, _SLOW_SECONDS)
        is_accepted = _attempt(target.accepts, data, folder)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        # The corpus is mostly of refusals, so one accepted input a second is kept beside it.
        if is_accepted and not (path := folder / "accepted" / str(int(time.time()))).exists():
            path.write_bytes(data)

    def mutate(data: bytes, longest: int, seed: int) -> bytes:
        if seed % 2:
            return bytes(atheris.Mutate(data, longest))
        return bytes(target.mutated(data, random.Random(seed))[:longest])

    signal.signal(signal.SIGVTALRM, _too_slow)
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    flags = [f"-max_total_time={seconds}", f"-max_len={_LONGEST_INPUT}", "-seed=1"]
    # Each mutation starts from the corpus, because few inputs survive several.
    flags += ["-mutate_depth=2", "-rss_limit_mb=0", f"-artifact_prefix={folder / 'faults'}{os.sep}"]
    atheris.Setup([parser, str(folder / "corpus"), *flags], run, custom_mutator=mutate)
    atheris.Fuzz()


def replay(parser: str, folder: Path) -> None:
    """Print the share of the parser's lines that the kept inputs reach, and cross-check them."""
    import coverage

    paths = [*(folder / "corpus").iterdir(), *(folder / "accepted").iterdir()]
    inputs = sorted({path.read_bytes() for path in paths})
    lines = coverage.Coverage(data_file=None, include="*/drb_*/**")
    with lines.collect():
        target = _target(parser)
        accepted = [data for data in inputs if _attempt(target.accepts, data, folder)]
    for data in accepted:
        _attempt(target.cross_check, data, folder)
    with (folder / "coverage.txt").open("w") as report:
        percent = lines.report(include=target.sources, show_missing=True, file=report)
    print(f"{percent:.0f} % | {len(accepted):,}", end="")


def study(parser: str, folder: Path, seconds: int) -> None:
    """Search and replay, each in a process of its own, and print a row."""
    for name in ("corpus", "accepted", "faults", "scratch"):
        (folder / name).mkdir(parents=True, exist_ok=True)

    def child(stage: str, **streams: Any) -> str:
        command = [sys.executable, "-m", "benchmarks.fuzz", parser, f"--stage={stage}"]
        command += [f"--out={folder}", f"--seconds={seconds}"]
        return subprocess.run(command, check=True, text=True, **streams).stdout

    before = os.times().children_user + os.times().children_system
    with (folder / "search.log").open("w") as log:
        child("search", stderr=log)
    busy = os.times().children_user + os.times().children_system - before
    progress = (folder / "search.log").read_text(errors="replace")
    ((executions, edges),) = re.findall(r"#(\d+)\s+DONE\s+cov: (\d+)", progress)
    replayed = child("replay", stdout=subprocess.PIPE)
    faults = sorted(path.name for path in (folder / "faults").iterdir())
    counts = (f"{int(count):,}" for count in (busy, executions, edges))
    print_row(parser, *counts, replayed, " ".join(faults) or 0)


def main() -> None:
    """Exits with 1 if there is any fault."""
    command_line = argparse.ArgumentParser(description=__doc__)
    command_line.add_argument("parsers", nargs="*", help=f"of {', '.join(PARSERS)}; default: all")
    command_line.add_argument("--seconds", type=int, default=600, help="for each parser")
    command_line.add_argument("--out", type=Path, help="for corpora and faults; default: a new one")
    command_line.add_argument("--stage", help=argparse.SUPPRESS)
    options = command_line.parse_args()
    if unknown := set(options.parsers) - set(PARSERS):
        command_line.error(f"no parser is named {min(unknown)}")
    if options.stage == "search":
        search(options.parsers[0], options.out, options.seconds)
    elif options.stage == "replay":
        replay(options.parsers[0], options.out)
    else:
        out = options.out or Path(tempfile.mkdtemp(prefix="drb-fuzz-"))
        print(f"Corpora, the lines missed and the inputs of any faults are in {out}")
        print_row("Parser", "CPU s", "Executions", "Edges", "Lines", "Cross-checked", "Faults")
        for name in options.parsers or PARSERS:
            study(name, out / name, options.seconds)
        sys.exit(any(out.glob("*/faults/*")))


if __name__ == "__main__":
    main()
