"""What is said of A: when it is fixed without random targets, and when it is fitted too low."""

from drb_ctrl.analysis.exponential import best_curve
from drb_ctrl.analysis.first_slope import FirstSlope
from drb_ctrl.analysis.fit import Fit
from drb_ctrl.analysis.tally import Tally
from drb_ctrl.analysis.wording import estimate_text
from drb_ctrl.core.rates import error_interval, error_rate
from drb_schemas.notices import Notice
from drb_schemas.results import Estimate

_TOO_LOW = 2.5
"""In standard errors, which a sound decay passes in under 1 % of runs."""

SINKS_TOO_LOW = Notice(
    code="leakage",
    message="The decay heads for a lower A than any readout error explains, so qubits are probably "
    "leaking out of their two levels. The fitted A then hides a part of the error, and r is too "
    "low. Measure again with random targets (`target=random`), which fix A.",
)


def sinks_too_low(tally: Tally, fit: Fit, chance: float) -> bool:
    """Whether a fitted A is clearly under `chance` times the first score.

    Under any readout, a mixed state gives the target at least that often, since it is the target's
    state with that chance.
    """
    least = chance * float(fit.expected[0])
    if fit.asymptote >= least:
        return False
    depths, weights = (tally.levels - tally.levels[0]).astype(float), 1 / fit.variances
    bounded = best_curve(depths, fit.observed, weights, (least, least))
    return bool(bounded.misfits - weights @ (fit.observed - fit.expected) ** 2 > _TOO_LOW**2)


def rate_above_least_asymptote(slope: FirstSlope, chance: float) -> float:
    """The rate that the first slope means if A is no lower than `sinks_too_low` allows.

    Leakage lowers a fitted A, and the same slope is then a smaller share of the decay's height.
    """
    height = (1 - chance) * (slope.asymptote + slope.amplitude)
    return slope.curve.rate * max(slope.amplitude / height, 1.0)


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
