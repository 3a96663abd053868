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
from goldfish.values import Floats, frozen

_FINDINGS = ("reaction", "energy", "support_reactions", "accelerations")
"""The parts of a `State` that the record of its load case holds."""


def save_result(result: Result, path: PathLike) -> None:
    """See `Result.save`."""
    origin = result.shell.origin
    geometry = origin.geometry
    record = partial(record_of, geometry=geometry)
    record_at_start = partial(record_of, geometry=result.initial_shell.geometry)
    cases, displacements = _case_records(result.shell)
    arrays = {
        "x": result.x,
        **history_arrays(result.history),
        "baseline/points": geometry.baseline.atlas.points,
        "weights": geometry.atlas.weights,
        **_design_arrays(origin, "origin"),
        **_design_arrays(result.initial_shell, "start"),
        **_design_arrays(result.shell, "end"),
        **displacements,
    }
    if result.shell.deviation is not None:
        arrays["imperfection/points"] = result.shell.deviation
    header = {
        "success": bool(result.success),
        "message": result.message,
        "initial_objective": float(result.initial_objective),
        "objective": _storable(float(result.objective)),
        "constraints": [_constraint_record(state) for state in result.constraints],
        "setup": result.setup,
        "geometry": _geometry_record(geometry),
        "materials": list(map(record, origin.material)),
        "supports": list(map(record, origin.supports)),
        "masses": list(map(record, origin.masses)),
        "cases": cases,
        "nonlinear": origin.nonlinear,
        "penalty": origin.penalty,
        "sliding": origin.sliding_groups,
        "hairlines": list(origin.hairlines.items()),
        "variables": list(map(record_at_start, result.variables)),
        "goal": None if result.goal is None else record_at_start(result.goal),
        "subject_to": list(map(record_at_start, result.subject_to)),
    }
    write_archive(path, "result", header, arrays)


def _design_arrays(shell: Shell, name: str) -> Arrays:
    """The coefficients of each field of a design, for `_redesigned`."""
    return {f"{name}/{field.name}": values for field, values in shell.design.splines.items()}


def _case_records(shell: Shell) -> tuple[list[Header], Arrays]:
    """The record of each load case, and the displacements of those that have an equilibrium."""
    origin = shell.origin
    equilibria = shell.equilibria()
    records: list[Header] = []
    displacements = {}
    for number, (case, loads) in enumerate(origin.cases.items()):
        record: Header = {
            "name": case,
            "loads": [record_of(load, origin.geometry) for load in loads],
        }
        state = equilibria.get(case)
        if state is not None:
            displacements[f"displacement/{number}"] = state.coefficients
            for name in _FINDINGS:
                record[name] = np.asarray(getattr(state, name)).tolist()
        records.append(record)
    return records, displacements


def _storable(value: object) -> object:
    """JSON has no infinity, which the factor of a case that cannot buckle is: so it is a text."""
    return str(value) if value in (np.inf, -np.inf) else value


def _constraint_record(state: ConstraintState) -> Header:
    return {name: _storable(value) for name, value in asdict(state).items()}


def _constraint_from(record: Header) -> ConstraintState:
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
    """The result that `Result.save` wrote, with its shell on the native engine.

    The file holds no code. So a `Section` of your own must have been defined or imported before.
    """
    return read_archive(path, "result", _result_from, "Use another copy, or optimize again.")


def _result_from(header: Header, arrays: Arrays) -> Result:
    _check_shapes(arrays)
    origin = _origin_from(header, arrays)
    start = _redesigned(origin, arrays, "start").with_deviation(arrays.get("imperfection/points"))
    states = {
        case["name"]: _state_from(case, arrays[f"displacement/{k}"])
        for k, case in enumerate(header["cases"])
        if "energy" in case
    }
    make = partial(object_from, geometry=start.geometry)
    goal = header.get("goal")
    return Result(
        success=header["success"],
        message=header["message"],
        initial_objective=header["initial_objective"],
        objective=float(header["objective"]),
        x=frozen(arrays["x"]),
        history=history_from(arrays),
        shell=_redesigned(start, arrays, "end").knowing(states),
        constraints=tuple(map(_constraint_from, header["constraints"])),
        initial_shell=start,
        variables=tuple(map(make, header["variables"])),
        setup=header["setup"],
        goal=None if goal is None else make(goal),
        subject_to=tuple(map(make, header.get("subject_to", ()))),
    )


