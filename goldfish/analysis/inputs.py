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


def checked_geometry(given: Geometry | Patch | Iterable[Patch]) -> Geometry:
    """A geometry whose patches can all carry bending."""
    geometry = given if isinstance(given, Geometry) else Geometry(given)  # type: ignore[arg-type]
    if flat := [i for i, patch in enumerate(geometry) if min(patch.degree) < 2]:
        raise ModelError(
            f"A shell needs degree 2 or more to carry bending, but the degree of "
            f"{geometry.label(*flat)} is 1. Use geometry.refine(degree=3, size=...)."
        )
    if high := [i for i, patch in enumerate(geometry) if max(patch.degree) > _MOST_DEGREE]:
        raise ModelError(
            f"The degree of {geometry.label(*high)} is above the limit of {_MOST_DEGREE}. Use "
            "geometry.refine(degree=3, size=...), which fits such a patch anew."
        )
    if empty := [i for i, patch in enumerate(geometry) if patch.area <= 1e-14 * geometry.size**2]:
        raise ModelError(f"The area of {geometry.label(*empty)} is zero. Leave such patches out.")
    return geometry


def listed(given: Any, kind: type[T], what: str, example: str) -> tuple[T, ...]:
    """One object or several, all of one kind."""
    items = () if given is None else tuple(given) if isinstance(given, Iterable) else (given,)
    for item in items:
        if not isinstance(item, kind):
            raise ModelError(f"{what} must be a list such as [{example}], but holds {item!r:.80}.")
    return items


def load_cases(given: Any) -> dict[Case, tuple[Load, ...]]:
    """The loads of each case."""
    cases = dict(given) if isinstance(given, Mapping) else {None: given}
    if isinstance(given, Mapping) and not (cases and all(isinstance(k, str) for k in cases)):
        raise ModelError(f"Load cases need names, as in {{'cruise': [...]}}, not {list(cases)}.")
    example = "AreaLoad((0, 0, -1))"
    return {case: listed(loads, Load, "loads", example) for case, loads in cases.items()}


def per_patch(given: Any, geometry: Geometry, what: str) -> list[Any]:
    """One value for each patch: from one for all, a list by face or patch, or a dict by face."""
    if isinstance(given, Mapping):
        found = {
            i: value
            for key, value in given.items()
            for i in matches(geometry.faces, geometry.patches, key)
        }
        if missing := [i for i in range(len(geometry)) if i not in found]:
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
    faces = [values[(face.patches or (0,))[0]] for face in geometry.faces]
    same = all(
        np.array_equal(faces[p.face], v) for p, v in zip(geometry.pieces, values, strict=True)
    )
    return faces if same else dict(zip(geometry, values, strict=True))


def materials(given: Any, geometry: Geometry) -> tuple[Section, ...]:
    """The material of each patch."""
    each = on_analysed(per_patch(given, geometry, "material"), geometry)
    return listed(each, Section, "material", "Isotropic(E, nu)")


def thickness_field(given: Any, geometry: Geometry) -> Floats:
    """The thickness coefficients ``(nodes, 1)``."""
    parts = []
    for index, value in enumerate(per_patch(given, geometry, "thickness")):
        patch, what = geometry.patches[index], f"The thickness of {geometry.label(index)}"
        values, shape = finite_array(value, what), patch.points.shape[:2]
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
    faces, each = geometry.analysed.faces, per_patch(given, geometry, "thickness")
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
    field = patch.replace(points=np.repeat(coefficients[..., None], 3, axis=2))
    return float(field(*lagrange_grid(patch).T).min())


def warn_if_not_thin(thickness: Floats, geometry: Geometry) -> None:
    """Warn of a thickness that suggests mixed units."""
    size, values = geometry.size, abs(thickness)
    for node, wrong, verdict in (
        (values.argmax(), values.max() > size / 20, "is not small against"),
        (values.argmin(), values.min() < size / 1e6, "is less than a millionth of"),
    ):
        if wrong:
            patch = int(np.searchsorted(geometry.offsets, node, side="right")) - 1
            warn(
                f"The thickness {values[node, 0]:g} of {geometry.label(patch)} {verdict} the "
                f"model, which is {size:.4g} across. Thin-shell results will not hold. Check that "
                "both are in the same unit: read_cad gives metres, and its unit= overrides a "
                "wrong label."
            )
            return


def warn_of_poor_patches(thickness: Floats, geometry: Geometry) -> None:
    """Warn of patches that have been smoothed too far, or that still need a new fit."""
    # A shell's stiffness changes once its waviness is comparable to its thickness.
    thinnest = np.minimum.reduceat(abs(thickness[:, 0]), geometry.offsets[:-1])
    moved = np.array([piece.smoothing for piece in geometry.pieces])
    if len(far := np.flatnonzero(moved > thinnest / 2)):
        worst = far[(moved / thinnest)[far].argmax()]
        warn(
            f"Refinement has smoothed {geometry.label(*far)} by more than half the thickness, "
            f"which changes the stiffness: by {moved[worst]:.3g}, where the thickness is "
            f"{thinnest[worst]:.3g}. Give refine() tolerance={thinnest[far].min() / 10:.1g}, so "
            "that it keeps the folds."
        )
    if slow := [i for i, patch in enumerate(geometry) if stalls(patch, 0) or stalls(patch, 1)]:
        warn(
            f"Rows of control points nearly coincide in {geometry.label(*slow)}, so that "
            "stresses, junctions and clamps there will be wrong. Use geometry.refine(size=...), "
            "which fits such a patch anew."
        )


def same_nets(first: Geometry, second: Geometry) -> bool:
    """Whether two geometries have the same bases, so that coefficients on one suit the other."""
    return len(first) == len(second) and all(
        a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-9)
        for old, new in zip(first, second, strict=True)
        for a, b in zip(old.knots, new.knots, strict=True)
    )
