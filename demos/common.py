"""The command line that the demos share, and how they print a comparison."""

import argparse

import goldfish as gf


def parser(description: str | None, unit: str | None = None) -> argparse.ArgumentParser:
    """The common options. `unit` is what the numbers in the paper's file of this model mean."""
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--cad", help="an IGES or STEP file to use in place of the built model")
    result.add_argument("--unit", default=unit, help="of the file's numbers: m, mm, cm, inch or ft")
    result.add_argument("--engine", default="native", choices=["native", "fenics"])
    return result


def from_cad(args: argparse.Namespace) -> gf.Geometry | None:
    """The geometry in the file that the user named, if any, at least cubic."""
    return gf.read_cad(args.cad, unit=args.unit).refine(degree=3) if args.cad else None


def compare(name: str, value: float, reference: float, source: str) -> None:
    """Print a result beside its reference."""
    print(f"{name}: {value:.5g} ({source}: {reference:.5g})")


def reduction(result: gf.Result) -> float:
    """By how many percent the objective fell."""
    return 100 * (1 - result.objective / result.initial_objective)
