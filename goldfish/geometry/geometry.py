"""A set of patches, and how they are joined."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product
from numbers import Integral
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.junction import Junction, along_trace, seam_traces
from goldfish.geometry.search import Search
from goldfish.geometry.sites import Sites
from goldfish.splines.atlas import FIRST, Atlas, pack
from goldfish.splines.patch import Patch
from goldfish.splines.projection import project
from goldfish.splines.refinement import refine_patch
from goldfish.values import Floats, Immutable, Ints, counts, frozen, listing, positive, show, vector

Selection: TypeAlias = int | str | Patch | slice | Iterable[int | str | Patch] | None
"""Patches by index, by name or as objects; `None` is all of them."""

Elements: TypeAlias = int | Sequence[int] | Sequence[Sequence[int]] | None

_MOST_ELEMENTS = 5_000_000


def kept_selection(selection: Selection) -> Selection:
    """A selection that can be read twice, and that later changes to the user's list leave alone."""
    return tuple(selection) if isinstance(selection, list | np.ndarray | Iterator) else selection


class Geometry(Immutable):
    """The mid-surfaces of a structure. Junctions between them are found automatically.

    Args:
        patches: The surfaces. Their meshes need not match.
        tolerance: Patches closer than this are joined. The default is 1/2000 of the diagonal of
            the bounding box, and at most a tenth of the typical patch's width.
    """

    def __init__(self, patches: Iterable[Patch], tolerance: float | None = None) -> None:
        items = tuple(patches) if isinstance(patches, Iterable) else (patches,)
        if not items:
            raise ModelError("A Geometry needs at least one patch, but the list is empty.")
        for index, item in enumerate(items):
            if not isinstance(item, Patch):
                hint = " Unpack it: Geometry([*a, *b])." if isinstance(item, Geometry) else ""
                kind = type(item).__name__
                raise ModelError(f"Item {index} of a Geometry is a {kind}, not a Patch.{hint}")
        self.patches = items
        self._tolerance = None if tolerance is None else positive(tolerance, "The tolerance")
        self._slack = np.zeros(len(items))
        self._baseline: Geometry | None = None
        self._apart: frozenset[tuple[int, ...]] = frozenset()

    def __len__(self) -> int:
        return len(self.patches)

    def __iter__(self) -> Iterator[Patch]:
        return iter(self.patches)

    @overload
    def __getitem__(self, key: int | str) -> Patch: ...
    @overload
    def __getitem__(self, key: slice | list[int] | list[str] | range) -> "Geometry": ...
    def __getitem__(self, key: Selection) -> "Patch | Geometry":
        """One patch by index or name; or a new geometry of several, by slice or list."""
        if isinstance(key, Integral):
            return self.patches[int(key)]
        chosen = list(self.indices(key))
        if isinstance(key, str) and len(chosen) == 1:
            return self.patches[chosen[0]]
        subset = Geometry([self.patches[i] for i in chosen], self.tolerance)
        subset._slack = self._slack[chosen]
        kept = [pair for pair in self._apart if set(pair) <= set(chosen)]
        subset._apart = frozenset(tuple(sorted(map(chosen.index, pair))) for pair in kept)
        return subset

    def __repr__(self) -> str:
        extent = " x ".join(f"{x:.4g}" for x in self.bounds[1] - self.bounds[0])
        return f"<Geometry of {len(self)} patches, {extent}, area {self.area:.6g}>"

    @cached_property
    def atlas(self) -> Atlas:
        """The patches packed for compiled code."""
        return pack([(p.points, p.knots, p.degree, p.weights) for p in self.patches])

    @cached_property
    def offsets(self) -> Ints:
        """Patch `i` has the control points from ``offsets[i]`` up to ``offsets[i + 1]``."""
        return np.append(self.atlas.layout[:, FIRST], len(self.atlas.weights))

    def nodes(self, patches: Iterable[int]) -> Ints:
        """The numbers of the control points of some patches."""
        return np.concatenate([np.arange(*self.offsets[i : i + 2]) for i in patches])

    @cached_property
    def area(self) -> float:
        """The area of all patches."""
        return sum(patch.area for patch in self.patches)

    @cached_property
    def _net_boxes(self) -> Floats:
        return np.array([[p.points.min(axis=(0, 1)), p.points.max(axis=(0, 1))] for p in self])

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest corner ``(2, 3)`` of the box around the surfaces."""
        bounds = np.empty((2, 3))
        for (end, sign), axis in ((e, a) for e in enumerate((-1.0, 1.0)) for a in range(3)):
            nets, best = sign * self._net_boxes[:, end, axis], -np.inf
            for index in np.argsort(-nets):
                if nets[index] <= best + 1e-14 * abs(nets).max():
                    break
                best = max(best, sign * self.patches[index].extreme(axis, sign))
            bounds[end, axis] = sign * best
        return frozen(bounds)

    @property
    def size(self) -> float:
        """The diagonal of `bounds`."""
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def tolerance(self) -> float:
        """The largest gap across which patches are joined."""
        if self._tolerance is not None:
            return self._tolerance
        lengths = np.linalg.norm(self._net_boxes[:, 1] - self._net_boxes[:, 0], axis=1)
        widths = [p.area / length for p, length in zip(self, lengths, strict=True) if length > 0]
        if not any(widths):
            raise ModelError("The patches have no area. Check their control points.")
        return min(self.size / 2000, float(np.median([w for w in widths if w > 0])) / 10)

    @property
    def deviation(self) -> float:
        """How far refitting and the smoothing of kinks have moved the surfaces, at most."""
        return float(self._slack.max())

    @property
    def reach(self) -> float:
        """How far a surface may lie from where the user takes it to be."""
        return max(self.tolerance, 1e-7 * self.size) + self.deviation

    @cached_property
    def junctions(self) -> tuple[Junction, ...]:
        """The curves along which patches meet: on edges, parts of edges, or across faces."""
        if self._baseline is not None:
            old = [j for j in self._baseline.junctions if j.patches not in self._apart]
            return tuple(Junction.measured(self.atlas, j.nodes, j.outline) for j in old)
        search = Search(self.patches, self.atlas, self.tolerance, self._slack)
        traces = [t for t in search.traces() if tuple(sorted(t.patches)) not in self._apart]
        return tuple(along_trace(trace, self.patches, self.atlas) for trace in traces)

    def unjoined(self, first: Selection, second: Selection) -> "Geometry":
        """The geometry without the junctions between some patches and others, as at a slit."""
        pairs = {tuple(sorted(p)) for p in product(self.indices(first), self.indices(second))}
        if not any(junction.patches in pairs for junction in self.junctions):
            raise ModelError(f"Patches {first!r} and {second!r} are not joined. See .junctions.")
        result = self._with(self.patches)
        result._baseline, result._apart = self._baseline, self._apart | pairs
        return result

    def _with(self, patches: Iterable[Patch]) -> "Geometry":
        """The geometry with other versions of its patches."""
        result = Geometry(patches, self.tolerance)
        result._slack, result._apart = self._slack, self._apart
        return result

    @property
    def gap(self) -> float:
        """The largest gap of any junction."""
        return max((junction.gap for junction in self.junctions), default=0.0)

    @cached_property
    def seams(self) -> tuple[Junction, ...]:
        """The C0 lines inside patches, such as creases. They are coupled like junctions."""
        traces = [trace for i, patch in enumerate(self) for trace in seam_traces(i, patch)]
        lines = [trace for trace in traces if trace.length > 1e-7 * self.size]
        return tuple(along_trace(trace, self.patches, self.atlas) for trace in lines)

    def refine(
        self,
        degree: int | Sequence[int] = 3,
        size: float | None = None,
        elements: Elements = None,
    ) -> "Geometry":
        """Raise the degree and divide the elements, for analysis.

        A smooth patch keeps its shape exactly, and so its own knots and any higher degree.
        Kinks of up to 8° are smoothed by a fit; sharper ones stay, as rigid creases.

        Args:
            degree: One degree, or one each for u and v; at least 2.
            size: The longest side that an element may have.
            elements: In place of `size`: the elements of a patch, as one number, as two, or as
                a list of two for each patch.
        """
        return self._refined(degree, size, elements, refit=False)

    def refit(
        self,
        degree: int | Sequence[int] = 3,
        size: float | None = None,
        elements: Elements = None,
    ) -> "Geometry":
        """Like `refine`, but fit each patch with just this degree and these elements.

        This coarsens dense nets and lowers degrees. `deviation` tells how far the surfaces moved.
        """
        return self._refined(degree, size, elements, refit=True)

    def _refined(
        self, degree: object, size: float | None, elements: object, refit: bool
    ) -> "Geometry":
        degrees = counts(degree, 2, "The degree of a shell", least=2)
        if size is not None and elements is not None:
            raise ModelError("Give either size or elements, not both.")
        meshes: list[Any] = [elements] * len(self)
        if isinstance(elements, Sequence) and len(elements) == len(self):
            meshes = list(elements) if all(np.ndim(e) for e in elements) else meshes
        parts = [m if m is None else counts(m, 2, "The number of elements") for m in meshes]
        if size is not None:
            size = positive(size, "The element size")
            if self.area / size**2 > _MOST_ELEMENTS:
                raise ModelError(
                    f"size={size:g} would make {self.area / size**2:.2g} elements of a model that "
                    f"is {self.size:.4g} across. Give a larger size, or check the model's unit."
                )
        done = [refine_patch(p, degrees, size, n, refit) for p, n in zip(self, parts, strict=True)]
        result = self._with(patch for patch, _ in done)
        result._slack = self._slack + [moved for _, moved in done]
        if self._baseline is not None:
            for junction in self.junctions:
                both = list(junction.patches)
                result._slack[both] = np.maximum(result._slack[both], junction.gap / 2)
        return result

    def moved(self, points: Floats) -> "Geometry":
        """The geometry with other control points ``(nodes, 3)``, and the same junctions."""
        nets = np.split(points, self.offsets[1:-1])
        patches = [
            p.replace(points=n.reshape(p.points.shape)) for p, n in zip(self, nets, strict=True)
        ]
        result = self._with(patches)
        result._baseline = self._baseline or self
        return result

    def indices(self, selection: Selection) -> tuple[int, ...]:
        """The indices of the selected patches, in the order given and each once."""
        if selection is None or isinstance(selection, slice):
            chosen = list(range(len(self))[selection or slice(None)])
        else:
            single = isinstance(selection, str) or not isinstance(selection, Iterable)
            keys: Iterable[object] = [selection] if single else selection  # type: ignore[assignment]
            chosen = [index for key in keys for index in self._matches(key)]
        if not chosen:
            raise ModelError("The selection of patches is empty. Give indices or names, or None.")
        return tuple(dict.fromkeys(chosen))

    def _matches(self, key: object) -> list[int]:
        if (
            isinstance(key, Integral)
            and not isinstance(key, bool)
            and -len(self) <= int(key) < len(self)
        ):
            return [int(key) % len(self)]
        found = [i for i, p in enumerate(self) if p is key or (p.name and p.name == key)]
        if not found:
            names = listing(dict.fromkeys(repr(p.name) for p in self if p.name))
            by_name = f", or one of the names {names}" if names else ""
            raise ModelError(
                f"There is no patch {key!r}. Give an index from 0 to {len(self) - 1}{by_name}."
            )
        return found

    def label(self, *indices: int) -> str:
        """Patches as a message names them."""
        names = [f"{i} ({self[i].name!r})" if self[i].name else f"{i}" for i in map(int, indices)]
        return ("patch " if len(names) == 1 else "patches ") + listing(names)

    def nearest(self, point: Floats, patches: Selection = None) -> tuple[Sites, float]:
        """The point of the surfaces that is nearest to a point in space, and its distance."""
        outside = np.maximum(self._net_boxes[:, 0] - point, point - self._net_boxes[:, 1])
        least = np.linalg.norm(outside.clip(min=0), axis=1)
        best, distance = (0, np.zeros(2)), np.inf
        for index in sorted(self.indices(patches), key=least.__getitem__):
            if least[index] >= distance:
                break
            patch = self.patches[index]
            grid = np.stack(np.meshgrid(patch.samples(0, 16, 2), patch.samples(1, 16, 2)), -1)
            starts = grid.reshape(-1, 2)
            starts = starts[np.argsort(np.linalg.norm(patch(*starts.T) - point, axis=1))[:6]]
            targets = np.tile(point, (len(starts), 1))
            uv, found = project(self.atlas, np.full(len(starts), index), targets, starts)
            if found.min() < distance - 1e-12 * self.size:
                best, distance = (index, uv[found.argmin()]), float(found.min())
        return Sites.single(*best), distance

    def locate(
        self, point: ArrayLike, what: str, reach: float | None = None, patches: Selection = None
    ) -> Sites:
        """The surface point meant by `point`, which must be within `reach` of it.

        The default reach is 1/200 of the size, so that rounded coordinates are found.
        """
        target = vector(point, what)
        sites, distance = self.nearest(target, patches)
        if distance > (reach or max(self.size / 200, self.reach)):
            raise ModelError(
                f"{what} {show(target)} is not on the shell. The nearest point is "
                f"{show(sites.positions(self.atlas)[0])} on {self.label(sites.patch[0, 0])}, "
                f"{distance:.4g} away. Give a point of the undeformed mid-surface."
            )
        return sites
