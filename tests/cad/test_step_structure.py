"""Loops, units and external parts of STEP files, written here instance by instance."""

import re

import pytest
from reading import read, spans

import goldfish as gf

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
FRAME = [[(-1, -1), (2, -1), (2, 2), (-1, 2)], SQUARE[::-1]]


class Step:
    """Each method adds instances, and gives the reference to one."""

    def __init__(self):
        self.lines = []
        self.application = self.add("APPLICATION_CONTEXT('automotive design')")

    def add(self, body):
        self.lines.append(f"#{len(self.lines) + 1}={body};")
        return f"#{len(self.lines)}"

    def point(self, x, y, z=0):
        return self.add(f"CARTESIAN_POINT('',({x:.6f},{y:.6f},{z:.6f}))")

    def direction(self, x, y, z=0):
        return self.add(f"DIRECTION('',({x:.6f},{y:.6f},{z:.6f}))")

    def axes(self, z=0, along=(1, 0)):
        frame = (self.point(0, 0, z), self.direction(0, 0, 1), self.direction(*along))
        return self.add(f"AXIS2_PLACEMENT_3D('',{','.join(frame)})")

    def unit(self, prefix="$", *factors):
        unit = self.add(f"(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({prefix},.METRE.))")
        for factor in factors:
            measure = self.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({factor}),{unit})")
            length = self.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
            unit = self.add(
                f"(CONVERSION_BASED_UNIT('x',{measure})LENGTH_UNIT()NAMED_UNIT({length}))"
            )
        return unit

    def face(self, *outlines, z=0):
        bounds = []
        for corners in outlines:
            points = [self.point(x, y, z) for x, y in corners]
            vertices = [self.add(f"VERTEX_POINT('',{point})") for point in points]
            edges = []
            for k, (x, y) in enumerate(corners):
                n = (k + 1) % len(corners)
                vector = self.add(
                    f"VECTOR('',{self.direction(corners[n][0] - x, corners[n][1] - y)},1.)"
                )
                line = self.add(f"LINE('',{points[k]},{vector})")
                edge = self.add(f"EDGE_CURVE('',{vertices[k]},{vertices[n]},{line},.T.)")
                edges.append(self.add(f"ORIENTED_EDGE('',*,*,{edge},.T.)"))
            loop = self.add(f"EDGE_LOOP('',({','.join(edges)}))")
            bounds.append(self.add(f"FACE_BOUND('',{loop},.T.)"))
        plane = self.add(f"PLANE('',{self.axes(z)})")
        return self.add(f"ADVANCED_FACE('',({','.join(bounds)}),{plane},.T.)")

    def part(self, *faces, unit=None, file=None):
        """The definition of a product, its representation, and its origin."""
        origin = self.axes()
        items = [origin]
        if faces:
            shell = self.add(f"OPEN_SHELL('',({','.join(faces)}))")
            items.append(self.add(f"SHELL_BASED_SURFACE_MODEL('',({shell}))"))
        context = self.add(
            "(GEOMETRIC_REPRESENTATION_CONTEXT(3)"
            f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({unit or self.unit()}))REPRESENTATION_CONTEXT('',''))"
        )
        shape = self.add(f"SHAPE_REPRESENTATION('',({','.join(items)}),{context})")
        field = self.add(f"PRODUCT_CONTEXT('',{self.application},'mechanical')")
        product = self.add(f"PRODUCT('a','a','',({field}))")
        version = self.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        stage = self.add(
            f"PRODUCT_DEFINITION_CONTEXT('part definition',{self.application},'design')"
        )
        definition = self.add(f"PRODUCT_DEFINITION('design','',{version},{stage})")
        aspect = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({aspect},{shape})")
        if file:
            kind = self.add("DOCUMENT_TYPE('')")
            document = self.add(f"DOCUMENT_FILE('{file}','',$,{kind},'',$)")
            self.add(f"APPLIED_DOCUMENT_REFERENCE({document},'',({definition}))")
        return definition, shape, origin

    def place(self, part, whole, z, along=(1, 0)):
        usage = self.add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',{whole[0]},{part[0]},$)")
        move = self.add(f"ITEM_DEFINED_TRANSFORMATION('','',{part[2]},{self.axes(z, along)})")
        relation = self.add(
            f"(REPRESENTATION_RELATIONSHIP('','',{part[1]},{whole[1]})"
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({move})"
            "SHAPE_REPRESENTATION_RELATIONSHIP())"
        )
        aspect = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{usage})")
        self.add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relation},{aspect})")

    def change(self, kind, which, edit):
        index = [k for k, line in enumerate(self.lines) if f"={kind}(" in line][which]
        self.lines[index] = edit(self.lines[index])

    def save(self, path):
        path.parent.mkdir(exist_ok=True)
        header = (
            "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
            "FILE_NAME('','',(''),(''),'','','');\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;"
        )
        path.write_text("\n".join([header, "DATA;", *self.lines, "ENDSEC;", "END-ISO-10303-21;"]))
        return path


