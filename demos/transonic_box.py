"""The box of the Simple Transonic Wing, built or read from its CAD file, for demos to import.

The wing is that of Gray and Martins, AIAA 2024-2775. Lengths are in metres.
"""

import os

import numpy as np

import goldfish as gf

SEMISPAN, TIP_LEADING_EDGE, ROOT_CHORD, TIP_CHORD = 14.0, 7.5, 5.0, 1.5
ROOT, SIDE_OF_BODY, TIP = 0.001, 1.5, 13.999
"""The y of the first rib, of the supported one, and of the last."""
SPARS = (0.15, 0.65)
"""Chord fractions outboard of the side of body. Inboard of it, the spars are unswept."""

# Rows of x, upper z and lower z, from Cook, McDonald and Firmin, AGARD AR-138, 1979: the nose, the
# trailing edge, and the stations that the box covers, from 15% to 76% of the chord.
RAE_2822 = (
    (0.000000, 0.000000, 0.000000),
    (0.146447, 0.045457, -0.045610),
    (0.164221, 0.047729, -0.047773),
    (0.182803, 0.049874, -0.049805),
    (0.202150, 0.051885, -0.051694),
    (0.222215, 0.053753, -0.053427),
    (0.242949, 0.055470, -0.054994),
    (0.264302, 0.057026, -0.056376),
    (0.286222, 0.058414, -0.057547),
    (0.308658, 0.059629, -0.058459),
    (0.331555, 0.060660, -0.059046),
    (0.354858, 0.061497, -0.059236),
    (0.378510, 0.062133, -0.058974),
    (0.402455, 0.062562, -0.058224),
    (0.426635, 0.062779, -0.056979),
    (0.450991, 0.062774, -0.055257),
    (0.475466, 0.062530, -0.053099),
    (0.500000, 0.062029, -0.050563),
    (0.524534, 0.061254, -0.047719),
    (0.549009, 0.060194, -0.044642),
    (0.573365, 0.058845, -0.041397),
    (0.597545, 0.057218, -0.038043),
    (0.621490, 0.055344, -0.034631),
    (0.645142, 0.053258, -0.031207),
    (0.668445, 0.050993, -0.027814),
    (0.691342, 0.048575, -0.024495),
    (0.713778, 0.046029, -0.021289),
    (0.735698, 0.043377, -0.018232),
    (0.757051, 0.040641, -0.015357),
    (0.777785, 0.037847, -0.012690),
    (1.000000, 0.000000, 0.000000),
)


def built() -> gf.Geometry:
    """The box with 111 faces. The normals of its skins and spars point outward."""
    y = np.array([ROOT, SIDE_OF_BODY, TIP])
    leading_edge = TIP_LEADING_EDGE * y / SEMISPAN
    chord = ROOT_CHORD + (TIP_CHORD - ROOT_CHORD) * y / SEMISPAN
    spar_x = leading_edge[1] + chord[1] * np.array(SPARS)
    root_spars = (spar_x - leading_edge[0]) / chord[0]
    ribs = np.union1d(np.linspace(ROOT, SIDE_OF_BODY, 4), np.linspace(SIDE_OF_BODY, TIP, 20))
    ordinates = np.array(RAE_2822)
    return gf.wing_box(
        planform=np.column_stack([y, leading_edge, chord]),
        airfoil=np.vstack([ordinates[::-1, [0, 1]], ordinates[1:, [0, 2]]]),
        spars=np.array([root_spars, SPARS, SPARS]),
        ribs=(ribs - ROOT) / (TIP - ROOT),
    )


def from_file(path: str | os.PathLike[str], unit: str = "m") -> gf.Geometry:
    """The box in the benchmark's file. The normals of both its skins point down.

    That file is labelled in inches, but its numbers are metres.
    """
    return gf.read_cad(path, unit=unit)


def parts(box: gf.Geometry) -> dict[str, list[int]]:
    """The face numbers of "upper skin", "lower skin", "spars" and "ribs", in either box."""
    numbers: dict[str, list[int]] = {"upper skin": [], "lower skin": [], "spars": [], "ribs": []}
    for number, face in enumerate(box.faces):
        patch = box.patches[face.patches[0]]
        skin = "upper skin" if patch(0.5, 0.5)[2] > 0 else "lower skin"
        axis = abs(patch.normal(0.5, 0.5)).argmax()
        numbers[("spars", "ribs", skin)[axis]].append(number)
    return numbers


def is_outboard(box: gf.Geometry, face: int) -> bool:
    """Whether a face lies beyond the supported rib."""
    return bool(box.patches[box.faces[face].patches[0]](0.5, 0.5)[1] > SIDE_OF_BODY)
