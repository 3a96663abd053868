"""Divides the patches and junctions among MPI ranks, each of which assembles only its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import get_ident
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from goldfish.engines.base import Engine
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import Field, Fields
from goldfish.mechanics.forms import AtSites, Domain, Form, Surface
from goldfish.runtime.ranks import ranks_of, together
from goldfish.values import Floats, Ints

T = TypeVar("T")


def owners(geometry: Geometry, ranks: int) -> Ints:
    """The rank of each patch: the largest go first, each to the rank with the least work.

    This is the longest-processing-time rule of Graham (SIAM J. Appl. Math. 17, 1969).
    """
    sizes = np.diff(geometry.offsets)
    work = np.zeros(ranks)
    owner = np.empty(len(sizes), np.int64)
    for patch in np.argsort(-sizes, kind="stable"):
        owner[patch] = work.argmin()
        work[owner[patch]] += sizes[patch]
    return owner


class ParallelEngine:
    """An `Engine` that sums another's results over all ranks. A curve goes with its first patch.

    Its `matrix` is this rank's part of the sum, which the solver completes.
    """

    def __init__(
        self,
        make: Callable[[Geometry, Sequence[Domain]], Engine],
        geometry: Geometry,
        domains: Sequence[Domain],
        comm: Any = None,
    ) -> None:
        self._arguments = make, geometry, domains, comm
        self._ranks = ranks_of(comm)
        self._thread = get_ident()
        self._owns_patch = owners(geometry, self._ranks.size) == self._ranks.rank
        self._shares: dict[Domain, Domain | None] = {}
        shares = [share for share in map(self._share, domains) if share is not None]
        self._engine = self._together(lambda: make(geometry, shares))

    def __reduce__(self) -> tuple[Any, ...]:
        return ParallelEngine, self._arguments

    def _share(self, domain: Domain) -> Domain | None:
        """This rank's share of a domain, if it has any."""
        if domain not in self._shares:
            if isinstance(domain, Surface):
                patches = tuple(patch for patch in domain.patches if self._owns_patch[patch])
                self._shares[domain] = Surface(patches) if patches else None
            else:
                points = np.flatnonzero(self._owns_patch[domain.patch[:, 0]])
                self._shares[domain] = domain[points] if len(points) else None
        return self._shares[domain]

    def _own_forms(self, forms: Sequence[Form]) -> list[Form]:
        """This rank's share of some forms."""
        if get_ident() != self._thread:  # the ranks would then meet in different calls
            raise ModelError(
                "A shell that is divided among MPI ranks can be used only by the thread that made "
                "it. Run the sweep in a plain loop, or on one rank."
            )
        own = []
        for form in forms:
            share = self._share(form.domain)
            if share is not None:
                data = {
                    name: self._own_datum(datum, form.domain) for name, datum in form.data.items()
                }
                own.append(replace(form, domain=share, data=data))
        return own

    def _own_datum(
        self, datum: float | Floats | AtSites, domain: Domain
    ) -> float | Floats | AtSites:
        if isinstance(datum, AtSites) and not isinstance(domain, Surface):
            return AtSites(datum.values[self._owns_patch[domain.patch[:, 0]]])
        return datum

    def reads(self, form: Form) -> frozenset[Field | str]:
        names = self._together(lambda: [self._engine.reads(own) for own in self._own_forms([form])])
        return frozenset().union(*self._ranks.allreduce(names))

    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        own = self._together(lambda: self._engine.value(self._own_forms(forms), fields))
        return float(sum(self._ranks.allgather(own)))

    def gradient(
        self, forms: Sequence[Form], fields: Fields, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        return self._summed(lambda: self._engine.gradient(self._own_forms(forms), fields, by))

    def gradients(
        self,
        forms: Sequence[Form],
        fields: Fields,
        by: Sequence[Field],
        stacks: Fields,
        negligible: float = 0.0,
    ) -> dict[Field, Floats]:
        return self._summed(
            lambda: self._engine.gradients(self._own_forms(forms), fields, by, stacks, negligible)
        )

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        return self._together(lambda: self._engine.matrix(self._own_forms(forms), fields))

    def _together(self, action: Callable[[], T]) -> T:
        return together(action, self._ranks)

    def _summed(self, own_parts: Callable[[], dict[Field, Floats]]) -> dict[Field, Floats]:
        """The sum of what each rank finds."""
        own = self._together(own_parts)
        totals: dict[Field, Floats] = {field: np.empty(part.shape) for field, part in own.items()}
        for field, total in totals.items():
            # A broadcast sum has the same bits everywhere, so all ranks take the same branches.
            self._ranks.Reduce(np.ascontiguousarray(own[field]), total)
            self._ranks.Bcast(total)
        return totals
