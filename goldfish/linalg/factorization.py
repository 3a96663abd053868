"""A factorization is a value: it belongs to one matrix, and lasts for as long as it is held."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from scipy import sparse

from goldfish.values import Floats, Lock

Operator: TypeAlias = Callable[[Floats], Floats]
T = TypeVar("T")

PETSC_LOCK = Lock()
"""PETSc, and DOLFIN on top of it, may be used by only one thread at a time."""

ROUND_OFF_PIVOT = 1e-11
"""A pivot below this share of its diagonal entry has lost most of its digits, and so its sign."""

_MOST_SPARE = 2
"""Newton's method holds two factorizations at a time, and no analysis holds more for long."""


class SingularError(ArithmeticError):
    """The matrix has no inverse."""


class Inertia(NamedTuple):
    """How many eigenvalues of a symmetric matrix are negative, and how many positive.

    By Sylvester's law these are the signs of its pivots. So ``K - λ M`` has as many negative ones
    as there are modes below λ: the Sturm sequence check (Bathe, Finite Element Procedures, 1996).
    """

    negative: int
    positive: int


class Factorization(ABC):
    """The factors of one matrix, restricted to the free unknowns."""

    @abstractmethod
    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        """Solve for a vector of the free unknowns, or for columns of such."""

    def inverse_product(self, left: sparse.spmatrix, right: sparse.spmatrix) -> Floats | None:
        """``leftᵀ K⁻¹ right`` for sparse columns, if there is a faster way than to solve."""
        return None

    @property
    @abstractmethod
    def inertia(self) -> Inertia | None:
        """That of a symmetric matrix; `None` for any other."""

    @property
    def negative_pivots(self) -> int:
        """How many there are. If the matrix is not symmetric, only their parity is certain to be
        that of its negative eigenvalues."""
        assert self.inertia is not None
        return self.inertia.negative

    @abstractmethod
    def is_stable(self) -> bool:
        """Whether no pivot is negative by more than round-off."""


class Solver(Protocol):
    """Factorizes matrices of 3 x 3 blocks that all store the same entries in the same order.

    It keeps only what their pattern decides, so that no result depends on an earlier matrix.
    """

    def factorize(self, matrix: sparse.spmatrix, *, symmetric: bool) -> Factorization:
        """The factors of any matrix, or a `SingularError`."""

    def cholesky(self, matrix: sparse.spmatrix) -> Factorization | None:
        """Those of a symmetric matrix if it is positive definite, which is soon seen if not."""


class Pool(Generic[T]):
    """Keeps the storage of dropped factorizations for later ones.

    Fresh memory costs a page fault for each 4 kB, which would add a good part of a factorization.
    """

    def __init__(self, make: Callable[[], T], most: int = _MOST_SPARE) -> None:
        self._make = make
        self._most = most
        self._spare: list[T] = []

    def take(self) -> T:
        """Storage that nobody else uses, with any content."""
        try:
            return self._spare.pop()
        except IndexError:
            return self._make()

    def give_back(self, storage: T) -> None:
        """Take in storage that is no longer used."""
        if len(self._spare) < self._most:
            self._spare.append(storage)
