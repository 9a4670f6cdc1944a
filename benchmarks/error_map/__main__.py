"""`python -m benchmarks.error_map [SECTION ...] [--runs N]`."""

from benchmarks.common import sections
from benchmarks.error_map import planted, speed, unmodelled

if __name__ == "__main__":
    sections(
        __doc__,
        30,
        line=planted.line,
        grid=planted.grid,
        ions=planted.ions,
        crosstalk=planted.crosstalk,
        drift=planted.drift,
        dense=unmodelled.dense,
        transmon=unmodelled.transmon,
        aer=unmodelled.aer,
        torino=speed.torino,
        speed=speed.speed,
        pygsti=speed.pygsti,
    )
