"""Assembly by DOLFIN in the Lagrange basis, and Lagrange extraction to the spline basis.

With the extraction matrix M of `lagrange`, a vector f becomes Mᵀ f and a matrix K becomes Mᵀ K M.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import dolfin
import numpy as np
from petsc4py import PETSc
from scipy import sparse

from goldfish.engines.base import one_by_one
from goldfish.engines.fenics.forms import Compiled, compiled, functional
from goldfish.engines.fenics.meshes import PatchMesh, Piece, QuadratureMesh
from goldfish.geometry.patches.geometry import Geometry
from goldfish.linalg.factorization import PETSC_LOCK
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Field, Fields
from goldfish.mechanics.forms import Domain, Form, Surface
from goldfish.values import Floats, Ints


class _ExtractedMatrix:
    """Mᵀ K M on one piece. Its PETSc matrices are made once, as petsc4py 3.18 hoards old ones.

    Attributes:
        places: Where its entries stand in the engine's flat blocks, once that is known.
    """

    def __init__(self, piece: Piece) -> None:
        matrix = piece.extraction(3)
        matrix.sort_indices()
        stored = (
            matrix.indptr.astype(PETSc.IntType),
            matrix.indices.astype(PETSc.IntType),
            matrix.data,
        )
        self._extraction = PETSc.Mat().createAIJ(matrix.shape, csr=stored, comm=PETSc.COMM_SELF)
        self._lagrange = dolfin.PETScMatrix(dolfin.MPI.comm_self)
        self._spline: Any = None
        self.places: Ints | None = None

    def assemble(self, form: Any) -> tuple[Ints, Ints, Floats]:
        """The matrix of a bilinear form in the spline basis, as CSR arrays."""
        dolfin.cpp.fem.Assembler().assemble(self._lagrange, form)
        self._spline = self._lagrange.mat().PtAP(self._extraction, self._spline)
        return self._spline.getValuesCSR()


class FenicsEngine:
    """An `Engine` on legacy FEniCS. Threads take turns, as they share its coefficients.

    Args:
        geometry: Gives the basis.
        domains: All that couples control points: the patches and their junctions.
    """

    def __init__(self, geometry: Geometry, domains: Sequence[Domain]) -> None:
        self._geometry = geometry
        self._domains = domains
        self._nodes = int(geometry.offsets[-1])
        self._meshes: dict[object, Piece] = {}
        self._forms: dict[tuple[Compiled, Piece], Any] = {}
        self._vectors: dict[tuple[Piece, int], Any] = {}
        self._matrices: dict[Piece, _ExtractedMatrix] = {}
        with PETSC_LOCK:  # frees the PETSc objects of engines that are gone
            PETSc.garbage_cleanup(PETSc.COMM_SELF)

    def __reduce__(self) -> tuple[Any, ...]:
        return FenicsEngine, (self._geometry, self._domains)

    def _pieces(self, domain: Domain) -> list[Piece]:
        """The meshes of a domain: one for each patch of a surface, and else a single one."""
        if isinstance(domain, Surface):
            for index in domain.patches:
                if index not in self._meshes:
                    self._meshes[index] = PatchMesh(self._geometry, index)
            return [self._meshes[index] for index in domain.patches]
        if domain not in self._meshes:
            self._meshes[domain] = QuadratureMesh(self._geometry, domain)
        return [self._meshes[domain]]

    def _prepared(
        self, forms: Sequence[Form], fields: Fields, *by: tuple[Field, ...]
    ) -> Iterator[tuple[Piece, Any, float]]:
        """Each form on each of its pieces, with its coefficients set; and its scale."""
        for form in forms:
            for piece in self._pieces(form.domain):
                code = compiled(form, piece, by)
                if code is None:
                    continue
                for key in code.keys:
                    if isinstance(key, Field):
                        piece.set_field(key, fields.get(key))
                    else:
                        name, side = key
                        piece.set_datum(name, side, form)
                if (code, piece) not in self._forms:
                    self._forms[code, piece] = code.on(piece)
                yield piece, self._forms[code, piece], form.scale

    @PETSC_LOCK
    def reads(self, form: Form) -> frozenset[Field | str]:
        if not form.raw:
            return form.reads()
        keys = []
        for piece in self._pieces(form.domain):
            term = functional(form, piece)
            if term is not None:
                keys += [piece.keys.get(coefficient) for coefficient in term.coefficients()]
        return frozenset(key for key in keys if isinstance(key, Field))

    @PETSC_LOCK
    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        total = 0.0
        for _, form, scale in self._prepared(forms, fields):
            scalar = dolfin.cpp.la.Scalar(dolfin.MPI.comm_self)
            dolfin.cpp.fem.Assembler().assemble(scalar, form)
            total += scale * scalar.get_scalar_value()
        return total

    @PETSC_LOCK
    def gradient(
        self, forms: Sequence[Form], fields: Fields, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        ends = np.cumsum([field.components for field in by]).tolist()
        count = ends[-1]
        out = np.zeros((self._nodes, count))
        for piece, form, scale in self._prepared(forms, fields, tuple(by)):
            if (piece, count) not in self._vectors:
                self._vectors[piece, count] = dolfin.PETScVector(dolfin.MPI.comm_self)
            vector = self._vectors[piece, count]
            dolfin.cpp.fem.Assembler().assemble(vector, form)
            extracted = vector.get_local() @ piece.extraction(count)
            out[piece.nodes] += scale * extracted.reshape(-1, count)
        return dict(zip(by, np.split(out, ends[:-1], axis=1), strict=True))

    def gradients(
        self,
        forms: Sequence[Form],
        fields: Fields,
        by: Sequence[Field],
        stacks: Fields,
        negligible: float = 0.0,
    ) -> dict[Field, Floats]:
        return one_by_one(lambda own: self.gradient(forms, own, by), fields, stacks)

    @cached_property
    def _pairs(self) -> Ints:
        """The coupled pairs of control points, each as ``row * nodes + column``, sorted."""
        keys = [np.zeros(0, np.int64)]
        for domain in self._domains:
            for piece in self._pieces(domain):
                pairs = piece.couplings().tocoo()
                keys.append(piece.nodes[pairs.row] * self._nodes + piece.nodes[pairs.col])
        return np.unique(np.concatenate(keys))

    @PETSC_LOCK
    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        blocks = np.zeros((len(self._pairs), 3, 3))
        for piece, form, scale in self._prepared(forms, fields, (TEST,), (DISPLACEMENT,)):
            if piece not in self._matrices:
                self._matrices[piece] = _ExtractedMatrix(piece)
            extracted = self._matrices[piece]
            starts, columns, values = extracted.assemble(form)
            if extracted.places is None:
                extracted.places = self._places(piece, starts, columns)
            blocks.ravel()[extracted.places] += scale * values
        starts = np.searchsorted(self._pairs, np.arange(self._nodes + 1) * self._nodes)
        entries = (blocks, self._pairs % self._nodes, starts)
        return sparse.bsr_matrix(entries, shape=(3 * self._nodes, 3 * self._nodes))

    def _places(self, piece: Piece, starts: Ints, columns: Ints) -> Ints:
        """Where the entries of a piece's CSR matrix stand in the flat 3 x 3 blocks of `_pairs`."""
        rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        keys = piece.nodes[rows // 3] * self._nodes + piece.nodes[columns // 3]
        return 9 * np.searchsorted(self._pairs, keys) + 3 * (rows % 3) + columns % 3