def assembly(path, name, z=1, along=(1, 0)):
    """A unit square, and above it the part that is in another file."""
    file = Step()
    whole = file.part()
    file.place(file.part(file=name), whole, z, along)
    file.place(file.part(file.face(SQUARE)), whole, 0)
    return file.save(path)


DAMAGE = {
    "no line": ("LINE", 4, lambda line: ""),
    "no edge": ("EDGE_LOOP", 1, lambda line: re.sub(r",#\d+\)", ")", line)),
    "no loop": ("EDGE_LOOP", 1, lambda line: ""),
    "no bound": ("FACE_BOUND", 1, lambda line: ""),
    "no curve": ("EDGE_CURVE", 4, lambda line: re.sub(r"#\d+,\.T", "#1,.T", line)),
    "empty loop": ("EDGE_LOOP", 1, lambda line: re.sub(r"\(#.*?\)", "()", line)),
}


@pytest.mark.parametrize("inner", [False, True])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_broken_loop_is_its_faces_fault(tmp_path, damage, inner):
    file = Step()
    file.part(file.face(*FRAME), file.face(SQUARE, z=1))
    assert gf.read_cad(file.save(tmp_path / "a.stp")).area == pytest.approx(9, rel=1e-4)
    kind, which, edit = DAMAGE[damage]
    file.change(kind, which * inner, edit)
    with pytest.raises(gf.CadError, match=r"Face 0 .*cannot be used"):
        gf.read_cad(file.save(tmp_path / "a.stp"))
    geometry = read(tmp_path / "a.stp", "Face 0 cannot be used", skip_bad=True)
    assert [len(face.patches) for face in geometry.faces] == [0, 1]
    assert spans(geometry, 1, (0, 0, 1), (1, 1, 1))


def test_a_face_that_is_gone(tmp_path):
    file = Step()
    file.part(file.face(SQUARE), file.face(SQUARE, z=1))
    file.change("ADVANCED_FACE", 1, lambda line: "")
    with pytest.raises(gf.CadError, match=r"Face 1 .*does not have"):
        gf.read_cad(file.save(tmp_path / "a.stp"))
    assert gf.read_cad(tmp_path / "a.stp", faces=0).area == pytest.approx(1)


def test_a_placement_that_is_gone(tmp_path):
    file = Step()
    file.place(file.part(file.face(SQUARE)), file.part(), 1)
    file.change("AXIS2_PLACEMENT_3D", -1, lambda line: "")
    with pytest.raises(gf.CadError, match="does not have"):
        gf.read_cad(file.save(tmp_path / "a.stp"))


def test_parts_in_several_units(tmp_path):
    file = Step()
    whole = file.part(unit=file.unit(".CENTI."))
    foot = file.unit(".MILLI.", 25.4, 12.0)
    file.place(file.part(file.face(*FRAME), unit=foot), whole, 100)
    file.place(file.part(file.face(SQUARE)), whole, 200)
    path = file.save(tmp_path / "a.stp")
    assert spans(gf.read_cad(path), 1 + 8 * 0.3048**2, (-0.3048, -0.3048, 1), (1, 1, 2))
    with pytest.raises(gf.CadError, match="no single length unit"):
        gf.read_cad(path, unit="m")


