"""Restates each face and shell of an IGES file in a frame of its own, and checks its loops."""

from typing import NamedTuple

import numpy as np

from goldfish.cad.iges.entities import DamageError, Entity, Model, reals
from goldfish.cad.iges.geometry import joined_traces, restated, traces, with_restated_parts
from goldfish.cad.iges.kinds import CURVES, SHELLS, SURFACES, Kind
from goldfish.cad.iges.nets import layout_of, within_range
from goldfish.cad.iges.placements import IDENTITY, is_identity, matrix_at
from goldfish.cad.loops import extent_of, is_closed
from goldfish.values import Floats

_UNKNOWN = np.zeros((0, 3))
"""The points of a loop of which none are known."""

_SURFACE = 2
_IN_PARAMETERS = 3
_IN_SPACE = 4
_PREFERENCE = 5
"""The parameters of a curve on a surface (142): SPTR, BPTR, CPTR and PREF (IGES 5.3, 4.32)."""

_EDGE_SIZE = 5
"""The parameters of one edge in a list (504): its curve, and for each end a list and a vertex."""

_SEAM_GAP = 1e-3
"""Poles and seams are drawn far closer than this share of their surface's extent."""


class Face(NamedTuple):
    """A face for OpenCASCADE.

    Attributes:
        source: The pointer to the file's own entity.
        pointer: That to its restatement; 0 if there is a `fault`.
        frame: The map from the restatement to the space of what holds the body.
        loops: Points of each loop, as in `Request`.
    """

    source: int
    pointer: int
    frame: Floats = IDENTITY
    loops: tuple[Floats, ...] = ()
    fault: str = ""


class Body(NamedTuple):
    """What OpenCASCADE transfers in one go, or 0 for nothing; its faces; and its own map."""

    pointer: int
    faces: list[Face]
    frame: Floats = IDENTITY


