"""What every study shares: its command line, and its tables."""

import argparse
from collections.abc import Callable


def sections(description: str | None, runs: int, **studies: Callable[[int], None]) -> None:
    """The command line of a study: `[SECTION ...] [--runs N]`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(studies)}; default: all")
    parser.add_argument("--runs", type=int, default=runs)
    options = parser.parse_args()
    if unknown := set(options.sections) - studies.keys():
        parser.error(f"no section is named {min(unknown)}")
    for name in options.sections or studies:
        print(f"\n## {name}", flush=True)
        studies[name](options.runs)


def print_row(*cells: object) -> None:
    """A line of a table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
