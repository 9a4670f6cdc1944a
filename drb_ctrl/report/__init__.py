"""Figures, HTML reports and the display of results in notebooks."""

from drb_schemas import display


def _to_html(document: object) -> str:
    from drb_ctrl.report.notebook import to_html

    return to_html(document)


display.renderer = _to_html