def _state_from(record: Header, coefficients: Floats) -> State:
    """What an older version has not stored is `None`."""
    arrays: Header = {
        name: frozen(record[name]) for name in _FINDINGS if isinstance(record.get(name), list)
    }
    return State(coefficients, energy=record["energy"], **arrays)


def _check_shapes(arrays: Arrays) -> None:
    """Refuse arrays that do not fit each other; `read_archive` reports the file as damaged."""
    nodes = len(arrays["weights"])
    for name, values in arrays.items():
        if name == "x":
            expected = arrays["history/x"].shape[1:]
        elif name.endswith("/thickness"):
            expected = (nodes, 1)
        elif name.endswith("/points") or name.startswith("displacement/"):
            expected = (nodes, 3)
        else:
            continue
        if values.shape != expected:
            raise ValueError(f"{name} has the wrong shape {values.shape}")


def _redesigned(shell: Shell, arrays: Arrays, name: str) -> Shell:
    changes = {}
    for field, old in shell.design.splines.items():
        changes[field] = arrays[f"{name}/{field.name}"]
        if changes[field].shape != old.shape:
            raise ValueError(f"{name}/{field.name} has the wrong shape {changes[field].shape}")
    return shell.redesigned(changes)


def _origin_from(header: Header, arrays: Arrays) -> Shell:
    """The shell that the user made, of which the other two are redesigns."""
    geometry = _geometry_from(header["geometry"], arrays)
    make = partial(object_from, geometry=geometry)
    patches = geometry.patches
    materials = dict(zip(patches, map(make, header["materials"]), strict=True))
    parts = np.split(arrays["origin/thickness"], geometry.offsets[1:-1])
    thicknesses = {
        patch: part.reshape(patch.points.shape[:2])
        for patch, part in zip(patches, parts, strict=True)
    }
    cases = {case["name"]: list(map(make, case["loads"])) for case in header["cases"]}
    loads = cases.get(None, cases)  # a single case without a name is given as a plain list
    shell = Shell(
        geometry,
        materials,
        thicknesses,
        map(make, header["supports"]),
        loads,
        header["nonlinear"],
        header["penalty"],
        masses=map(make, header.get("masses", ())),
    ).with_hairlines(dict(header.get("hairlines", ())))
    return shell.sliding(tuple(map(tuple, header.get("sliding", ()))))


def _geometry_from(record: Header, arrays: Arrays) -> Geometry:
    points = arrays["baseline/points"]
    pieces = []
    first = 0
    for entry in record["patches"]:
        m, n = (
            len(knots) - p - 1 for knots, p in zip(entry["knots"], entry["degree"], strict=True)
        )
        nodes = slice(first, first + m * n)
        first = nodes.stop
        weights = arrays["weights"][nodes].reshape(m, n) if entry["rational"] else None
        net = points[nodes].reshape(m, n, 3)
        patch = Patch(
            net, entry["knots"], entry["degree"], weights, entry["name"], face=entry["cad_face"]
        )
        pieces.append(Piece(patch, entry["face"], tuple(entry["sides"]), entry["deviation"]))
    geometry = Geometry.of_pieces(
        pieces, record["faces"], record["tolerance"], record["notes"], record["unjoined"]
    ).kept_whole()
    moved = arrays["origin/points"]
    return geometry if np.array_equal(moved, points) else geometry.moved(moved)
