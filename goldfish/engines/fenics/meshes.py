"""The DOLFIN meshes on which forms are assembled, and the maps from splines onto them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dolfin
import numpy as np
import ufl
from scipy import sparse

from goldfish.engines.fenics.lagrange import numerator_extraction, transfer
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Means, Sites, supplied_data
from goldfish.mechanics.fields import Field
from goldfish.mechanics.forms import Form, values_at
from goldfish.values import Floats, Ints

_WEIGHT_FUNCTION = "weight function"
"""The datum of a `PatchMesh` that is the denominator of its NURBS basis."""


class Piece(ABC):
    """A mesh that belongs to this process alone, with a DOLFIN function for each field.

    Attributes:
        kind: Pieces of one kind share their compiled forms.
        nodes: The control points that have an influence here.
        dx: The measure, without the area or length element.
        keys: What each DOLFIN coefficient stands for: the inverse of `function`.
    """

    kind: Hashable
    nodes: Ints
    mesh: Any
    dx: Any

    def __init__(self) -> None:
        self._spaces: dict[int, Any] = {}
        self._extractions: dict[int, sparse.csr_matrix] = {}
        self._functions: dict[Hashable, Any] = {}
        self.keys: dict[Any, Hashable] = {}

    @abstractmethod
    def _new_space(self, components: int) -> Any: ...

    @abstractmethod
    def _new_extraction(self, components: int) -> sparse.csr_matrix: ...

    @abstractmethod
    def _new_datum(self, name: str, side: int) -> Any: ...

    @abstractmethod
    def jet(self, field: Field, side: int) -> list[list[Any]]:
        """A field's jet as UFL expressions: rows of components."""

    @abstractmethod
    def set_datum(self, name: str, side: int, form: Form) -> None:
        """Give a datum the value that it has in a form."""

    @abstractmethod
    def part(self, function: Any, components: int, chosen: Sequence[int]) -> Any:
        """Some components of a function, shaped as a function with only those is."""

    def space(self, components: int) -> Any:
        """The function space of a field with so many components."""
        if components not in self._spaces:
            self._spaces[components] = self._new_space(components)
        return self._spaces[components]

    def extraction(self, components: int) -> sparse.csr_matrix:
        """From the flat coefficients on `nodes` to the degrees of freedom of that space."""
        if components not in self._extractions:
            self._extractions[components] = self._new_extraction(components)
        return self._extractions[components]

    def function(self, key: Any) -> Any:
        """The DOLFIN coefficient of a `Field`, or of a datum's ``(name, side)``."""
        if key not in self._functions:
            if isinstance(key, Field):
                self._functions[key] = dolfin.Function(self.space(key.components))
            else:
                self._functions[key] = self._new_datum(*key)
            self.keys[self._functions[key]] = key
        return self._functions[key]

    def datum(self, name: str, side: int) -> Any:
        """A datum as a UFL expression."""
        return self.function((name, side))

    def set_field(self, field: Field, coefficients: Floats | None) -> None:
        """Give a field the values of spline coefficients; `None` is zero."""
        if coefficients is None:
            self.function(field).vector().zero()
        else:
            own = coefficients[self.nodes]
            fill(self.function(field), self.extraction(own.shape[1]) @ own.ravel())

    def couplings(self) -> sparse.csr_matrix:
        """Which of `nodes` share a cell."""
        dofs = cell_dofs(self.space(3))
        entries = (np.ones(dofs.size), dofs.ravel(), np.arange(len(dofs) + 1) * dofs.shape[1])
        dofs_to_nodes = sparse.kron(sparse.identity(len(self.nodes)), np.ones((3, 1)))
        incidence = sparse.csr_matrix(entries) @ abs(self.extraction(3)) @ dofs_to_nodes
        return sparse.csr_matrix(incidence.T @ incidence)


def cell_dofs(space: Any) -> Ints:
    """The degrees of freedom of each cell, component after component."""
    dofmap = space.dofmap()
    return np.array([dofmap.cell_dofs(cell) for cell in range(space.mesh().num_cells())])


def fill(function: Any, values: Floats) -> None:
    """Set all degrees of freedom of a function."""
    function.vector().set_local(values)
    function.vector().apply("insert")


