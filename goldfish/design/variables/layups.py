"""The angles and the fractions of a laminate's plies, face by face."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.variables.base import (
    LinearLimits,
    Parameters,
    Variable,
    checked_bounds,
    large_turn,
)
from goldfish.design.variables.faces import (
    Unit,
    check_options,
    spread_over,
    steps_per_change,
    units_of,
)
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, by_face
from goldfish.mechanics.composites.layups import VariableLayup
from goldfish.mechanics.fields import Field
from goldfish.values import Floats

_LARGE_SHARE = 0.25
"""A large change of a fraction: all that one direction has in a quasi-isotropic laminate."""
_ROUND_OFF = 1e-9
"""Of a fraction."""


def laminate_field(
    shell: Shell, name: str, selection: Selection, variable: str
) -> tuple[Field, tuple[int, ...]]:
    """A design field of laminates, and some patches that must have it; by default all that do."""
    sections = shell.model.sections
    field = sections.field(name)
    owners = () if field is None else sections.owners[field]
    patches = owners if owners and selection is None else shell.geometry.indices(selection)
    lacking = sorted(set(patches) - set(owners))
    if field is None or lacking:
        raise ModelError(
            f"{variable} varies a Laminate, or the one that is the skin of a Stiffened panel, but "
            f"the section of {shell.geometry.label(*lacking)} has none. Leave such faces out of "
            "patches=, or give them one, such as Laminate(ply, [0])."
        )
    return field, patches


def _layups_in(record: Any) -> Iterator[VariableLayup]:
    if isinstance(record, VariableLayup):
        yield record
    elif is_dataclass(record):
        for attribute in fields(record):
            yield from _layups_in(getattr(record, attribute.name))


@dataclass(frozen=True)
class _Plies:
    """The laminate of one unit.

    Attributes:
        values: Of the field, for each group of plies.
        names: Of each group, such as ``"±45°"``.
        signs: How many signs of its angle each group has.
    """

    unit: Unit
    layup: VariableLayup
    values: Floats
    names: Sequence[str]
    signs: Floats


@dataclass(frozen=True)
class _OfPlies(Variable):
    """Base of those variables."""

    bounds: tuple[float, float]
    patches: Selection = None
    shared: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, type(self).__name__))
        check_options(self)

    def _laminates(self, shell: Shell, name: str) -> tuple[Field, list[_Plies]]:
        field, patches = laminate_field(shell, name, self.patches, type(self).__name__)
        faces = by_face(shell.geometry.pieces, patches)
        units = units_of(shell.geometry, faces, shared=self.shared)
        return field, [self._plies(shell, field, unit) for unit in units]

    def _plies(self, shell: Shell, field: Field, unit: Unit) -> _Plies:
        layups = [next(_layups_in(shell.model.sections.placed[k])) for k in unit.patches]
        signs = [_signs(layup) for layup in layups]
        values = unit.uniform(shell, field)
        if values is None or any(list(map(len, own)) != list(map(len, signs[0])) for own in signs):
            remedy = ", or leave shared= out" if self.shared else ""
            raise ModelError(
                f"The plies differ within {unit.label}, so {type(self).__name__} has no start "
                f"there. Give all of that the same {field.name}, in the same order{remedy}."
            )
        prefixes = ("±" if len(own) > 1 else "-" * (-1 in own) for own in signs[0])
        names = [f"{a}{angle:g}°" for a, angle in zip(prefixes, layups[0].angles, strict=True)]
        counts = np.array(list(map(len, signs[0])), float)
        return _Plies(unit, layups[0], values[: len(names)], names, counts)

    def _parameters(
        self,
        shell: Shell,
        field: Field,
        laminates: Sequence[_Plies],
        slopes: Sequence[Floats],
        large_change: float,
        limits: LinearLimits | None = None,
    ) -> Parameters:
        """With the `slopes` ``(groups, numbers)`` of each laminate's groups by its first ones."""
        units = [own.unit for own in laminates]
        counts = [own.shape[1] for own in slopes]
        padded = [np.pad(own, ((0, field.components - len(own)), (0, 0))) for own in slopes]
        to_nodes = sparse.kron(
            spread_over(shell.geometry, units), sparse.identity(field.components)
        )
        pairs = list(zip(laminates, counts, strict=True))
        noun = field.name.removesuffix("s")
        return Parameters(
            labels=[
                f"{noun} of the {name} plies of {own.unit.label}"
                for own, count in pairs
                for name in own.names[:count]
            ],
            start=np.concatenate([own.values[:count] for own, count in pairs]),
            lower=np.full(sum(counts), self.bounds[0]),
            upper=np.full(sum(counts), self.bounds[1]),
            scale=large_change * np.repeat(steps_per_change(shell, units), counts),
            field=field,
            patches=tuple(index for unit in units for index in unit.patches),
            baseline=shell.design[field],
            spread=sparse.csr_matrix(to_nodes @ sparse.block_diag(padded)),
            limits=limits,
        )