class Bodies:
    """Makes the bodies of a model, and adds to the model what they need."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._edge_lists: dict[int, tuple[int, list[str]]] = {}

    def body(self, pointer: int) -> Body:
        """The body of a face, a shell or a solid."""
        if self._model.peek(pointer).kind not in SHELLS:
            face = self._face(pointer)
            return Body(face.pointer, [face])
        try:
            if self._model.peek(pointer).kind == Kind.SHELL:
                return self._shell(pointer)
            return self._solid(pointer)
        except DamageError as error:
            return Body(0, [_faulty(pointer, error)])

    def _solid(self, pointer: int) -> Body:
        """A manifold solid (186): its outer shell, and then those of its voids."""
        with self._model.reading(pointer) as solid:
            frame = matrix_at(self._model, solid.matrix)
            indices = [1, *solid.span(4, solid.integer(3), 2)]
            shells = {k: self._shell(solid.integer(k)) for k in indices}
        faces = [
            face._replace(frame=shell.frame @ face.frame)
            for shell in shells.values()
            for face in shell.faces
        ]
        new = solid.changed({k: shell.pointer for k, shell in shells.items()})
        return Body(self._model.add(new), faces, frame)

    def _shell(self, pointer: int) -> Body:
        """A shell (514) of those of its faces that have no fault."""
        with self._model.reading(pointer, {Kind.SHELL}) as shell:
            frame = matrix_at(self._model, shell.matrix)
            faces = [self._face(child, {Kind.FACE}) for child in shell.children()]
            # Each face is listed with its orientation flag.
            pairs = [
                (str(face.pointer), str(shell.integer(3 + 2 * k)))
                for k, face in enumerate(faces)
                if face.pointer
            ]
        parameters = [str(shell.kind), str(len(pairs)), *(text for pair in pairs for text in pair)]
        new = shell.changed({})._replace(parameters=parameters)
        return Body(self._model.add(new), faces, frame)

    def _face(self, pointer: int, kinds: set[int] | None = None) -> Face:
        """Any entity that is a face, restated; if it is damaged, a face with that fault."""
        try:
            with self._model.reading(pointer, kinds) as entity:
                frame = matrix_at(self._model, entity.matrix)
                if entity.kind in (Kind.BOUNDED_SURFACE, Kind.TRIMMED_SURFACE):
                    new, inner, loops = self._trimmed(entity)
                    frame = frame @ inner
                elif entity.kind == Kind.FACE:
                    new, loops = self._brep_face(entity)
                elif entity.kind == Kind.ASSOCIATIVITY:
                    new, loops = self._perforated(entity)
                else:
                    new = within_range(with_restated_parts(self._model, entity))
                    new = new.changed({}) if new.matrix else new
                    bounded = new.kind == Kind.PLANE and new.integer(5)
                    loops = [self._closed([new.integer(5)])] if bounded else []
        except DamageError as error:
            return _faulty(pointer, error)
        # A surface that others refer to is copied, as OpenCASCADE heals it in place.
        same = new == entity and entity.kind in SURFACES and not entity.subordinate
        return Face(pointer, pointer if same else self._model.add(new), frame, tuple(loops))

    def _trimmed(self, face: Entity) -> tuple[Entity, Floats, list[Floats]]:
        """A bounded (143) or trimmed (144) surface in its base's frame, that frame, its loops."""
        model = self._model
        if face.kind == Kind.BOUNDED_SURFACE:
            base_index = 2
            indices = list(face.span(4, face.integer(3)))
            whole = not indices
        else:
            base_index = 1
            # Some programs give the outer loop, and yet say that it is the surface's own outline.
            whole = not face.integer(4)
            if whole and face.integer(2):
                raise DamageError("the pointer to its outer loop is missing")
            indices = [*([] if whole else [4]), *face.span(5, face.integer(3))]
        base = face.integer(base_index)
        with model.reading(base, SURFACES) as surface:
            frame = matrix_at(model, surface.matrix)
            new = with_restated_parts(model, surface)
            new = within_range(new) if whole else new
            # OpenCASCADE cuts holes into the very face that it keeps for a whole surface.
            if whole or new.matrix or new != surface:
                base = model.add(new.changed({}))
        to_base = IDENTITY if is_identity(frame) else np.linalg.inv(frame)
        values = {base_index: base}
        loops: list[Floats] = [_UNKNOWN] if whole and indices else []
        restate = self._boundary if face.kind == Kind.BOUNDED_SURFACE else self._curve_on_surface
        for index in indices:
            values[index], points = restate(face.integer(index), base, to_base)
            loops.append(points)
        return face.changed(values), frame, loops

    def _curve_on_surface(self, pointer: int, base: int, to_base: Floats) -> tuple[int, Floats]:
        """A loop of type 142. Of its curves in space and in parameters, a sound one will do."""
        model = self._model
        with model.reading(pointer, {Kind.CURVE_ON_SURFACE}) as loop:
            matrix = to_base @ matrix_at(model, loop.matrix)
            indices = (_IN_PARAMETERS, _IN_SPACE)
            given = {index: loop.integer(index) for index in indices if loop.integer(index)}
        curves = {}
        pieces = {}
        damage = DamageError(f"its loop, {model.label(pointer)}, has no curve")
        for index, curve in given.items():
            try:
                new = restated(
                    model, curve, matrix if index == _IN_SPACE else IDENTITY, boundary=True
                )
                pieces[index] = traces(model, new)
                if pieces[index] == []:
                    raise DamageError(f"{model.label(curve)} is empty")
                curves[index] = new
            except DamageError as error:
                damage = error
        unclosed = [index for index in curves if not _joins_up(pieces[index])]
        # In parameters, a sound loop is open where it passes a pole or goes round the surface.
        if _IN_SPACE in unclosed:
            damage = DamageError(f"its loop, {model.label(pointer)}, is not closed")
            del curves[_IN_SPACE]
            if _IN_PARAMETERS in unclosed:
                raise damage
        elif _IN_PARAMETERS in unclosed and _IN_SPACE in curves:
            if len(pieces[_IN_PARAMETERS] or ()) < len(pieces[_IN_SPACE] or ()):
                del curves[_IN_PARAMETERS]
        elif _IN_PARAMETERS in unclosed and _is_open_sheet(model.peek(base)):
            raise DamageError(f"its loop, {model.label(pointer)}, is not closed")
        if not curves:
            raise damage
        values = {
            _SURFACE: base,
            _IN_PARAMETERS: curves.get(_IN_PARAMETERS, 0),
            _IN_SPACE: curves.get(_IN_SPACE, 0),
        }
        if len(curves) < len(given):
            # The one curve that is left is preferred: 1 is that in parameters, 2 that in space.
            values[_PREFERENCE] = 1 if _IN_PARAMETERS in curves else 2
        points = _points(pieces[_IN_SPACE]) if _IN_SPACE in curves else _UNKNOWN
        return model.add(loop.changed(values)), points

    def _boundary(self, pointer: int, base: int, to_base: Floats) -> tuple[int, Floats]:
        """A loop of type 141: each curve in space, its sense, and its curves in parameters."""
        model = self._model
        with model.reading(pointer, {Kind.BOUNDARY}) as loop:
            matrix = to_base @ matrix_at(model, loop.matrix)
            values = {3: base}
            curves = []
            at = 5
            for _ in loop.span(5, loop.integer(4), 3):
                values[at] = restated(model, loop.integer(at), matrix, boundary=True)
                curves.append(values[at])
                parameter_curves = loop.span(at + 3, loop.integer(at + 2))
                values |= {k: self._curve(loop.integer(k)) for k in parameter_curves}
                at = parameter_curves.stop
        return model.add(loop.changed(values)), self._closed(curves)

    def _curve(self, pointer: int) -> int:
        """A boundary curve, restated and found sound."""
        with self._model.reading(pointer, CURVES):
            new = restated(self._model, pointer, boundary=True)
        traces(self._model, new)
        return new

    def _closed(self, curves: list[int]) -> Floats:
        """Points of restated curves that must make a loop."""
        pieces = joined_traces(self._model, curves)
        if pieces == [] or not _joins_up(pieces):
            raise DamageError("one of its loops is not closed")
        return _points(pieces)

    def _perforated(self, face: Entity) -> tuple[Entity, list[Floats]]:
        """A bounded plane with holes, each of which is a bounded plane too."""
        values = {}
        loops = []
        for index in face.span(3, face.integer(2) + 1):
            with self._model.reading(face.integer(index), {Kind.PLANE}) as plane:
                matrix = matrix_at(self._model, plane.matrix)
                curve = restated(self._model, plane.integer(5), matrix, boundary=True)
                # The plane is A x + B y + C z = D.
                equation = (plane.array(1, 4) * [1, 1, 1, -1]) @ np.linalg.inv(matrix)
                numbers = dict(enumerate(equation * [1, 1, 1, -1], start=1))
                values[index] = self._model.add(plane.changed(numbers | {5: curve}))
            loops.append(self._closed([curve]))
        return face.changed(values), loops

    def _brep_face(self, face: Entity) -> tuple[Entity, list[Floats]]:
        """A face (510) of a B-rep, whose edges it shares with its neighbours."""
        model = self._model
        indices = face.span(4, face.integer(2))
        with model.reading(face.integer(1), SURFACES) as surface:
            if surface.kind == Kind.PLANE:
                surface = self._plane_surface(surface)
            elif not (indices and face.integer(3)):
                surface = within_range(surface)
        same = surface == model.peek(face.integer(1))
        values = {1: restated(model, face.integer(1) if same else model.add(surface))}
        loops = []
        for index in indices:
            values[index], points = self._loop(face.integer(index))
            if len(points):
                loops.append(points)
        return face.changed(values), loops

    def _plane_surface(self, plane: Entity) -> Entity:
        """A plane of type 108 as one of type 190, which alone OpenCASCADE takes in a B-rep."""
        normal = plane.array(1, 3)
        foot = normal * (plane.real(4) / float(normal @ normal))
        point = self._model.add(Entity.new(Kind.POINT, [*reals(foot), "0"]))
        direction = self._model.add(Entity.new(Kind.DIRECTION, reals(normal)))
        return Entity.new(Kind.PLANE_SURFACE, [str(point), str(direction)]).changed(
            {}, plane.matrix
        )

    def _loop(self, pointer: int) -> tuple[int, Floats]:
        """A loop of type 508, with the ends of its edges. A loop of one vertex has none."""
        with self._model.reading(pointer, {Kind.LOOP}) as loop:
            self._check_unmoved(pointer)
            values = {}
            ends = []
            at = 2
            for _ in loop.span(2, loop.integer(1), 5):
                # Each use has: edge or vertex, its list, its number there, its sense, and a count
                # of curves in parameters. Each of those has a flag before its pointer.
                is_edge = not loop.integer(at)
                if is_edge:
                    number = loop.integer(at + 2)
                    edge_list, pair = self._edge(loop.integer(at + 1), number)
                    values[at + 1] = edge_list
                    curve = self._model.peek(edge_list).integer(_edge_start(number))
                    forward = loop.integer(at + 3)
                    ends += pair if forward else pair[::-1]
                parameter_curves = loop.span(at + 6, loop.integer(at + 4), 2)
                values |= {k: self._curve(loop.integer(k)) for k in parameter_curves}
                at += 5 + 2 * len(parameter_curves)
            points = np.reshape(ends, (-1, 3))
            # One edge with two vertices may be closed, which only its curve can tell.
            if len(ends) == 2:
                self._closed([curve])
            elif not loop.integer(1) or (ends and not is_closed(points, extent_of(points))):
                raise DamageError(f"its loop, {self._model.label(pointer)}, is not closed")
        return self._model.add(loop.changed(values)), points[::2]

    def _edge(self, pointer: int, number: int) -> tuple[int, list[Floats]]:
        """The restated edge list, and the ends of one of its edges, counted from 1."""
        with self._model.reading(pointer, {Kind.EDGE_LIST}) as edges:
            if pointer not in self._edge_lists:
                self._edge_lists[pointer] = self._edge_list(pointer, edges)
            new, faults = self._edge_lists[pointer]
            if not 0 < number <= len(faults):
                raise DamageError(f"{self._model.label(pointer)} has no edge {number}")
            if faults[number - 1]:
                raise DamageError(faults[number - 1])
            return new, self._ends(edges, _edge_start(number))

    def _edge_list(self, pointer: int, edges: Entity) -> tuple[int, list[str]]:
        """The restated list, and the fault of each edge.

        OpenCASCADE builds all edges of a list at once, so a sound one stands in for a bad one.
        """
        self._check_unmoved(pointer)
        starts = edges.span(2, edges.integer(1), _EDGE_SIZE)
        values = {}
        faults = []
        for at in starts:
            try:
                self._ends(edges, at)
                values[at] = self._curve(edges.integer(at))
                faults.append("")
            except DamageError as error:
                faults.append(str(error))
        if values:
            sound = min(values)
            stand_in = [values[sound], *(edges.integer(sound + k) for k in range(1, _EDGE_SIZE))]
            for at in set(starts) - set(values):
                values |= dict(enumerate(stand_in, start=at))
        return self._model.add(edges.changed(values)), faults

    def _ends(self, edges: Entity, at: int) -> list[Floats]:
        """The two vertices of the edge whose parameters begin at an index."""
        ends = []
        for index in (at + 1, at + 3):
            pointer = edges.integer(index)
            number = edges.integer(index + 1)
            with self._model.reading(pointer, {Kind.VERTEX_LIST}) as vertices:
                self._check_unmoved(pointer)
                if not 0 < number <= vertices.integer(1):
                    raise DamageError(f"{self._model.label(pointer)} has no vertex {number}")
                ends.append(vertices.array(3 * number - 1, 3))
        return ends

    def _check_unmoved(self, pointer: int) -> None:
        if not is_identity(matrix_at(self._model, self._model.peek(pointer).matrix)):
            raise DamageError(f"{self._model.label(pointer)} has a matrix, which topology may not")


