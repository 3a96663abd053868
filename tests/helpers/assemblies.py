"""Random assemblies of plates, webs and curved panels, and ways to restate one unchanged."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

import goldfish as gf

LINE = [0, 0, 1, 1]


def swept(patch, side, offset):
    """The ruled surface between a parameter line ``(axis, value)`` and that line moved."""
    axis, value = side
    part = patch if value == 0 else patch.part(*[(0, 1), (0, value)][:: 1 if axis else -1])
    end = 0 if value == 0 else -1
    line = np.take(part.points, end, axis)
    weights = None if part.weights is None else np.outer(np.take(part.weights, end, axis), [1, 1])
    knots, degree = (part.knots[1 - axis], LINE), (part.degree[1 - axis], 1)
    return gf.Patch(np.stack([line, line + offset], axis=1), knots, degree, weights)


def random_patches(seed):
    """A panel from x = 0 to 1, with v along x; and webs, a lip or a further panel on it."""
    random = np.random.default_rng(seed)
    if seed % 2:
        half = random.uniform(10, 25)
        panel = gf.cylinder(1, 1, (90 - half, 90 + half), axis="x", origin=(0, 0, -1))[0]
    else:
        root, tip = random.uniform(0.2, 0.4, 2)
        corners = [[(0, root, 0), (1, tip, 0)], [(0, -root, 0), (1, -tip, 0)]]
        panel = gf.Patch(corners, (LINE, LINE), 1)

    def down():
        return np.array([0, 0, -random.uniform(0.1, 0.2)])

    parts = [
        swept(panel, (0, random.uniform(0.25, 0.75)), down()),  # a stringer
        swept(panel, (1, random.uniform(0.3, 0.8)), down()),  # a rib, which may cross it
        swept(panel, (0, 0), down()).part(
            u=(0, random.uniform(0.5, 0.9))
        ),  # a lip on part of an edge
        swept(panel, (1, 1), (0.3, 0, random.uniform(-0.2, 0.2))),  # a panel beyond a fold
    ]
    chosen = random.permutation(len(parts))[: random.integers(2, 5)]
    return [panel, *(parts[k] for k in sorted(chosen))], random.uniform(0.01, 0.02, 1 + len(chosen))


@dataclass(frozen=True)
class Assembly:
    """Patches in the frame of `random_patches`, and the frame and the unit that they are given in.

    The unit of force stays, so that `scale` is the number of length units to a metre.
    """

    patches: list
    thickness: list
    turn: np.ndarray = field(default_factory=lambda: np.eye(3))
    shift: tuple = (0, 0, 0)
    scale: float = 1.0

    @staticmethod
    def random(seed):
        patches, thickness = random_patches(seed)
        return Assembly(patches, list(thickness))

    def placed(self, points):
        return self.scale * (np.asarray(points) @ self.turn.T + self.shift)

    def local(self, point):
        return (point / self.scale - self.shift) @ self.turn

    def shell(self, loads, size=0.1):
        geometry = gf.Geometry(p.replace(points=self.placed(p.points)) for p in self.patches)
        material = gf.Isotropic(7e10 / self.scale**2, 0.3, 2700 / self.scale**4)
        root = gf.Clamp(gf.where(lambda point: self.local(point)[0] < 1e-6))
        thickness = [self.scale * t for t in self.thickness]
        return gf.Shell(geometry.refine(size=size * self.scale), material, thickness, [root], loads)

    def loads(self):
        at_tip = gf.where(lambda point: abs(self.local(point)[0] - 1) < 1e-6)
        return [
            gf.AreaLoad(self.turn @ (-300, 50, -100) / self.scale**2),
            gf.LineLoad(at_tip, self.turn @ (-500, 0, 20) / self.scale),
            gf.Gravity(self.turn @ (0, 1, -2) * self.scale),
        ]

    def results(self, points, size=0.1):
        """What must not change, in metres and in the first frame."""
        shell = self.shell(self.loads(), size)
        solution = shell.solve()
        moved = [solution.displacement_at(self.placed(point)) for point in points]
        return {
            "energy": solution.internal_energy / self.scale,
            "displacements": np.array(moved) @ self.turn / self.scale,
            "reaction": solution.reaction @ self.turn,
            "stress": solution.stress_at(self.placed(points[0])) * self.scale**2,
            "peak": solution.max_von_mises * self.scale**2,
            "frequencies": shell.modes(2).frequencies,
            "buckling": shell.buckling().factors,
        }


def turned(assembly, random):
    return replace(assembly, turn=Rotation.from_rotvec(random.uniform(-2, 2, 3)).as_matrix())


def shifted(assembly, random):
    return replace(assembly, shift=tuple(random.uniform(-300, 300, 3)))


def rescaled(assembly, random):
    return replace(assembly, scale=float(random.choice([1e-3, 1 / 0.0254, 1e3, 1e6])))


def reordered(assembly, random):
    order = np.roll(np.arange(len(assembly.patches))[::-1], random.integers(2))
    patches, thickness = ([own[k] for k in order] for own in (assembly.patches, assembly.thickness))
    return replace(assembly, patches=patches, thickness=thickness)


def flipped(assembly, random):
    """Each patch has u reversed, or u and v exchanged, or both."""

    def exchanged(p):
        weights = None if p.weights is None else p.weights.T
        return gf.Patch(p.points.swapaxes(0, 1), p.knots[::-1], p.degree[::-1], weights)

    ways = [gf.Patch.flipped, exchanged, lambda p: exchanged(p).flipped()]
    return replace(assembly, patches=[ways[random.integers(3)](p) for p in assembly.patches])


def reparametrized(assembly, random):
    """A Möbius map of each parameter, which changes the weights of a Bézier patch alone."""

    def mapped(p):
        u, v = (random.uniform(1.1, 1.3) ** (np.arange(n + 1) / n) for n in p.degree)
        return p.replace(weights=np.outer(u, v) * (1 if p.weights is None else p.weights))

    return replace(assembly, patches=[mapped(p) for p in assembly.patches])


def split(assembly, random):
    parts = [p.split(u=[random.uniform(0.2, 0.8)]) for p in assembly.patches]
    parts[0] = [q for p in parts[0] for q in p.split(v=[random.uniform(0.2, 0.8)])]
    thickness = [t for t, own in zip(assembly.thickness, parts, strict=True) for _ in own]
    return replace(assembly, patches=[p for own in parts for p in own], thickness=thickness)