def _signs(layup: VariableLayup) -> list[set[int]]:
    """Those of the angles in each group."""
    groups = range(len(layup.angles))
    return [{own.sign for own in layup.stack if own.group == group} for group in groups]


@dataclass(frozen=True)
class PlyAngles(_OfPlies):
    """For each face, one variable for each magnitude of its plies' angles. The signs are kept.

    So ``[45, -45, 0]`` has two, in the order in which they first come.

    Attributes:
        bounds: The least and the greatest magnitude, in degrees.
        patches: Which patches, by index or name. Default: all that have a laminate.
        shared: Have one set for all of them.
    """

    def parameters(self, shell: Shell) -> Parameters:
        field, laminates = self._laminates(shell, "angles")
        slopes = [np.eye(len(own.values)) for own in laminates]
        return self._parameters(shell, field, laminates, slopes, large_turn(self.bounds))


@dataclass(frozen=True)
class PlyFractions(_OfPlies):
    """For each face, the part of the thickness at each angle. They sum to one, and ±θ stay equal.

    There is one variable for each magnitude of angle but the last, which takes what is left. Plies
    of one angle keep their proportions.

    Attributes:
        bounds: The least and the greatest part at any one angle, so at +θ and at -θ each.
        patches: Which patches, by index or name. Default: all that have a laminate.
        shared: Have one set for all of them.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.bounds
        if -np.inf < low < 0 or 1 < high < np.inf:
            raise ModelError(
                f"The bounds of PlyFractions are parts of the thickness, from 0 to 1, but are "
                f"{self.bounds}. For at least 10% at each angle, give (0.1, 1)."
            )
        object.__setattr__(self, "bounds", (max(low, 0.0), min(high, 1.0)))

    def parameters(self, shell: Shell) -> Parameters:
        field, found = self._laminates(shell, "fractions")
        laminates = [own for own in found if len(own.values) > 1]
        if not laminates:
            raise ModelError(
                "PlyFractions has nothing to vary, as each laminate has one magnitude of angle. "
                "Give it plies at further angles, or use PlyAngles."
            )
        for own in laminates:
            self._check_start(own)
        of_last = [-own.signs[None, :-1] / own.signs[-1] for own in laminates]
        slopes = [np.vstack([np.eye(row.size), row]) for row in of_last]
        last = np.array([own.values[-1] for own in laminates])
        labels = [f"the fraction of the {o.names[-1]} plies of {o.unit.label}" for o in laminates]
        matrix = sparse.block_diag(of_last)
        limits = LinearLimits(
            labels=[
                f"the {end} bound of {label}" for end in ("lower", "upper") for label in labels
            ],
            start=np.append(last - self.bounds[0], self.bounds[1] - last),
            matrix=sparse.vstack([matrix, -matrix], "csr"),
            sizes=np.full(2 * len(last), _LARGE_SHARE),
        )
        return self._parameters(shell, field, laminates, slopes, _LARGE_SHARE, limits)

    def _check_start(self, plies: _Plies) -> None:
        layup = plies.layup
        for group, name in enumerate(plies.names):
            pairs = zip(layup.stack, layup.shares, strict=True)
            excess = sum(own.sign * share for own, share in pairs if own.group == group)
            if plies.signs[group] > 1 and abs(excess) > _ROUND_OFF:
                raise ModelError(
                    f"PlyFractions keeps +θ and -θ equal, but the {name} plies of "
                    f"{plies.unit.label} start unequal. Give both the same fraction."
                )
        low, high = self.bounds
        if not low - _ROUND_OFF <= plies.values[-1] <= high + _ROUND_OFF:
            raise ModelError(
                f"The fraction of the {plies.names[-1]} plies of {plies.unit.label} starts at "
                f"{plies.values[-1]:.6g}, outside its bounds [{low:.6g}, {high:.6g}]. Widen the "
                "bounds or start within them."
            )
