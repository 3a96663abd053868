"""Checks the arguments of a `Shell`, and brings each into one shape."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.errors import ModelError, warn
from goldfish.geometry.patches.faces import matches
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.loads import Load
from goldfish.mechanics.sections import Section
from goldfish.splines.extraction import lagrange_grid
from goldfish.splines.patch import Patch
from goldfish.splines.refinement import stalls
from goldfish.values import Floats, finite_array, frozen, positive

T = TypeVar("T")

_MOST_DEGREE = 25
"""CAD programs write no more. An element of that degree takes 300 MB to assemble."""
_ZERO_AREA = 1e-14
"""A patch with less than this share of the model's size squared has an area of round-off."""
_MOST_THICKNESS = 1 / 20
"""Of the model's size: the customary limit of thin-shell theory."""
_LEAST_THICKNESS = 1e-6
"""Of the model's size. A thinner sheet is more likely a mistake of units than a structure."""
_MOST_SMOOTHING = 0.5
"""Of the thickness. A shell's stiffness changes once its waviness is comparable to that."""
_ADVISED_TOLERANCE = 0.1
"""Of the thickness: the fitting tolerance that a warning advises, well below `_MOST_SMOOTHING`."""
_SAME_KNOT = 1e-9
"""Knots, which run from 0 to 1, count as equal if they differ by no more."""


def checked_geometry(given: Geometry | Patch | Iterable[Patch]) -> Geometry:
    """A geometry whose patches can all carry bending."""
    geometry = given if isinstance(given, Geometry) else Geometry(given)  # type: ignore[arg-type]
    linear = [i for i, patch in enumerate(geometry) if min(patch.degree) < 2]
    if linear:
        raise ModelError(
            f"A shell needs degree 2 or more to carry bending, but the degree of "
            f"{geometry.label(*linear)} is 1. Use geometry.refine(degree=3, size=...)."
        )
    too_high = [i for i, patch in enumerate(geometry) if max(patch.degree) > _MOST_DEGREE]
    if too_high:
        raise ModelError(
            f"The degree of {geometry.label(*too_high)} is above the limit of {_MOST_DEGREE}. Use "
            "geometry.refine(degree=3, size=...), which fits such a patch anew."
        )
    empty = [i for i, patch in enumerate(geometry) if patch.area <= _ZERO_AREA * geometry.size**2]
    if empty:
        raise ModelError(f"The area of {geometry.label(*empty)} is zero. Leave such patches out.")
    return geometry


def listed(given: Any, kind: type[T], what: str, example: str) -> tuple[T, ...]:
    """One object or several, all of one kind. `what` and `example` are for the error message."""
    if given is None:
        return ()
    items = tuple(given) if isinstance(given, Iterable) else (given,)
    for item in items:
        if not isinstance(item, kind):
            raise ModelError(f"{what} must be a list such as [{example}], but holds {item!r:.80}.")
    return items


def load_cases(given: Any) -> dict[Case, tuple[Load, ...]]:
    """The loads of each case. Loads that are given without a name are the case `None`."""
    cases = dict(given) if isinstance(given, Mapping) else {None: given}
    if isinstance(given, Mapping) and not (cases and all(isinstance(k, str) for k in cases)):
        raise ModelError(f"Load cases need names, as in {{'cruise': [...]}}, not {list(cases)}.")
    example = "AreaLoad((0, 0, -1))"
    return {case: listed(loads, Load, "loads", example) for case, loads in cases.items()}


def per_patch(given: Any, geometry: Geometry, what: str) -> list[Any]:
    """One value for each patch: from one for all, a list by face or patch, or a dict by face."""
    if isinstance(given, Mapping):
        found = {}
        for key, value in given.items():
            for index in matches(geometry.faces, geometry.patches, key):
                found[index] = value
        missing = [i for i in range(len(geometry)) if i not in found]
        if missing:
            raise ModelError(f"The {what} of {geometry.label(*missing)} is missing. Add it.")
        return [found[i] for i in range(len(geometry))]
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return [given] * len(geometry)
    values = list(given)
    if len(values) == len(geometry.faces):
        return [values[piece.face] for piece in geometry.pieces]
    if len(values) != len(geometry):
        raise ModelError(
            f"The {what} has {len(values)} entries, but the geometry has {len(geometry.faces)} "
            "faces. Give one for all, or one for each."
        )
    return values


def on_analysed(values: Sequence[T], given: Geometry) -> list[T]:
    """Of a value for each patch, those of the patches that are not left out."""
    kept = set(given.analysed.patches)
    return [value for patch, value in zip(given, values, strict=True) if patch in kept]


def by_face(values: Sequence[Any], geometry: Geometry) -> Any:
    """A value for each patch in a form that `per_patch` reads back, if possible on any mesh."""
    if all(np.ndim(value) == 0 and value == values[0] for value in values):
        return values[0]
    # A face without patches takes any value, here that of the first patch.
    face_values = [values[face.patches[0] if face.patches else 0] for face in geometry.faces]
    pairs = zip(geometry.pieces, values, strict=True)
    if all(np.array_equal(face_values[piece.face], value) for piece, value in pairs):
        return face_values
    return dict(zip(geometry, values, strict=True))


