"""Buckling and vibration of a model that is one half of a mirrored structure.

Each mode of the whole is symmetric or antisymmetric about the mirror plane, and a half shows only
one kind. A load under which it buckles in either is symmetric, and so is its prestress.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.statics.rigid import free_motions
from goldfish.errors import warn
from goldfish.geometry.regions.regions import at
from goldfish.mechanics.supports import Antisymmetry, Pin, Support, Symmetry
from goldfish.values import call_of, listing

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell

_NO_FORCE = 1e-9
"""A nodal force below this share of the largest is round-off."""
_LOADED_SHARE = 0.5
"""A load lies along a support if it reaches more than this share of its control points. One on an
edge that only ends in the mirror plane reaches a single one."""
_FREE_AXIS = 1 - 1e-6
"""A unit translation is free if its projection onto the free motions is this long."""


def warn_of_hidden_modes(shell: Shell, what: str) -> None:
    """Warn if `what` has only the symmetric modes, and the user shows no sign of knowing that."""
    planes = [call_of(support) for support in shell.supports if isinstance(support, Symmetry)]
    if planes and not any(isinstance(support, Antisymmetry) for support in shell.supports):
        warn(
            f"{what} has only the modes that are symmetric about {listing(planes)}. The whole "
            "structure has antisymmetric ones too, which may be lower. To find them, put "
            "Antisymmetry in place of Symmetry, on each plane and on each set of planes."
        )


def buckling_pair(shell: Shell, case: Case) -> tuple[Shell, Shell]:
    """The shell that takes the prestress, and the one that buckles: mostly one and the same."""
    mirrored = [_for_prestress(shell, case, support) for support in shell.supports]
    if all(new is old for new, old in zip(mirrored, shell.supports, strict=True)):
        return shell, shell
    pins = _pins_against_sliding(shell)
    buckling = shell.restated(supports=[*shell.supports, *pins]) if pins else shell
    return shell.restated(supports=mirrored), buckling


def _for_prestress(shell: Shell, case: Case, support: Support) -> Support:
    """The support that takes this one's place under the symmetric load."""
    if isinstance(support, Antisymmetry) and not _carries_section_forces(shell, case, support):
        return Symmetry(support.region, support.normal)
    return support


def _carries_section_forces(shell: Shell, case: Case, support: Antisymmetry) -> bool:
    """Whether a line load pushes on the mirror plane: the other half's force, given by hand."""
    model = shell.model
    lines = [form for form in model.cases[case].external_work if form.kind == "edge"]
    if not lines:
        return False
    nodes = model.restraints[shell.supports.index(support)].nodes
    if not len(nodes):
        return False
    forces = abs(model.forces(lines, shell.design))
    loaded = forces[nodes, "xyz".index(support.normal)] > _NO_FORCE * forces.max()
    return bool(loaded.mean() > _LOADED_SHARE)


def _pins_against_sliding(shell: Shell) -> list[Support]:
    """Pins for the translations that only the symmetry held. They change no mode."""
    pins: list[Support] = []
    for part, basis in free_motions(shell.model, shell.design):
        is_free = np.linalg.norm(basis[:3], axis=1) > _FREE_AXIS
        components = "".join("xyz"[axis] for axis in np.flatnonzero(is_free))
        if components:
            corner = shell.origin.geometry.patches[part.patches[0]].points[0, 0]
            pins.append(Pin(at(*corner), components))
    return pins
