"""A whole result in one file. docs/files.md gives the layout."""

from dataclasses import asdict
from functools import partial

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import State
from goldfish.files.archive import Arrays, Header, read_archive, write_archive
from goldfish.files.storage import PathLike
from goldfish.geometry.patches.faces import Piece
from goldfish.geometry.patches.geometry import Geometry
from goldfish.optimizers.history import history_arrays, history_from
from goldfish.optimizers.result import ConstraintState, Result
from goldfish.output.records import object_from, record_of
from goldfish.splines.patch import Patch
from goldfish.values import frozen

_SCALARS = ("success", "message", "initial_objective", "objective")


def save_result(result: Result, path: PathLike) -> None:
    """See `Result.save`."""
    origin, states = result.shell.origin, result.shell.equilibria()
    geometry, record = origin.geometry, partial(record_of, geometry=origin.geometry)
    arrays = {"x": result.x, **history_arrays(result.history)}
    arrays |= {"baseline/points": geometry.baseline.atlas.points, "weights": geometry.atlas.weights}
    for name, shell in {
        "origin": origin,
        "start": result.initial_shell,
        "end": result.shell,
    }.items():
        design = shell.statics.design
        arrays |= {f"{name}/points": design["X"], f"{name}/thickness": design["t"]}
    cases: list[Header] = []
    for k, (case, loads) in enumerate(origin.cases.items()):
        cases.append({"name": case, "loads": list(map(record, loads))})
        if (state := states.get(case)) is not None:
            arrays[f"displacement/{k}"] = state.coefficients
            cases[-1] |= {"reaction": state.reaction.tolist(), "energy": float(state.energy)}
    header = {name: np.asarray(getattr(result, name)).item() for name in _SCALARS} | {
        "constraints": [_constraint_record(state) for state in result.constraints],
        "setup": result.setup,
        "geometry": _geometry_record(geometry),
        "materials": list(map(record, origin.material)),
        "supports": list(map(record, origin.supports)),
        "cases": cases,
        "nonlinear": origin.nonlinear,
        "penalty": origin.penalty,
        "hairlines": list(origin.hairlines.items()),
        "variables": [record_of(v, result.initial_shell.geometry) for v in result.variables],
    }
    write_archive(path, "result", header, arrays)


def _constraint_record(state: ConstraintState) -> Header:
    """JSON has no infinity, which the factor of a case that cannot buckle is: so it is a text."""
    return {k: str(v) if v in (np.inf, -np.inf) else v for k, v in asdict(state).items()}


def _constraint(record: Header) -> ConstraintState:
    numbers: Header = {name: float(record[name]) for name in ("value", "margin")}
    return ConstraintState(**record | numbers)


def _geometry_record(geometry: Geometry) -> Header:
    patches = [
        {
            "degree": piece.patch.degree,
            "knots": [knots.tolist() for knots in piece.patch.knots],
            "rational": piece.patch.weights is not None,
            "name": piece.patch.name,
            "cad_face": piece.patch.face,
            "face": int(piece.face),
            "sides": list(map(int, piece.sides)),
            "deviation": float(piece.slack),
        }
        for piece in geometry.pieces
    ]
    return {
        "patches": patches,
        "faces": [face.name for face in geometry.faces],
        "tolerance": float(geometry.tolerance),
        "notes": geometry.notes,
        "unjoined": sorted(geometry.apart),
    }


def load_result(path: PathLike) -> Result:
    """The result that `Result.save` wrote, with its shell on the native engine. No code is run."""
    return read_archive(path, "result", _result, "Use another copy, or optimize again.")


def _result(header: Header, arrays: Arrays) -> Result:
    _check_shapes(arrays)
    origin = _origin(header, arrays)
    start = _redesigned(origin, arrays, "start")
    states = {
        case["name"]: State(arrays[f"displacement/{k}"], case["reaction"], case["energy"])
        for k, case in enumerate(header["cases"])
        if "energy" in case
    }
    return Result(
        **{name: header[name] for name in _SCALARS},
        x=frozen(arrays["x"]),
        history=history_from(arrays),
        shell=_redesigned(start, arrays, "end").knowing(states),
        constraints=tuple(map(_constraint, header["constraints"])),
        initial_shell=start,
        variables=tuple(object_from(record, start.geometry) for record in header["variables"]),
        setup=header["setup"],
    )


def _check_shapes(arrays: Arrays) -> None:
    nodes = len(arrays["weights"])
    for name, values in arrays.items():
        expected = values.shape
        if name.endswith(("/points", "/thickness")) or name.startswith("displacement/"):
            expected = (nodes, 1 if name.endswith("/thickness") else 3)
        if values.shape != (arrays["history/x"].shape[1:] if name == "x" else expected):
            raise ValueError(f"{name} has the wrong shape {values.shape}")


def _redesigned(shell: Shell, arrays: Arrays, name: str) -> Shell:
    return shell.redesigned(arrays[f"{name}/points"], arrays[f"{name}/thickness"])


def _origin(header: Header, arrays: Arrays) -> Shell:
    geometry = _geometry(header["geometry"], arrays)
    make, patches = partial(object_from, geometry=geometry), geometry.patches
    parts = np.split(arrays["origin/thickness"], geometry.offsets[1:-1])
    cases = {case["name"]: list(map(make, case["loads"])) for case in header["cases"]}
    return Shell(
        geometry,
        dict(zip(patches, map(make, header["materials"]), strict=True)),
        {p: t.reshape(p.points.shape[:2]) for p, t in zip(patches, parts, strict=True)},
        map(make, header["supports"]),
        cases.get(None, cases),
        header["nonlinear"],
        header["penalty"],
    ).with_hairlines(dict(header.get("hairlines", ())))


def _geometry(record: Header, arrays: Arrays) -> Geometry:
    pieces, first, points = [], 0, arrays["baseline/points"]
    for own in record["patches"]:
        m, n = (len(knots) - p - 1 for knots, p in zip(own["knots"], own["degree"], strict=True))
        nodes = slice(first, first := first + m * n)
        weights = arrays["weights"][nodes].reshape(m, n) if own["rational"] else None
        net = points[nodes].reshape(m, n, 3)
        patch = Patch(net, own["knots"], own["degree"], weights, own["name"], face=own["cad_face"])
        pieces.append(Piece(patch, own["face"], tuple(own["sides"]), own["deviation"]))
    geometry = Geometry.of_pieces(
        pieces, record["faces"], record["tolerance"], record["notes"], record["unjoined"]
    ).kept_whole()
    moved = arrays["origin/points"]
    return geometry if np.array_equal(moved, points) else geometry.moved(moved)
