"""Check that every dependency, direct or not, has a wheel for each system and Python.

pip evaluates environment markers for the machine that it runs on. So it is asked for wheels
without their dependencies, which are read from them here and evaluated for the target.
"""

import argparse
import email
import re
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement


class System(NamedTuple):
    """The values of a system's environment markers, and the platform tags that it accepts."""

    sys_platform: str
    platform_system: str
    platform_machine: str
    tags: list[str]


def linux(machine: str) -> System:
    """Linux with glibc 2.35, as in Ubuntu 22.04. pip does not infer the older tags."""
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(35, 16, -1)]
    return System("linux", "Linux", machine, [*tags, f"manylinux2014_{machine}"])


SYSTEMS = {
    "windows": System("win32", "Windows", "AMD64", ["win_amd64"]),
    "macos-intel": System("darwin", "Darwin", "x86_64", ["macosx_14_0_x86_64"]),
    "macos-arm": System("darwin", "Darwin", "arm64", ["macosx_14_0_arm64"]),
    "linux": linux("x86_64"),
    "linux-arm": linux("aarch64"),
}
PYTHONS = ["3.11", "3.12", "3.13"]


def applicable(requirements: list[str], system: System, python: str) -> set[str]:
    """The requirements that hold on a target, without their markers."""
    environment = {
        "sys_platform": system.sys_platform,
        "platform_system": system.platform_system,
        "platform_machine": system.platform_machine,
        "os_name": "nt" if system.sys_platform == "win32" else "posix",
        "python_version": python,
        "python_full_version": f"{python}.0",
        "extra": "",
    }
    return {
        f"{requirement.name}{requirement.specifier}"
        for requirement in map(Requirement, requirements)
        if requirement.marker is None or requirement.marker.evaluate(environment)
    }


def requirements_of(wheel: Path) -> list[str]:
    """What a wheel declares that it needs."""
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (n for n in archive.namelist() if re.fullmatch(r"[^/]+-info/METADATA", n))
        return email.message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])


def download(
    wanted: set[str], system: System, python: str, folder: Path
) -> subprocess.CompletedProcess[str]:
    """Have pip bring the wheels. It does not fetch one that is in the folder already."""
    command = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--no-deps"]
    command += ["--no-cache-dir", "--disable-pip-version-check", f"--dest={folder}"]
    command += [f"--python-version={python}", *(f"--platform={tag}" for tag in system.tags)]
    return subprocess.run([*command, *sorted(wanted)], capture_output=True, text=True)


def without_wheels(declared: list[str], system: System, python: str, folder: Path) -> set[str]:
    """The requirements that no wheel meets on a target."""
    wanted = applicable(declared, system, python)
    missing: set[str] = set()
    while True:
        asked = {text for text in wanted if Requirement(text).name not in missing}
        done = download(asked, system, python, folder)
        if done.returncode:
            absent = re.search(r"No matching distribution found for ([\w.-]+)", done.stderr)
            if absent is None or absent[1] in missing:
                raise SystemExit(done.stdout + done.stderr)
            missing.add(absent[1])
            continue
        needed: set[str] = set()
        for path in re.findall(r"(?:Saved|already downloaded) (.+\.whl)", done.stdout):
            needed |= applicable(requirements_of(folder / Path(path).name), system, python)
        if needed <= wanted:
            return wanted - asked
        wanted |= needed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    parser.add_argument("--pythons", nargs="+", default=PYTHONS)
    options = parser.parse_args()
    settings = Path(__file__).parents[1] / "pyproject.toml"
    declared = tomllib.loads(settings.read_text("utf-8"))["project"]["dependencies"]

    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in options.systems:
            for python in options.pythons:
                missing = without_wheels(declared, SYSTEMS[name], python, Path(folder))
                verdict = f"no wheel for {', '.join(sorted(missing))}" if missing else "all there"
                print(f"{name}, Python {python}: {verdict}", flush=True)
                failed = failed or bool(missing)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