class PatchMesh(Piece):
    """Lagrange quadrilaterals on the knot spans of one patch, in its parameters."""

    def __init__(self, geometry: Geometry, index: int) -> None:
        super().__init__()
        self.index = index
        self.patch = geometry.patches[index]
        self.nodes = geometry.nodes([index])
        self._degree = max(self.patch.degree)
        self.kind = ("patch", self._degree)
        self.mesh = self._new_mesh(dolfin.CellType.Type.quadrilateral)
        # The rule has degree + 1 Gauss points each way, like that of the native engine.
        self.dx = ufl.dx(domain=self.mesh, degree=2 * self._degree + 1)
        self._numerators = numerator_extraction(self.patch)

    def _new_mesh(self, cell: Any) -> Any:
        """A uniform mesh of the unit square, with its lines moved to the knots."""
        mesh = dolfin.UnitSquareMesh.create(dolfin.MPI.comm_self, *self.patch.elements, cell)
        for column, breaks in zip(mesh.coordinates().T, self.patch.breaks, strict=True):
            column[:] = breaks[np.rint(column * (len(breaks) - 1)).astype(int)]
        return mesh

    def _new_space(self, components: int) -> Any:
        return dolfin.VectorFunctionSpace(self.mesh, "Q", self._degree, dim=components)

    def _places(self, space: Any, components: int) -> Ints:
        """The flat index of each degree of freedom in ``(Lagrange nodes, components)``."""
        dofs = cell_dofs(space).reshape(space.mesh().num_cells(), components, -1)
        places = np.empty(space.dim(), np.int64)
        places[dofs] = np.arange(components)[:, None]
        u, v = space.tabulate_dof_coordinates().T
        nodes_along_v = self._degree * self.patch.elements[1] + 1
        nodes = self._node_index(u, axis=0) * nodes_along_v + self._node_index(v, axis=1)
        return places + components * nodes

    def _node_index(self, parameters: Floats, axis: int) -> Ints:
        """Which Lagrange nodes along an axis lie at some parameters."""
        breaks = self.patch.breaks[axis]
        at_breaks = self._degree * np.arange(len(breaks))
        return np.rint(np.interp(parameters, breaks, at_breaks)).astype(int)

    def _new_extraction(self, components: int) -> sparse.csr_matrix:
        places = self._places(self.space(components), components)
        return sparse.kron(self._numerators, sparse.identity(components), "csr")[places]

    def _new_datum(self, name: str, side: int) -> Any:
        if name != _WEIGHT_FUNCTION:
            return dolfin.Constant(0.0)
        weight = dolfin.Function(self.space(1))
        fill(weight, self.extraction(1) @ np.ones(len(self.nodes)))
        return weight

    def interpolants(self, fields: Mapping[str, Floats]) -> list[Any]:
        """Functions from scalars or vectors at the Lagrange nodes.

        They live on triangles, since DOLFIN cannot evaluate a function on quadrilaterals.
        """
        mesh = self._new_mesh(dolfin.CellType.Type.triangle)
        result = []
        for name, values in fields.items():
            if values.ndim == 1:
                space = dolfin.FunctionSpace(mesh, "CG", self._degree)
            else:
                space = dolfin.VectorFunctionSpace(mesh, "CG", self._degree, dim=3)
            function = dolfin.Function(space, name=name)
            fill(function, values.ravel()[self._places(space, values[0].size)])
            result.append(function)
        return result

    def field(self, field: Field) -> Any:
        """A field as a UFL vector."""
        return self.function(field) / self.datum(_WEIGHT_FUNCTION, 0)[0]

    def jet(self, field: Field, side: int) -> list[list[Any]]:
        function = self.function(field)
        weight = self.datum(_WEIGHT_FUNCTION, 0)[0]
        values = [function[c] / weight for c in range(field.components)]
        rows = [values]
        for axes in ((0,), (1,), (0, 0), (0, 1), (1, 1)):
            rows.append([value.dx(*axes) for value in values])
        return rows

    def set_datum(self, name: str, side: int, form: Form) -> None:
        if name != _WEIGHT_FUNCTION:
            value = form.data[name]
            if isinstance(value, np.ndarray):
                value = value[self.index]
            self.datum(name, side).assign(value)

    def part(self, function: Any, components: int, chosen: Sequence[int]) -> Any:
        return ufl.as_vector([function[c] for c in chosen])


class QuadratureMesh(Piece):
    """An interval with one cell of unit length for each node of junctions, edges or points.

    A function on it holds the jets of a field at those nodes, and the formulas carry the weights.
    """

    def __init__(self, geometry: Geometry, where: Sites | Means) -> None:
        super().__init__()
        self._patch = where.patch
        self._supplied = supplied_data(geometry.atlas, where)
        self._rows_per_side = where.rows
        self._rows = where.rows * where.patch.shape[1]
        self.kind = ("quadrature", self._rows_per_side, self._rows)
        self.mesh = dolfin.IntervalMesh(dolfin.MPI.comm_self, len(where), 0.0, len(where))
        self.dx = ufl.dx(domain=self.mesh, degree=0)
        matrix = transfer(geometry, where)
        self.nodes = np.unique(matrix.indices).astype(np.int64)
        self._transfer = matrix[:, self.nodes]
        self._scalars = dolfin.FunctionSpace(self.mesh, "DG", 0)
        self._cells = np.argsort(cell_dofs(self._scalars).ravel())

    def _new_space(self, components: int) -> Any:
        return dolfin.VectorFunctionSpace(self.mesh, "DG", 0, dim=self._rows * components)

    def _new_extraction(self, components: int) -> sparse.csr_matrix:
        places = np.argsort(cell_dofs(self.space(components)).ravel())
        return sparse.kron(self._transfer, sparse.identity(components), "csr")[places]

    def _new_datum(self, name: str, side: int) -> Any:
        return dolfin.Function(self._scalars)

    def jet(self, field: Field, side: int) -> list[list[Any]]:
        function = self.function(field)
        count = field.components
        rows = range(self._rows_per_side * side, self._rows_per_side * (side + 1))
        return [[function[row * count + c] for c in range(count)] for row in rows]

    def set_datum(self, name: str, side: int, form: Form) -> None:
        values = self._supplied.get((name, side))
        if values is None:
            given = values_at(form.data[name], self._patch[:, side])
            values = np.broadcast_to(given, len(self._patch))
        fill(self.datum(name, side), values[self._cells])

    def part(self, function: Any, components: int, chosen: Sequence[int]) -> Any:
        return ufl.as_vector(
            [function[row * components + c] for row in range(self._rows) for c in chosen]
        )
