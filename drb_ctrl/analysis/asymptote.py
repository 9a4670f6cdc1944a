"""What is said of a fixed A when the targets may not have been random."""

from drb_ctrl.analysis.fit import Fit
from drb_ctrl.analysis.wording import estimate_text
from drb_ctrl.core.rates import error_interval, error_rate
from drb_schemas.results import Estimate, Notice


def free_estimate(free: Fit | None, num_qubits: int) -> Estimate | None:
    """r from the fit with a free A, if that bounds it."""
    if free is None or not free.is_resolved:
        return None
    interval = error_interval(free.interval, num_qubits)
    return Estimate(value=error_rate(free.rate, num_qubits), interval=interval)


def asymptote_notice(chance: float, free: Fit | None, num_qubits: int) -> Notice:
    """No test can tell which A is right from a decay that has not levelled off."""
    if free is not None and (r := free_estimate(free, num_qubits)):
        other = f"With A fitted ({free.asymptote:.3g}), r = {estimate_text(r)}."
    else:
        other = "These depths are too few or too shallow to fit A."
    return Notice(
        code="asymptote-assumed",
        message=f"A = {chance:.4g} assumes random targets. If every circuit returns the same bits, "
        f"uneven readout or leakage moves A, and r with it: use `asymptote=free`. {other} If the "
        "targets were random, say so with `asymptote=fixed`.",
    )
