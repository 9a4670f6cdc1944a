"""What the drift tests found, or could not have found, in words."""

from drb_ctrl.analysis.map_wording import sites_text
from drb_ctrl.analysis.wording import estimate_text
from drb_schemas.notices import Notice
from drb_schemas.results import Drift

ORDER_CONFOUNDED = Notice(
    code="order-confounded",
    message="The depths were measured one after another, so depth and time go together. Drift "
    "would pass for decay: it could bias r beyond its interval, and no test would see it. Measure "
    "again with the depths mixed, as in a design's order.txt.",
)


def drift_notice(drift: Drift) -> Notice:
    """For drift that was detected."""
    parts = {"p": "the gates (p)", "B": "preparation or readout (B)"}
    cause = f"; {' and '.join(parts[name] for name in drift.moved)} moved" if drift.moved else ""
    sentences = [f"The device changed during the run{_manner(drift)}{cause}."]
    if drift.sites:
        sentences.append(f"The error map shows where: {sites_text(drift.sites)}.")
    if drift.mains_hz:
        sentences.append(
            f"The errors follow the {drift.mains_hz:g} Hz mains: look for a ground loop, or "
            "trigger the shots on the line."
        )
    if drift.mean_r:
        sentences.append(
            f"The mean of r(t) is {estimate_text(drift.mean_r)}, while r, as one fit of all the "
            "shots, leans to the quiet times."
        )
    elif drift.trace:
        sentences.append("r leans to the quiet times, and may be under the mean of r(t).")
    if drift.pattern == "bursts":
        sentences.append("Look for radiation or interference; r leaves most of the bursts out.")
    elif drift.trace and not drift.mains_hz:
        sentences.append("See r(t), or shorten the run.")
    return Notice(code="drift", message=" ".join(sentences))


def _manner(drift: Drift) -> str:
    if drift.pattern == "step":
        return f" in a step at {drift.step.time_s:.4g} s" if drift.step else " in a step"
    if drift.pattern == "oscillation":
        hertz = drift.frequencies_hz
        return f" periodically at {hertz[0]:.3g} Hz" if hertz else " periodically"
    return {"trend": " steadily", "bursts": " in short bursts"}.get(drift.pattern or "", "")
