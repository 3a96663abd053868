"""The numbers of a variable that has one for each face, as a response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.design.measures.base import Detail, Measure, Pieces
from goldfish.design.responses.algebra import Quantity, face_label
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, by_face
from goldfish.mechanics.fields import THICKNESS, Field
from goldfish.values import Floats, Ints, listing


def patches_with(shell: Shell, name: str, selection: Selection) -> tuple[int, ...]:
    """Some patches, whose sections must have a design field; by default all that have it."""
    sections = shell.model.sections
    if Field(name) not in sections.properties:
        known = listing(repr(field.name) for field in sections.properties)
        remedy = f"Give one of {known}" if known else "They have none"
        raise ModelError(
            f"No section of this shell has the design field {name!r}. {remedy}; for the thickness, "
            "use PatchThickness, and for a laminate PlyAngles or PlyFractions."
        )
    owners = sections.owners[Field(name)]
    patches = owners if selection is None else shell.geometry.indices(selection)
    lacking = sorted(set(patches) - set(owners))
    if lacking:
        raise ModelError(
            f"The section of {shell.geometry.label(*lacking)} has no design field {name!r}. Leave "
            "such faces out of patches=."
        )
    return patches


class _Mean(Measure):
    """That of a field's coefficients at some control points."""

    cases = ()

    def __init__(self, field: Field, nodes: Ints) -> None:
        self._field = field
        self._nodes = nodes

    @property
    def family(self) -> object:
        return self._field

    def value(self, statics: Statics, displacement: Floats) -> float:
        return float(statics.design[self._field][self._nodes, 0].sum() / len(self._nodes))

    def pieces(
        self,
        members: Sequence[Measure],
        statics: Statics,
        displacement: Floats,
        by: Sequence[Field],
        detail: Detail,
    ) -> Pieces:
        count = len(members)
        partials = {}
        if self._field in by:
            nodes = [member._nodes for member in members if isinstance(member, _Mean)]
            sizes = np.array(list(map(len, nodes)))
            entries = (
                np.repeat(1 / sizes, sizes),
                np.concatenate(nodes),
                np.append(0, sizes.cumsum()),
            )
            partials[self._field] = sparse.csc_matrix(entries, shape=(len(displacement), count))
        return Pieces(np.arange(count), np.full(count, np.nan), np.ones(count), partials)


@dataclass(frozen=True, repr=False)
class FaceValues(Quantity):
    """The thickness or a section's design field on each face; or one number, if it is `shared`."""

    name: str
    patches: Selection = None
    shared: bool = False

    @property
    def is_positive(self) -> bool:
        return self.name == THICKNESS.name

    def _patches(self, shell: Shell) -> tuple[int, ...]:
        if self.name == THICKNESS.name:
            return shell.geometry.indices(self.patches)
        return patches_with(shell, self.name, self.patches)

    def measure(self, shell: Shell) -> Measure:
        return _Mean(Field(self.name), shell.geometry.nodes(self._patches(shell)))

    def measures(self, shell: Shell) -> dict[str, Measure]:
        if self.shared:
            return super().measures(shell)
        geometry = shell.geometry
        return {
            face_label(geometry, face): _Mean(Field(self.name), geometry.nodes(own))
            for face, own in by_face(geometry.pieces, self._patches(shell)).items()
        }

    def __repr__(self) -> str:
        return self.name
