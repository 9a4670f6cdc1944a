"""Whether a run told the truth, or said why it might not have."""

from tests.real_noise.kinds import KINDS

_NOT_ONE_EXPONENTIAL = {"curved-decay", "not-exponential"}


def apt_warnings(kind):
    """The codes that name what this kind of noise does to r. Any other would be right by luck."""
    _, parts, settings = KINDS[kind]
    codes = set()
    if settings.get("taken") == "ordered":
        return {"order-confounded"}
    if settings.get("taken") == "table":
        return {"asymptote-assumed"}
    if "angles" in settings or "course" in settings or "leakage" in parts or kind == "heating":
        codes |= _NOT_ONE_EXPONENTIAL
    if "course" in settings or settings.get("angles") == "mains":
        codes.add("drift")
    if "leakage" in parts:
        codes |= {"leakage", "asymptote-assumed"}
    # Its message says that r is too low if the errors are slow, and points to r_initial.
    if parts.keys() & {"detuning", "amplitude", "zz"}:
        codes.add("coherent-errors")
    return codes


def covers(run, interval):
    return interval is not None and interval[0] <= run.true_error <= interval[1]


def is_silent_miss(run, kind, shown=1):
    """Whether the first `shown` figures of the output all miss, with no apt warning."""
    figures = list(run.group.figures.values())[:shown]
    is_covered = any(covers(run, figure.interval) for figure in figures)
    return not (is_covered or run.codes & apt_warnings(kind))
