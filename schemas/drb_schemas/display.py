"""How results show themselves in a notebook. `drb_ctrl`, which can draw, supplies the HTML."""

from collections.abc import Callable

renderer: Callable[[object], str] | None = None


class Displayed:
    """A model that Jupyter shows as tables and figures."""

    def _repr_html_(self) -> str | None:
        return renderer(self) if renderer else None
