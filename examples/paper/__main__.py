"""The command line of the studies."""

import argparse
import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack

from examples.paper import STUDIES, reproduce


def _executor(options: argparse.Namespace, stack: ExitStack) -> Executor | None:
    if options.dask is None:
        if options.workers == 1:
            return None
        spawn = multiprocessing.get_context("spawn")
        return stack.enter_context(ProcessPoolExecutor(options.workers, spawn))
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise OSError("--dask needs Dask: pip install '.[dask]'") from None
    where = options.dask
    if where == "local":
        cluster = LocalCluster(
            n_workers=options.workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )
        where = stack.enter_context(cluster)
    return stack.enter_context(Client(where, timeout=10)).get_executor()


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m examples.paper", description="Reproduce the paper's numerical studies."
    )
    parser.add_argument("out", help="the folder for the tables and pictures")
    parser.add_argument("--quick", action="store_true", help="fewer and smaller experiments")
    parser.add_argument("--only", type=int, nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--workers", type=int, default=1, help="processes to use (default: 1)")
    parser.add_argument(
        "--dask", metavar="ADDRESS", help='a Dask scheduler, or "local" to start a cluster here'
    )
    options = parser.parse_args()
    if options.workers < 1:
        parser.error(f"--workers is {options.workers}. Give 1 or more.")
    try:
        with ExitStack() as stack:
            executor = _executor(options, stack)
            reproduce(options.out, options.only, quick=options.quick, executor=executor)
    except OSError as error:
        parser.exit(1, f"Error: {error}\n")


if __name__ == "__main__":
    main()
