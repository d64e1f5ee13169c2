"""Print each library's lowest declared version, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
for needs in (project["dependencies"], *extras):
    for need in needs:
        if lowest := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", need):
            print(f"{lowest[1]}=={lowest[2]}")