def test_one_part_without_a_unit(tmp_path):
    file = Step()
    file.part(file.face(SQUARE), unit=file.unit(".MILLI."))
    radian = file.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
    file.part(file.face(SQUARE, z=1), unit=radian)
    read(file.save(tmp_path / "a.stp"), "Face 1 .*no length unit")


def test_external_parts_within_external_parts(tmp_path):
    file = Step()
    file.part(file.face([(0, 0), (200, 0), (200, 100), (0, 100)]), unit=file.unit(".CENTI."))
    file.save(tmp_path / "parts" / "Träger.stp")
    assembly(tmp_path / "parts" / "inner.stp", r"Tr\X2\00E4\X0\ger.stp", 2, (0, 1))
    geometry = gf.read_cad(assembly(tmp_path / "top.stp", r"parts\\inner.stp", 1, (0, 1)))
    assert spans(geometry, 4, (-2, -1, 0), (1, 1, 3))
    assert [patch.centre[2] for patch in geometry] == pytest.approx([0, 1, 3])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gone.stp", "is not in"),
        ("top.stp", "circle"),
        ("../part.stp", "outside"),
        ("link.stp", "outside"),
        ("{folder}/part.stp", "is not in"),
    ],
)
def test_an_external_part_that_is_not_followed(tmp_path, name, words):
    file = Step()
    file.part(file.face(SQUARE))
    outside = file.save(tmp_path / "part.stp")
    name = name.format(folder=tmp_path)
    path = assembly(tmp_path / "model" / "top.stp", name)
    (path.parent / "link.stp").symlink_to(outside)
    with pytest.raises(gf.CadError, match=f"{re.escape(name)}.*{words}"):
        gf.read_cad(path)
    assert read(path, "Face 1 .*cannot be used", skip_bad=True).area == pytest.approx(1)
    if words == "is not in":
        file.save(path.parent / name.rpartition("/")[2])
        assert gf.read_cad(path).area == pytest.approx(2)


def test_a_use_of_a_part_without_a_place(tmp_path):
    file = Step()
    whole, part = file.part(), file.part(file.face(SQUARE))
    file.place(part, whole, 1)
    file.place(part, whole, 2)
    file.lines.pop()
    read(file.save(tmp_path / "a.stp"), r"uses #\d+ have no place")


@pytest.mark.parametrize("scale", [1, 2])
def test_a_mapped_item(tmp_path, scale):
    file = Step()
    part = file.part(file.face(*FRAME))
    del file.lines[-1]  # the part is no product of its own
    x, y, z = file.direction(1, 0), file.direction(0, 1), file.direction(0, 0, 1)
    target = file.add(
        f"CARTESIAN_TRANSFORMATION_OPERATOR_3D('','','',{x},{y},{file.point(0, 0, 5)},{scale}.,{z})"
    )
    source = file.add(f"REPRESENTATION_MAP({part[2]},{part[1]})")
    item = file.add(f"MAPPED_ITEM('',{source},{target})")
    file.part()
    file.change("SHAPE_REPRESENTATION", -1, lambda line: line.replace("(#", f"({item},#"))
    path = file.save(tmp_path / "a.stp")
    if scale == 1:
        assert spans(gf.read_cad(path), 8, (-1, -1, 5), (2, 2, 5))
    else:
        read(path, "scales or mirrors")


def test_a_shell_that_lists_something_else(tmp_path):
    file = Step()
    file.part(file.face(SQUARE), file.point(0, 0))
    geometry = read(file.save(tmp_path / "a.stp"), "Face 1 .*no face", skip_bad=True)
    assert geometry.area == pytest.approx(1)


def test_a_lone_apostrophe_in_a_name(tmp_path):
    file = Step()
    file.part(file.face(SQUARE), file.face(SQUARE, z=1))
    file.change("ADVANCED_FACE", 0, lambda line: line.replace("''", "'pilot's #1; seat'"))
    geometry = gf.read_cad(file.save(tmp_path / "a.stp"))
    assert [face.name for face in geometry.faces] == ["pilot's #1; seat", "face 1"]