def _edge_start(number: int) -> int:
    """The index of the first parameter of an edge, counted from 1, in its list."""
    return 2 + _EDGE_SIZE * (number - 1)


def _faulty(pointer: int, error: DamageError) -> Face:
    return Face(pointer, 0, fault=f"In the file, {error}. Mend the face, or export it again.")


def _joins_up(pieces: list[Floats] | None) -> bool:
    """Whether the traces of curves make a loop, as far as can be told."""
    if not pieces:
        return True
    points = np.array(pieces)
    return is_closed(points[:, ::2].reshape(-1, 3), extent_of(points.reshape(-1, 3)))


def _points(pieces: list[Floats] | None) -> Floats:
    """The start of each curve of a loop, and for a loop of few curves their middles too."""
    if not pieces:
        return _UNKNOWN
    count = 1 if len(pieces) > 2 else 2
    return np.vstack([trace[:count] for trace in pieces])


def _is_open_sheet(surface: Entity) -> bool:
    """Whether a surface is a spline without a seam or a pole, so that its loops must close."""
    if surface.kind != Kind.BSPLINE_SURFACE:
        return False
    layout = layout_of(surface)
    points = surface.array(layout.points, 3 * layout.size).reshape(-1, 3)
    net = points.reshape(*layout.shape[::-1], 3)
    # A side without extent is a pole, and opposite sides without a gap are a seam.
    widths = [extent_of(side) for side in (net[0], net[-1], net[:, 0], net[:, -1])]
    widths += [abs(net[0] - net[-1]).max(), abs(net[:, 0] - net[:, -1]).max()]
    apart = min(widths) > _SEAM_GAP * extent_of(points)
    return bool(apart) and not (surface.integer(5) or surface.integer(6))  # the flags "closed"