def materials(given: Any, geometry: Geometry) -> tuple[Section, ...]:
    """The material of each patch."""
    each = on_analysed(per_patch(given, geometry, "material"), geometry)
    return listed(each, Section, "material", "Isotropic(E, nu)")


def thickness_field(given: Any, geometry: Geometry) -> Floats:
    """The thickness coefficients ``(nodes, 1)``."""
    parts = []
    for index, value in enumerate(per_patch(given, geometry, "thickness")):
        patch = geometry.patches[index]
        shape = patch.points.shape[:2]
        what = f"The thickness of {geometry.label(index)}"
        values = finite_array(value, what)
        if values.shape not in ((), shape):
            raise ModelError(
                f"{what} must be a number, or one for each control point: {shape}. To carry a "
                "shell's thickness over to another mesh, use shell.replace(geometry=...)."
            )
        positive(least_thickness(patch, values), what)
        parts.append(np.broadcast_to(values, shape).reshape(-1, 1))
    return frozen(np.concatenate(on_analysed(parts, geometry)))


def hairline_thicknesses(given: Any, geometry: Geometry) -> dict[int, float]:
    """The thickness of each face that is wholly left out, by its number."""
    faces = geometry.analysed.faces
    each = per_patch(given, geometry, "thickness")
    is_list = isinstance(given, Sequence) or getattr(given, "ndim", 0) > 0
    known = {piece.face: value for piece, value in zip(geometry.pieces, each, strict=True)}
    if is_list and len(given) == len(faces):
        known = dict(enumerate(given))
    # A face that the reader left out may have been given none. Its value changes no result.
    numbers = {piece.face for piece in geometry.analysed.left_out if not faces[piece.face].patches}
    return {face: float(np.mean(known.get(face, each[0]))) for face in sorted(numbers)}


def least_thickness(patch: Patch, coefficients: Floats) -> float:
    """A lower bound of a thickness field; the sampled least value if that is not positive."""
    if coefficients.min() > 0 or coefficients.ndim == 0:
        return float(coefficients.min())
    # A patch whose three coordinates are all the thickness evaluates the field.
    field = patch.replace(points=np.repeat(coefficients[..., None], 3, axis=2))
    return float(field(*lagrange_grid(patch).T).min())


def warn_if_not_thin(thickness: Floats, geometry: Geometry) -> None:
    """Warn of a thickness that suggests mixed units."""
    size = geometry.size
    values = abs(thickness[:, 0])
    if values.max() > _MOST_THICKNESS * size:
        node = int(values.argmax())
        verdict = "is not small against"
    elif values.min() < _LEAST_THICKNESS * size:
        node = int(values.argmin())
        verdict = "is less than a millionth of"
    else:
        return
    warn(
        f"The thickness {values[node]:g} of {geometry.label(geometry.patch_of(node))} {verdict} "
        f"the model, which is {size:.4g} across. Thin-shell results will not hold. Check that "
        "both are in the same unit: read_cad gives metres, and its unit= overrides a "
        "wrong label."
    )


def warn_of_poor_patches(thickness: Floats, geometry: Geometry) -> None:
    """Warn of patches that have been smoothed too far, or that still need a new fit."""
    thinnest = np.minimum.reduceat(abs(thickness[:, 0]), geometry.offsets[:-1])
    moved = np.array([piece.smoothing for piece in geometry.pieces])
    far = np.flatnonzero(moved > _MOST_SMOOTHING * thinnest)
    if len(far):
        advised = _ADVISED_TOLERANCE * thinnest[far].min()
        worst = far[(moved / thinnest)[far].argmax()]
        warn(
            f"Refinement has smoothed {geometry.label(*far)} by more than half the thickness, "
            f"which changes the stiffness: by {moved[worst]:.3g}, where the thickness is "
            f"{thinnest[worst]:.3g}. Give refine() tolerance={advised:.1g}, so "
            "that it keeps the folds."
        )
    stalled = [i for i, patch in enumerate(geometry) if stalls(patch, 0) or stalls(patch, 1)]
    if stalled:
        warn(
            f"Rows of control points nearly coincide in {geometry.label(*stalled)}, so that "
            "stresses, junctions and clamps there will be wrong. Use geometry.refine(size=...), "
            "which fits such a patch anew."
        )


def same_nets(first: Geometry, second: Geometry) -> bool:
    """Whether two geometries have the same bases, so that coefficients on one suit the other."""
    return len(first) == len(second) and all(
        a.shape == b.shape and np.allclose(a, b, rtol=0, atol=_SAME_KNOT)
        for old, new in zip(first, second, strict=True)
        for a, b in zip(old.knots, new.knots, strict=True)
    )
