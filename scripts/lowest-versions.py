"""Print pip constraints that hold each dependency at the lowest version in pyproject.toml."""

import re
import tomllib
from itertools import chain
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
stated = chain(project["dependencies"], *project["optional-dependencies"].values())
limits = filter(None, (re.match(r"([\w-]+)>=([\d.]+)", each) for each in stated))
print(*sorted({f"{limit[1]}=={limit[2]}" for limit in limits}), sep="\n")
