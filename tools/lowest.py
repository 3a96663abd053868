"""Print pip constraints that hold each dependency at the lowest version that we declare."""

import re
import tomllib
from pathlib import Path

EXTRAS = ("cholmod", "openmdao", "test")
"""The extras whose packages the tests use."""


def main() -> None:
    settings = Path(__file__).parents[1] / "pyproject.toml"
    project = tomllib.loads(settings.read_text("utf-8"))["project"]
    requirements = set(project["dependencies"])
    for extra in EXTRAS:
        requirements.update(project["optional-dependencies"][extra])
    for requirement in sorted(requirements):
        bound = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
        if bound:
            print(f"{bound[1]}=={bound[2]}")
        elif requirement in project["dependencies"]:
            raise SystemExit(f"{requirement} has no lower bound.")


if __name__ == "__main__":
    main()
