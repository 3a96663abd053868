"""The algebra of classical lamination theory (Jones, Mechanics of Composite Materials, 1999)."""

from collections.abc import Iterable, Sequence

import numpy as np

from goldfish.mechanics.axes import Axes
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.mechanics.sections import Matrix, is_zero


def summed_stiffness(ply: Matrix, layers: Iterable[tuple[Value, Axes]]) -> Matrix:
    """The sum of an orthotropic stiffness Q, turned to some axes, each times a weight.

    It is linear in the lamination parameters V, which are the weighted sums of cos 2θ, sin 2θ,
    cos 4θ and sin 4θ, and in the invariants U of Tsai and Pagano (Jones, section 2.7).
    """
    total = v1 = v2 = v3 = v4 = 0.0
    for weight, axes in layers:
        doubled = axes.turned(axes)
        total = total + weight
        v1 = v1 + weight * axes.cos
        v2 = v2 + weight * axes.sin
        v3 = v3 + weight * doubled.cos
        v4 = v4 + weight * doubled.sin
    along_axes = ply[0, 0] + ply[1, 1]
    u2 = (ply[0, 0] - ply[1, 1]) / 2
    u3 = (along_axes - 2 * ply[0, 1] - 4 * ply[2, 2]) / 8
    u1 = along_axes / 2 - u3
    u4 = ply[0, 1] + u3
    u5 = ply[2, 2] + u3
    matrix = np.empty((3, 3), dtype=object)
    matrix[0, 0] = u1 * total + u2 * v1 + u3 * v3
    matrix[1, 1] = u1 * total - u2 * v1 + u3 * v3
    matrix[2, 2] = u5 * total - u3 * v3
    matrix[0, 1] = matrix[1, 0] = u4 * total - u3 * v3
    matrix[0, 2] = matrix[2, 0] = u2 * v2 / 2 + u3 * v4
    matrix[1, 2] = matrix[2, 1] = u2 * v2 / 2 - u3 * v4
    return matrix


def free_strains(
    stiffness: tuple[Matrix, Matrix, Matrix], forces: Vector, moments: Vector
) -> tuple[Vector, Vector]:
    """The strain and the curvature that some resultants cause."""
    membrane, coupling, bending = (np.asarray(part, dtype=object) for part in stiffness)
    whole = np.block([[membrane, coupling], [coupling, bending]])
    both = solved(whole, [*forces, *moments])
    return both[:3], both[3:]


def reduced_bending(stiffness: tuple[Matrix, Matrix, Matrix]) -> Matrix:
    """``D - B A⁻¹ B``, with which an unsymmetric plate bends if it is free to stretch."""
    membrane, coupling, bending = stiffness
    if all(map(is_zero, coupling.flat)):
        return bending
    stretches = np.array([solved(membrane, list(column)) for column in coupling.T])
    return np.asarray(bending - coupling @ stretches.T)


def solved(matrix: Matrix, right: Sequence[Value]) -> Vector:
    """The solution for a positive definite matrix, by Gauss's elimination without pivoting."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for k, pivot in enumerate(rows):
        for row in (row for row in rows[k + 1 :] if not is_zero(row[k])):
            factor = row[k] / pivot[k]
            for j in (j for j in range(k + 1, len(row)) if not is_zero(pivot[j])):
                row[j] = row[j] - factor * pivot[j]
    solution: list[Value] = []
    for k, row in reversed(list(enumerate(rows))):
        known = zip(row[k + 1 : -1], solution, strict=True)
        rest = row[-1] - sum(entry * value for entry, value in known if not is_zero(entry))
        solution.insert(0, rest / row[k])
    return as_vector(*solution)
