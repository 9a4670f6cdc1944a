"""Optional packages, with the install command for one that is missing."""

import importlib
from types import ModuleType

from drb_schemas.errors import DrbError


def require(module: str, extra: str) -> ModuleType:
    """Import a module that the extra of this name installs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise DrbError(
            f'This needs {error.name}, which comes with the "{extra}" extra. '
            f'In your clone of drb-ctrl, run: pip install ".[{extra}]"'
        ) from None
