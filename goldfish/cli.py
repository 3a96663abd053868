"""The ``goldfish`` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from goldfish.cad.files import UNITS
from goldfish.errors import GoldfishError, GoldfishWarning
from goldfish.output.inspection import Inspection


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command; return its exit status."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GoldfishWarning)  # the report has all that they say
            _inspect(options)
    except GoldfishError as error:
        print(f"goldfish: {error}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="goldfish", description="Optimization of thin shells.")
    commands = parser.add_subparsers(dest="command", required=True)
    inspect = commands.add_parser("inspect", help="show what a CAD file holds and how it is joined")
    inspect.add_argument("file", type=Path, help="an IGES or STEP file")
    inspect.add_argument(
        "--unit", choices=UNITS, help="what its numbers mean, if its label is wrong"
    )
    inspect.add_argument("--faces", type=_faces, help="positions or names, as in 12-17,78,rib")
    inspect.add_argument("--tolerance", type=float, help="the largest gap to join, in metres")
    inspect.add_argument("--picture", type=Path, help="default: the file's name with .png, here")
    return parser


def _inspect(options: argparse.Namespace) -> None:
    """Print the report on a CAD file, and save its picture."""
    inspection = Inspection(options.file, options.unit, options.faces, options.tolerance)
    for line in inspection.lines():
        print(line)
    picture = options.picture or Path(f"{options.file.stem}.png")
    inspection.picture().saved(picture)
    print(f"\nPicture with face numbers: {picture}")
    print(f"\nTo read it:\n{inspection.call()}")


def _faces(text: str) -> list[int | str]:
    """The positions and names in a list such as ``12-17,78,rib``. A range includes its end."""
    chosen: list[int | str] = []
    for item in map(str.strip, text.split(",")):
        first, _, last = item.partition("-")
        last = last or first
        if first.isdigit() and last.isdigit():
            chosen += range(int(first), int(last) + 1)
        else:
            chosen.append(item)
    return chosen
