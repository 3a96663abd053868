"""Says where a stiffness matrix that cannot be solved is weak, and what makes it so.

Round-off is in proportion to the matrix's diagonal. So the motion that it spoils is the one with
the least stiffness against that diagonal, which inverse iteration finds.
"""

from collections.abc import Sequence

import numpy as np

from goldfish.analysis.model import Model
from goldfish.analysis.statics.motions import Part, in_words
from goldfish.linalg.blocks import symmetric_part
from goldfish.linalg.factorization import Factorization, SingularError
from goldfish.mechanics.fields import POSITION, THICKNESS, Fields
from goldfish.mechanics.forms import Form
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints, show

_SHIFT = 1e-13
"""This share of the diagonal, a thousand times its round-off, makes the matrix definite."""
_ITERATIONS = 6
"""Of inverse iteration. A nearly free motion is far softer than the next, so a few do."""
_MOVING = 0.2
"""A patch takes part in a motion if it moves by this share of the most that any does."""
_AT_REST = 1e-3
"""Control points that move by less belong to what holds the part."""
_RIGID = 0.1
"""A motion is rigid if it differs from a rigid one by less than this share."""
_TINY_ELEMENT = 1e-4
"""Of the model's size. The cube of its inverse, 1e12, leaves a bending stiffness four digits."""
_LARGE_PENALTY = 1e5
"""A hundred times the default, which costs two more digits."""
_VERY_THIN = 1e-5
"""Of the model's size. Bending is then 1e10 times softer than stretching."""


def weakness(model: Model, forms: Sequence[Form], fields: Fields) -> str:
    """The faces and the motion that are nearly free, the likely cause, and its remedy."""
    geometry = model.geometry
    matrix = symmetric_part(model.engine.matrix(forms, fields))
    diagonal = matrix.diagonal()
    if model.parallel:
        diagonal = model.ranks.allreduce(diagonal)
    is_stiff = np.isfinite(diagonal) & (diagonal != 0)
    void = np.flatnonzero(~is_stiff.reshape(-1, 3).all(axis=1))
    if len(void):
        return (
            f"The stiffness of {geometry.label(*_patches_of(model, void))} is zero "
            f"or not a number near {show(fields[POSITION][void[0]])}, as where a patch has "
            "no area. Fit it anew with refine(refit=True), or leave it out."
        )
    rows = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
    diagonal_blocks = np.flatnonzero(rows == matrix.indices)
    matrix.data[diagonal_blocks] += _SHIFT * abs(matrix.data[diagonal_blocks]) * np.eye(3)
    try:
        factors = model.solver.factorize(matrix, symmetric=True)
        motion = _softest_motion(model, factors, abs(diagonal))
    except SingularError:
        return "The loads cancel the stiffness exactly. Change them a little."
    round_off = (abs(diagonal).reshape(-1, 3) * motion**2).sum(axis=1)
    source = geometry.patch_of(int(round_off.argmax()))
    description = _described(model, fields[POSITION], motion, diagonal)
    return f"{description} {_cause(model, fields, source)}"


def _patches_of(model: Model, nodes: Ints) -> list[int]:
    """The patches that have these control points, each once and in order."""
    return sorted({model.geometry.patch_of(node) for node in nodes.tolist()})


def _softest_motion(model: Model, factors: Factorization, diagonal: Floats) -> Floats:
    """The motion ``(nodes, 3)`` with the least stiffness against a diagonal."""
    vector: Floats = np.random.default_rng(0).standard_normal(model.free.shape)
    for _ in range(_ITERATIONS):
        vector = factors.solve(diagonal[model.free] * vector)
        vector /= abs(vector).max()
    return model.spread(vector)


def _described(model: Model, points: Floats, motion: Floats, diagonal: Floats) -> str:
    """A sentence on which patches take part in a motion ``(nodes, 3)``, and how they move."""
    geometry = model.geometry
    lengths = np.linalg.norm(motion, axis=1)
    patches = _patches_of(model, np.flatnonzero(lengths >= _MOVING * lengths.max()))
    nodes = geometry.nodes(patches)
    nodes = nodes[lengths[nodes] > _AT_REST * lengths.max()]
    part = Part.of(patches, points[geometry.nodes(patches)])
    # The soft sheet that joins a stiff part to the rest does not make the part's motion less rigid.
    weights = np.sqrt(abs(diagonal).reshape(-1, 3)[nodes].max(axis=1, keepdims=True))
    rigid = (weights[..., None] * part.motions(points[nodes])).reshape(-1, 6)
    target = (weights * motion[nodes]).ravel()
    amplitudes = np.linalg.lstsq(rigid, target, rcond=None)[0]
    if np.linalg.norm(rigid @ amplitudes - target) < _RIGID * np.linalg.norm(target):
        words = in_words(part, amplitudes[:, None] / np.linalg.norm(amplitudes), negligible=_RIGID)
    else:
        peak = lengths.argmax()
        direction = motion[peak] / lengths[peak]
        sign = np.sign(direction[abs(direction).argmax()])
        direction = np.round(direction * sign, 2)
        words = f"bend along {show(direction)}, most at {show(points[peak])}"
    return f"Next to nothing resists this: {geometry.label(*patches)} can {words}."


def _cause(model: Model, fields: Fields, source: int) -> str:
    """What is wrong, if the round-off comes mostly from one patch."""
    geometry = model.geometry
    penalty = float(np.max(model.data["penalty"]))
    shortest = _shortest_element(geometry.patches[source])
    if shortest < _TINY_ELEMENT * geometry.size:
        return (
            f"An element of {geometry.label(source)} is only {shortest:.2g} long, and its "
            "round-off hides that stiffness. Give it even elements with refine(size=..., "
            "refit=True)."
        )
    if penalty > _LARGE_PENALTY:
        return f"The round-off of a penalty of {penalty:g} hides that stiffness. Give penalty=1e3."
    node = int(abs(fields[THICKNESS]).argmin())
    thinnest = abs(fields[THICKNESS][node, 0])
    if thinnest < _VERY_THIN * geometry.size:
        label = geometry.label(geometry.patch_of(node))
        return f"The thickness of {label} is only {thinnest:.2g}. Check its unit, or thicken it."
    return (
        "Add a support there. If that part should be held by its neighbours, compare its junctions "
        "and materials with theirs: geometry.plot() shows the junctions."
    )


def _shortest_element(patch: Patch) -> float:
    """The least distance between successive knot lines, where they lie furthest apart."""
    corners = patch(patch.breaks[0][:, None], patch.breaks[1])
    along_u = np.linalg.norm(np.diff(corners, axis=0), axis=2).max(axis=1)
    along_v = np.linalg.norm(np.diff(corners, axis=1), axis=2).max(axis=0)
    return float(min(along_u.min(), along_v.min()))
