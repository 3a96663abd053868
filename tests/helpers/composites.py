"""Plies, panels and awkward patches for the tests of composites; and lamination theory by hand."""

from dataclasses import replace

import numpy as np
from models import ALL_ROUND

import goldfish as gf

STRENGTH = (1648e6, 1034e6, 64e6, 228e6, 71e6)
WING_PLY = gf.Ply(117.9e9, 9.7e9, 4.8e9, 0.35, 1550, STRENGTH, (0, 30e-6))
M25 = replace(WING_PLY, E1=25e9, E2=1e9, G12=0.5e9, nu12=0.25, density=1000)
WING_SKIN = gf.Laminate(WING_PLY, [0, -45, 45, 90], [0.4441, 0.222, 0.222, 0.1119], smeared=True)
ALUMINIUM = gf.Isotropic(70e9, 0.3, 2700, expansion=23e-6, strength=400e6)
LINE = [0, 0, 1, 1]
ON_ITS_EDGES = gf.Pin(ALL_ROUND, "z")


def quadrilateral(a, b, c, d):
    """A bilinear patch from its corners in turn; in the plane z = 0 if they have no z."""
    a, b, c, d = (np.append(corner, 0)[:3] for corner in (a, b, c, d))
    return gf.Patch([[a, d], [b, c]], (LINE, LINE), 1)


def transposed(patch):
    """With u and v exchanged, and so with the opposite normal."""
    points = patch.points.swapaxes(0, 1)
    weights = None if patch.weights is None else patch.weights.T
    return gf.Patch(points, patch.knots[::-1], patch.degree[::-1], weights)


def rotated(patch):
    """With its parameters turned by a right angle, and the same normal."""
    return transposed(patch).flipped()


def uneven(patch, ratio=1.3):
    """The surface of a single element, whose parameters run faster at one end."""
    powers = np.add.outer(*map(np.arange, patch.points.shape[:2]))
    return patch.replace(weights=(1 if patch.weights is None else patch.weights) * ratio**powers)


def unlike(patch, elements, degree=3):
    """Four patches that share no knots and no parametrization. Number 2 has the other normal."""
    parts = [
        patch.part((0, 0.45), (0, 0.4)),
        rotated(patch.part((0, 0.45), (0.4, 1))),
        transposed(patch.part((0.45, 1), (0, 0.55))),
        uneven(patch.part((0.45, 1), (0.55, 1))),
    ]
    meshes = [(elements + k % 2, elements + k // 2) for k in range(4)]
    return gf.Geometry(parts).refine(degree, elements=meshes)


def on_unlike(section, seen_from_below=None):
    """The material of each patch of `unlike`."""
    return [section, section, seen_from_below or section, section]


def held_at_corners(length=1.0, width=1.0):
    """Supports that only stop a rectangle's rigid motions."""
    return [
        gf.Pin(gf.at(0, 0, 0)),
        gf.Pin(gf.at(length, 0, 0), "yz"),
        gf.Pin(gf.at(0, width, 0), "z"),
    ]


def edge_forces(forces, length=1.0, width=1.0):
    """The loads that give a rectangle even forces (xx, yy, xy) per length."""
    xx, yy, xy = forces
    edges = [("x", length, (xx, xy, 0)), ("y", width, (xy, yy, 0))]
    return [
        gf.LineLoad(gf.at(**{axis: place}), sign * np.array(force))
        for axis, end, force in edges
        for place, sign in ((0, -1), (end, 1))
        if any(force)
    ]


def to_ply_axes(angle):
    """The matrix that turns a strain with engineering shear."""
    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.array(
        [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
    )


def ply_stiffness(ply, angle=0):
    """Q̄, from the inverse of the ply's compliance."""
    compliance = np.diag([1 / ply.E1, 1 / ply.E2, 1 / ply.G12])
    compliance[0, 1] = compliance[1, 0] = -ply.nu12 / ply.E1
    return to_ply_axes(angle).T @ np.linalg.inv(compliance) @ to_ply_axes(angle)


def mixed_stiffness(laminate):
    """The mean Q̄ of a laminate of one material."""
    pairs = zip(laminate.angles, laminate.parts, strict=True)
    return sum(part * ply_stiffness(laminate.ply, angle) for angle, part in pairs)


def stack_stiffness(ply, angles, thickness):
    """ABD of equal plies, listed from the bottom."""
    z = np.linspace(-thickness / 2, thickness / 2, len(angles) + 1)
    plies = np.array([ply_stiffness(ply, angle) for angle in angles])
    A, B, D = (np.tensordot(np.diff(z**n) / n, plies, 1) for n in (1, 2, 3))
    return np.block([[A, B], [B, D]])


def tsai_wu(stress):
    """The ratio of the wing ply under a stress in its own axes, with F12 = 0."""
    xt, xc, yt, yc, shear = STRENGTH
    b = (1 / xt - 1 / xc) * stress[0] + (1 / yt - 1 / yc) * stress[1]
    a = stress[0] ** 2 / (xt * xc) + stress[1] ** 2 / (yt * yc) + (stress[2] / shear) ** 2
    return (b + np.sqrt(b * b + 4 * a)) / 2
