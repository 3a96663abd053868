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


def arch_problem(args: argparse.Namespace) -> gf.Problem:
    """The problem of `arch.py`, for the demos that hand it to a framework."""
    arc = gf.cylinder(10, 3, (-30, 30), axis="y", origin=(5, 0, -(75**0.5)))
    arch = from_cad(args) or arc.refine(elements=(24, 2))
    pins, snow = gf.Pin(gf.at(x=0) | gf.at(x=10)), gf.AreaLoad((0, 0, -1), projected=True)
    shell = gf.Shell(arch, gf.Isotropic(1e12, 0), 0.01, [pins], [snow], engine=args.engine)
    block = gf.FFDBlock.around(arch, (4, 1, 1), 2, margin=((0, 0), (0, 0), (0, 0.2)))
    return gf.Problem(
        shell, [gf.FFDShape(block, "z", ["z0"], "y", (-0.001, 12), 0.1)], gf.InternalEnergy()
    )
