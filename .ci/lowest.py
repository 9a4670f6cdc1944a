"""Print the lowest version of each dependency that pyproject.toml allows, as pip constraints."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["aer"], *extras["ibm"]]:
    if not (bound := re.fullmatch(r"([\w.-]+)>=([\d.]+)", requirement)):
        sys.exit(f'pyproject.toml: write "{requirement}" as name>=version, so that it is tested.')
    sys.stdout.write(f"{bound[1]}=={bound[2]}\n")
