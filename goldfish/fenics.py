"""Your own UFL terms in a shell with ``engine="fenics"``, and results as DOLFIN functions.

A term is a function that takes the `PatchFields` of one patch and returns an integral over it.
Its gradients by shape and thickness are exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.design.measures.base import Integrated, Measure
from goldfish.design.responses.algebra import Quantity
from goldfish.errors import MissingDependencyError, ModelError
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import DISPLACEMENT, POSITION, THICKNESS
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.loads import Load
from goldfish.runtime.ranks import INSTALL
from goldfish.values.snapshots import snapshot

try:
    from goldfish.engines.fenics.fields import PatchFields
    from goldfish.engines.fenics.meshes import PatchMesh
except ImportError as error:
    raise MissingDependencyError(
        f"goldfish.fenics needs legacy FEniCS ({error}). {INSTALL}"
    ) from error

__all__ = ["Energy", "Functions", "Objective", "PatchFields", "Work", "functions", "patch_fields"]


@dataclass(frozen=True, repr=False)
class _Term:
    """The user's UFL `form`, integrated over some `patches` or by default over all."""

    form: Callable[[PatchFields], Any]
    patches: Selection = None

    def __post_init__(self) -> None:
        if not callable(self.form) or hasattr(self.form, "integrals"):
            raise ModelError(
                f"{type(self).__name__} needs a function of a patch's fields, as in "
                "lambda p: p.displacement[2] ** 2 * p.dx."
            )
        object.__setattr__(self, "form", snapshot(self.form))
        object.__setattr__(self, "patches", kept_selection(self.patches))

    def _on(self, geometry: Geometry) -> Form:
        surface = Surface(geometry.indices(self.patches))
        return Form(lambda fields: self.form(fields), surface, raw=True)


@dataclass(frozen=True)
class Energy(_Term, Load):
    """A stored energy, such as a foundation's. List it among the loads.

    It does not count in `InternalEnergy` or `Compliance`, and is not scaled in load steps.
    """

    is_potential: ClassVar[bool] = True

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        return self._on(geometry).variation().scaled(-1)


@dataclass(frozen=True)
class Work(_Term, Load):
    """A load, as its virtual work: an integral that is linear in ``p.test``."""

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        return self._on(geometry)


@dataclass(frozen=True, repr=False)
class Objective(_Term, Quantity):
    """A response, to minimize or to limit. `case` and `positive` are as for `Integral`."""

    case: str | None = None
    positive: bool = False

    @property
    def is_positive(self) -> bool:
        return self.positive

    def measure(self, shell: Shell) -> Measure:
        return Integrated.of_users(shell.model, self._on(shell.geometry), self.case, "Objective")


def patch_fields(source: Shell | Solution) -> list[PatchFields]:
    """The UFL fields of each patch, holding a solution's values, for `dolfin.assemble`.

    For a shell, the displacement is zero.
    """
    shell = source.shell if isinstance(source, Solution) else source
    fields = dict(shell.design)
    if isinstance(source, Solution):
        fields[DISPLACEMENT] = source.coefficients
    meshes = [PatchMesh(shell.geometry, index) for index in range(len(shell.geometry))]
    for mesh in meshes:
        for field in (POSITION, THICKNESS, DISPLACEMENT):
            mesh.set_field(field, fields.get(field))
    return [PatchFields(mesh) for mesh in meshes]


class Functions(NamedTuple):
    """The results on one patch, as DOLFIN functions of its parameters u and v.

    On a laminate or a stiffened panel, `von_mises` is NaN.
    """

    position: Any
    displacement: Any
    thickness: Any
    von_mises: Any


def functions(solution: Solution) -> list[Functions]:
    """The results on each patch, interpolated at the Lagrange nodes. Either engine will do."""
    return [_patch_functions(solution, index) for index in range(len(solution.shell.geometry))]


def _patch_functions(solution: Solution, index: int) -> Functions:
    shell = solution.shell
    sites = lagrange_sites(shell.geometry, [index])
    has_von_mises = shell.model.sections.has_von_mises[index]
    values = {
        "position": sites.positions(shell.geometry.atlas),
        "displacement": solution.displacements(sites),
        "thickness": field_at(shell.model, shell.design[THICKNESS], sites)[:, 0],
        "von_mises": solution.stresses(sites) if has_von_mises else np.full(len(sites), np.nan),
    }
    return Functions(*PatchMesh(shell.geometry, index).interpolants(values))
