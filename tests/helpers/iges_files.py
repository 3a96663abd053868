"""Writes IGES files entity by entity, without any of the library's code. Lengths are metres."""

import numpy as np

INDEPENDENT, PHYSICAL, LOGICAL = "00000000", "00010000", "00020000"
BLANKED, CONSTRUCTION = "01000000", "00000600"

QUARTER_TURN = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]


class Iges:
    """Each method adds entities, and gives the pointer to the last."""

    def __init__(self, unit="6,1HM", scale=1.0):
        self.header = f"1H,,1H;,1Ha,1Ha,1Ha,1Ha,32,38,6,308,15,1Ha,{scale},{unit},1,0.01,,1.E-07;"
        self.entities = []

    def add(self, kind, *parameters, status=PHYSICAL, matrix=0, form=0):
        self.entities.append((kind, [str(x).upper() for x in parameters], status, matrix, form))
        return 2 * len(self.entities) - 1

    def matrix(self, linear=None, shift=(0, 0, 0), then=0):
        rows = np.c_[np.eye(3) if linear is None else linear, shift].astype(float)
        return self.add(124, *rows.ravel(), status=INDEPENDENT, matrix=then)

    def sheet(self, x=2.0, y=1.0, z=0.0, limits=(0.0, 1.0, 0.0, 1.0), **entry):
        """A rectangle from (0, 0, z) to (x, y, z)."""
        net = np.array([(0, 0, z), (x, 0, z), (0, y, z), (x, y, z)], float).ravel()
        knots = [0.0, 0.0, 1.0, 1.0] * 2
        flags = (1, 1, 1, 1, 0, 0, 1, 0, 0)
        return self.add(128, *flags, *knots, *[1.0] * 4, *net, *limits, **entry)

    def line(self, start, end, **entry):
        return self.add(110, *map(float, (*start, 0)[:3] + (*end, 0)[:3]), **entry)

    def sides(self, corners):
        return [self.line(a, b) for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)]

    def chain(self, curves, **entry):
        return self.add(102, len(curves), *curves, **entry)

    def loop(self, surface, curve, flat=0):
        return self.add(142, 0, surface, flat, curve, 1 if flat else 2)

    def trimmed(self, surface, outer, *holes, status=INDEPENDENT, matrix=0):
        flags = (int(outer > 0), len(holes))
        return self.add(144, surface, *flags, outer, *holes, status=status, matrix=matrix)

    def bounded(self, surface, *loops, **entry):
        """A face of type 143, from lists of curves."""
        made = [
            self.add(141, 0, 1, surface, len(loop), *(x for c in loop for x in (c, 1, 0)))
            for loop in loops
        ]
        return self.add(143, 0, surface, len(made), *made, status=INDEPENDENT, **entry)

    def edge_loop(self, corners, curves=None, used=None):
        """A loop of type 508, which has the `used` ones of the polygon's edges."""
        n = len(corners)
        points = [float(x) for corner in corners for x in (*corner, 0)[:3]]
        vertices = self.add(502, n, *points, form=1)
        rows = [
            (curve, vertices, k + 1, vertices, (k + 1) % n + 1)
            for k, curve in enumerate(curves or self.sides(corners))
        ]
        edges = self.add(504, n, *(x for row in rows for x in row), form=1)
        used = used or range(1, n + 1)
        return self.add(508, len(used), *(x for k in used for x in (0, edges, k, 1, 0)), form=1)

    def face(self, surface, *loops, **entry):
        return self.add(510, surface, len(loops), 1, *loops, form=1, **entry)

    def shell(self, *faces, **entry):
        pairs = (x for face in faces for x in (face, 1))
        return self.add(514, len(faces), *pairs, form=2, status=INDEPENDENT, **entry)

    def definition(self, *members, status="00000200"):
        return self.add(308, 0, "1HA", len(members), *members, status=status)

    def instance(self, definition, shift=(0, 0, 0), scale=1.0, status=INDEPENDENT, matrix=0):
        numbers = map(float, (*shift, scale))
        return self.add(408, definition, *numbers, status=status, matrix=matrix)

    def group(self, *members, status=INDEPENDENT, matrix=0):
        return self.add(402, len(members), *members, form=7, status=status, matrix=matrix)

    def save(self, folder):
        header = [self.header[k : k + 72] for k in range(0, len(self.header), 72)]
        sections = {"S": [""], "G": header, "D": [], "P": []}
        for kind, parameters, status, matrix, form in self.entities:
            fields = [f"{x}," for x in (kind, *parameters[:-1])] + [f"{parameters[-1]};"]
            pointer = len(sections["D"]) + 1
            first = (kind, len(sections["P"]) + 1, 0, 0, 0, 0, matrix, 0)
            sections["D"].append("".join(f"{x:8d}" for x in first) + status)
            sections["D"].append("".join(f"{x:8d}" for x in (kind, 0, 0, len(fields), form)))
            sections["P"] += [f"{field:64} {pointer:7d}" for field in fields]
        sections["T"] = ["".join(f"{key}{len(lines):7d}" for key, lines in sections.items())]
        path = folder / "model.igs"
        path.write_text(
            "".join(
                f"{line:72}{key}{number:7d}\n"
                for key, lines in sections.items()
                for number, line in enumerate(lines, start=1)
            )
        )
        return path
