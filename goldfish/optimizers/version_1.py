"""Recognizes its problem in a checkpoint of format version 1.

The release that wrote those had other formulas for stress, for some loads and for thickness
blocks, and other meshes at webs, hairlines and trimmed edges. The numbers that these have changed
cannot be compared. The design vector means the same on any mesh, so the search can go on from it.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree

from goldfish.design.problem import Problem
from goldfish.design.variables.ffd_fields import FFDThickness
from goldfish.files.archive import Arrays
from goldfish.geometry.patches.faces import CUT
from goldfish.values import Floats

_INDIRECT_CHANGE = 3e-3
"""By how much a response may differ that no correction bears on directly."""
_KEPT_CORNERS = 0.5
"""The share of the corners that must be in the saved net. Patches of trimmed faces have moved."""


def remeshed(problem: Problem, words: Mapping[str, Sequence[str]], numbers: Arrays) -> set[str]:
    """The parts that need not agree, if the same surfaces may now have another mesh."""
    geometry = problem.shell.geometry
    points = numbers["geometry"].reshape(-1, 3)
    is_trimmed = any(CUT in piece.sides for piece in geometry.pieces)
    if not (geometry.seams or geometry.notes or geometry.deviation or is_trimmed):
        return set()
    if points.shape == geometry.atlas.points.shape and not geometry.notes:
        return set()
    # The corners of a face are control points on any mesh, and most faces keep all of theirs.
    corners = np.array([patch.points[:: len(patch.points) - 1, [0, -1]] for patch in geometry])
    distances, _ = cKDTree(points).query(corners.reshape(-1, 3))
    kept = distances <= geometry.reach
    same_faces = words["mesh"][0].startswith(f"{len(geometry.faces)} face")
    return (
        {"mesh", "geometry", "thickness"} if same_faces and kept.mean() >= _KEPT_CORNERS else set()
    )


def response_tolerances(
    problem: Problem, words: Mapping[str, Sequence[str]], *, is_remeshed: bool
) -> Floats:
    """By how much each response may differ. They serve only to tell the user's functions apart."""
    shell = problem.shell
    forms = [form for case in shell.model.cases.values() for form in case.external_work]
    is_corrected = (
        is_remeshed
        or any(form.kind == "area" or (form.kind == "edge" and form.cells) for form in forms)
        or any(isinstance(variable, FFDThickness) for variable in problem.variables)
    )
    if is_corrected or not _has_own_code(problem, words):
        return np.full(1 + len(problem.rows), np.inf)
    return np.where(problem.aggregated, np.inf, _INDIRECT_CHANGE)


def _has_own_code(problem: Problem, words: Mapping[str, Sequence[str]]) -> bool:
    """Whether the problem's words leave something untold."""
    loads = [load for case in problem.shell.cases.values() for load in case]
    if any(callable(getattr(load, "vector", None)) for load in loads):
        return True
    if any(type(load).__module__ != "goldfish.mechanics.loads" for load in loads):
        return True
    text = " ".join(line for lines in words.values() for line in lines)
    return any(name in text for name in ("CustomLoad(", "Integral(", "Objective(", "where("))
