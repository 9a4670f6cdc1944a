"""The `drb` command in processes that are forked from a warm one, which spares each its imports.

Each still has its own memory, sockets and locks, and ends by real signals. Needs Linux.
"""

import multiprocessing
import os
import subprocess

from hil_tests.processes import ROOT, Process

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["hil_tests.warm_up"])


def _main(arguments, out, err):
    from drb_ctrl.cli import main

    os.chdir(ROOT)
    for descriptor, path in enumerate((out, err), 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    main(arguments)


class _Fork(_CONTEXT.Process):
    """With as much of `Popen` as `Process` uses."""

    def poll(self):
        return self.exitcode

    def wait(self, seconds):
        self.join(seconds)
        if self.exitcode is None:
            raise subprocess.TimeoutExpired("drb", seconds)
        return self.exitcode


class ForkedDrb(Process):
    """Stands in for `processes.drb`."""

    def _start(self, arguments, out, err):
        fork = _Fork(target=_main, args=(arguments, out.name, err.name))
        fork.start()
        return fork
