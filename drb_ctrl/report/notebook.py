"""What a notebook shows for a result."""

from drb_ctrl.report import pages
from drb_schemas.checks_outcomes import CheckResult, History
from drb_schemas.results import Result


def to_html(document: object) -> str:
    """The report's tables and figures, with styles that reach nothing else in the notebook."""
    match document:
        case Result():
            return pages.result_page(document, fragment=True)
        case History():
            return pages.history_page(document, fragment=True)
        case CheckResult():
            return pages.round_page(document)
    raise TypeError(f"{type(document).__name__} has no display.")
