"""Matrices, instances, status numbers and units, with results worked out from IGES 5.3."""

import numpy as np
import pytest
from iges_files import BLANKED, CONSTRUCTION, INDEPENDENT, LOGICAL, PHYSICAL, QUARTER_TURN, Iges
from reading import read, spans

import goldfish as gf

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
MIRROR = np.diag([-1, 1, 1])


def unit_square(file, kind, **entry):
    """The unit square in z = 0, as one kind of face."""
    if kind == 128:
        return file.sheet(1, 1, **entry)
    if kind == 122:
        return file.add(122, file.line((0, 0), (1, 0)), 0.0, 1.0, 0.0, **entry)
    if kind == 118:
        return file.add(118, file.line((0, 0), (1, 0)), file.line((0, 1), (1, 1)), 0, 0, **entry)
    if kind == 108:
        outline = file.chain(file.sides(SQUARE))
        return file.add(108, 0.0, 0.0, 1.0, 0.0, outline, 0.0, 0.0, 0.0, 0.0, form=1, **entry)
    base = file.sheet()
    if kind == 144:
        return file.trimmed(base, file.loop(base, file.chain(file.sides(SQUARE))), **entry)
    if kind == 143:
        return file.bounded(base, file.sides(SQUARE), matrix=entry.get("matrix", 0))
    if kind == 510:
        return file.face(base, file.edge_loop(SQUARE), **entry)
    return file.shell(file.face(base, file.edge_loop(SQUARE)), matrix=entry.get("matrix", 0))


kinds = pytest.mark.parametrize("kind", [108, 118, 122, 128, 143, 144, 510, 514])


@kinds
def test_a_chain_of_matrices_with_a_mirror_and_a_stretch(tmp_path, kind):
    file = Iges()
    matrix = file.matrix(np.diag([-2, 1, 1]), then=file.matrix(QUARTER_TURN, (0, 0, 5)))
    unit_square(file, kind, matrix=matrix, status=INDEPENDENT)
    assert spans(gf.read_cad(file.save(tmp_path)), 2, (-1, -2, 5), (0, 0, 5))


@kinds
def test_nested_instances_scale_then_turn_then_shift(tmp_path, kind):
    file = Iges("1,2HIN")
    part = file.definition(unit_square(file, kind, status=PHYSICAL))
    inner = file.instance(part, (1, 0, 0), 2, status=PHYSICAL)
    turn = file.matrix(QUARTER_TURN, (0, 0, 1))
    file.instance(file.definition(inner), (10, 0, 0), 3, matrix=turn)
    assert spans(gf.read_cad(file.save(tmp_path), unit="m"), 36, (4, 3, 1), (10, 9, 1))


def test_a_mirrored_instance_keeps_its_outside_out(tmp_path):
    file = Iges()
    part = file.definition(file.sheet())
    file.instance(part)
    file.instance(part, matrix=file.matrix(MIRROR))
    geometry = gf.read_cad(file.save(tmp_path))
    assert [patch.normal(0.5, 0.5)[2] for patch in geometry] == pytest.approx([1, 1])


@pytest.mark.parametrize("face", [144, 143, 510])
@pytest.mark.parametrize("base", [128, 122])
def test_matrices_on_a_base_surface_and_its_curves(tmp_path, face, base):
    file = Iges()
    lift = file.matrix(
        [[0.707, -0.707, 0], [0.707, 0.707, 0], [0, 0, 1]], then=file.matrix(shift=(0, -1, 3))
    )
    surface = file.sheet(4, 4, matrix=lift)
    if base == 122:
        file.entities.pop()
        surface = file.add(122, file.line((0, 0), (4, 0)), 0.0, 4.0, 0.0, matrix=lift)
    up = file.matrix(then=file.matrix(shift=(0, 1, 3)))
    sides = [file.line(SQUARE[k], SQUARE[(k + 1) % 4], matrix=up) for k in range(4)]
    if face == 144:
        file.trimmed(surface, file.loop(surface, file.chain(sides)))
    elif face == 143:
        file.bounded(surface, sides)
    else:
        file.face(surface, file.edge_loop([(x, y + 1, 3) for x, y in SQUARE], sides))
    assert spans(gf.read_cad(file.save(tmp_path)), 1, (0, 1, 3), (1, 2, 3))


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("axes", [(1, 1), (-1, 1), (2, 2), (2, 1)])
def test_a_hole_under_a_matrix(tmp_path, axes, flat):
    file = Iges()
    base = file.sheet(1, 1)
    matrix = file.matrix(np.diag([*axes, abs(axes[1])]), (0.5, 0.5, 0))
    arc = file.add(100, 0.0, 0.0, 0.0, 0.1, 0.0, 0.1, 0.0, matrix=matrix)
    file.trimmed(base, 0, file.loop(base, 0, arc) if flat else file.loop(base, arc))
    area = 1 - np.pi * 0.01 * abs(np.prod(axes))
    assert spans(gf.read_cad(file.save(tmp_path)), area, (0, 0, 0), (1, 1, 0))


def test_a_mirrored_and_scaled_generatrix(tmp_path):
    file = Iges()
    matrix = file.matrix(2 * MIRROR, (0, 3, 0))
    arc = file.add(100, 0.25, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, matrix=matrix)
    file.add(122, arc, -2.0, 3.0, 1.5, status=INDEPENDENT)
    assert spans(gf.read_cad(file.save(tmp_path)), np.pi, (-2, 3, 0.5), (0, 5, 1.5))


def test_one_face_of_a_shell_has_a_matrix(tmp_path):
    file = Iges()
    file.shell(unit_square(file, 510), unit_square(file, 510, matrix=file.matrix(shift=(0, 0, 2))))
    assert [p.centre[2] for p in gf.read_cad(file.save(tmp_path))] == pytest.approx([0, 2])


def test_a_small_stretch_is_not_taken_for_rounding(tmp_path):
    file = Iges()
    file.sheet(status=INDEPENDENT, matrix=file.matrix(1.001 * np.eye(3)))
    assert gf.read_cad(file.save(tmp_path)).area == pytest.approx(2 * 1.001**2)


def test_a_group_moves_only_what_is_physically_its_own(tmp_path):
    file = Iges()
    file.group(file.sheet(), file.sheet(status=LOGICAL), matrix=file.matrix(shift=(0, 0, 2)))
    geometry = read(file.save(tmp_path), "Face 1 .*does not move it")
    assert [patch.centre[2] for patch in geometry] == pytest.approx([2, 0])


def test_a_group_does_not_place_a_subfigures_member_again(tmp_path):
    file = Iges()
    sheet = file.sheet(status="00030000")
    file.group(sheet)
    file.instance(file.definition(sheet), (0, 0, 1))
    assert spans(read(file.save(tmp_path), "Face 0 .*group"), 2, (0, 0, 1), (2, 1, 1))


@pytest.mark.parametrize(
    ("listed", "corners"),
    [((2, 0, 2, 5), [(-3, 0), (0, 8)]), ((4, 1, 1, 2, 4, 5), [(0, 4), (-3, 8)])],
)
def test_a_turned_array_with_a_list(tmp_path, listed, corners):
    file = Iges()
    file.add(
        412,
        file.definition(file.sheet()),
        0.5,
        0.0,
        0.0,
        1.0,
        3,
        2,
        4.0,
        3.0,
        np.pi / 2,
        *listed,
        status=INDEPENDENT,
    )
    file.sheet(status=INDEPENDENT)
    first, *copies = gf.read_cad(file.save(tmp_path))
    assert first.area == pytest.approx(2)
    for patch, (x, y) in zip(copies, corners, strict=True):
        assert spans(gf.Geometry([patch]), 0.5, (x, y, 1), (x + 1, y + 0.5, 1))


def test_a_circular_array(tmp_path):
    file = Iges()
    file.add(
        414, file.sheet(1, 1), 4, 0.0, 0.0, 2.0, 5.0, 0.0, np.pi / 2, 1, 1, 4, status=INDEPENDENT
    )
    assert spans(read(file.save(tmp_path), "type 414.*not turned"), 3, (-5, 0, 2), (6, 6, 2))


def test_instances_that_multiply_are_refused_quickly(tmp_path):
    file = Iges()
    file.add(412, file.sheet(), 1.0, 0.0, 0.0, 0.0, 10**6, 10**6, 3.0, 3.0, 0.0, 0, 0)
    with pytest.raises(gf.CadError, match="limit is 20000"):
        gf.read_cad(file.save(tmp_path))


@pytest.mark.parametrize(
    ("status", "words"), [(BLANKED, "blanked"), (CONSTRUCTION, "construction")]
)
def test_the_status_of_an_instance_holds_for_its_members(tmp_path, status, words):
    file = Iges()
    part = file.definition(unit_square(file, 144, status=PHYSICAL))
    file.instance(part, status=status)
    file.instance(part, (0, 0, 1))
    geometry = read(file.save(tmp_path), f"Face 0 cannot be used.*{words}")
    assert spans(geometry, 1, (0, 0, 1), (1, 1, 1))
    assert not geometry.faces[0].patches


@pytest.mark.parametrize(("hierarchy", "area"), [("00", 4), ("01", 2)])
def test_the_hierarchy_says_whose_blank_status_holds(tmp_path, hierarchy, area):
    file = Iges()
    part = file.definition(
        file.sheet(), file.sheet(z=1, status="01010000"), status="000002" + hierarchy
    )
    file.instance(part)
    assert read(file.save(tmp_path), "Face 1 .*blanked").area == pytest.approx(area)


@pytest.mark.parametrize("damage", ["no definition", "ring", "matrix ring", "other file", "block"])
def test_a_structure_that_cannot_be_resolved_is_a_face_with_a_fault(tmp_path, damage):
    file = Iges()
    file.sheet(status=INDEPENDENT)
    if damage == "no definition":
        file.instance(99)
    elif damage == "ring":
        file.instance(file.definition(file.instance(5, status=PHYSICAL)))
    elif damage == "matrix ring":
        file.sheet(z=1, status=INDEPENDENT, matrix=file.matrix(then=3))
    elif damage == "other file":
        file.instance(file.add(416, "5HB.IGS", form=1))
    else:
        file.add(150, 1.0, 1.0, 1.0, status=INDEPENDENT)
    with pytest.raises(gf.CadError, match=r"Face 1 .*cannot be used"):
        gf.read_cad(file.save(tmp_path))
    assert read(file.save(tmp_path), "Face 1", skip_bad=True).area == pytest.approx(2)


def test_a_range_that_cuts_a_rational_surface_within_its_spans(tmp_path):
    file = Iges()
    root = np.sqrt(0.5)
    half = [(1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (-1.0, 1.0), (-1.0, 0.0)]
    net = [c for z in (0.0, 4.0) for x, y in half for c in (x, y, z)]
    knots = [0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 2.0, 0.0, 0.0, 1.0, 1.0]
    weights = [1.0, root, 1.0, root, 1.0] * 2
    limits = (0.5, 1.5, 0.25, 1.0)
    file.add(128, 4, 1, 2, 1, 0, 0, 0, 0, 0, *knots, *weights, *net, *limits, status=INDEPENDENT)
    geometry = gf.read_cad(file.save(tmp_path))
    assert spans(geometry, 3 * np.pi / 2, (-root, root, 1), (root, 1, 4))


def test_two_faces_cut_holes_into_one_surface(tmp_path):
    file = Iges()
    base = file.sheet(4, 1, limits=(0.0, 0.5, 0.0, 1.0))
    for z, x in enumerate((0.25, 1.25)):
        hole = file.chain(file.sides([(x + a / 2, 0.25 + b / 2) for a, b in SQUARE]))
        file.trimmed(base, 0, file.loop(base, hole), matrix=file.matrix(shift=(0, 0, z)))
    assert spans(gf.read_cad(file.save(tmp_path)), 3.5, (0, 0, 0), (2, 1, 1))


def test_a_plane_with_a_hole_and_a_b_rep_on_a_plane(tmp_path):
    file = Iges()
    lift = file.matrix(shift=(0, 0, 1))
    planes = [
        file.add(
            108,
            0.0,
            0.0,
            1.0,
            0.0,
            file.chain(file.sides(corners)),
            0.0,
            0.0,
            0.0,
            0.0,
            form=form,
            matrix=lift,
        )
        for corners, form in (([(-1, -1), (2, -1), (2, 2), (-1, 2)], 1), (SQUARE, -1))
    ]
    file.add(402, 1, 1, *planes, form=9, status=INDEPENDENT)
    file.face(file.add(108, 0.0, 0.0, 1.0, 0.0, 0, 0.0, 0.0, 0.0, 0.0), file.edge_loop(SQUARE))
    assert spans(gf.read_cad(file.save(tmp_path)), 9, (-1, -1, 0), (2, 2, 1))


@pytest.mark.parametrize("face", [144, 143, 510])
@pytest.mark.parametrize("broken", [0, 1], ids=["outer", "inner"])
@pytest.mark.parametrize("damage", ["no entity", "no curve", "no side", "no loop"])
def test_a_broken_loop_is_its_faces_fault(tmp_path, face, broken, damage):
    file = Iges()
    base = file.sheet(4, 4)
    outlines = [[(3 * x, 3 * y) for x, y in SQUARE], [(1 + x, 1 + y) for x, y in SQUARE]]
    sides = [file.sides(outline) for outline in outlines]
    used = [None, None]
    if damage == "no side" and face == 510:
        used[broken] = [1, 2, 3]
    elif damage == "no side":
        sides[broken].pop()
    elif damage != "no loop":
        sides[broken][2] = 999 if damage == "no entity" else file.matrix()
    if face == 143:
        file.bounded(base, *sides)
    elif face == 144:
        file.trimmed(base, *(file.loop(base, file.chain(own)) for own in sides))
    else:
        damaged = file.face(base, *map(file.edge_loop, outlines, sides, used))
    if damage == "no loop":
        file.entities[-1][1][broken - 2] = "999"
    if face == 510:
        file.shell(damaged, unit_square(file, 510))
    else:
        unit_square(file, 128, status=INDEPENDENT)
    with pytest.raises(gf.CadError, match=r"Face 0 .*cannot be used"):
        gf.read_cad(file.save(tmp_path))
    geometry = read(file.save(tmp_path), "Face 0 cannot be used", skip_bad=True)
    assert [len(own.patches) for own in geometry.faces] == [0, 1]
    assert geometry.area == pytest.approx(1)


@pytest.mark.parametrize("outer", [True, False])
def test_a_loop_that_only_the_kernel_loses(tmp_path, outer):
    file = Iges()
    base = file.sheet(4, 4)
    no_conic = file.add(104, *[0.0] * 7, 1.0, 1.0, 1.0, 1.0, form=1)
    loop = file.loop(base, no_conic)
    file.trimmed(base, *([loop] if outer else [0, loop]))
    with pytest.raises(gf.CadError, match=r"Face 0 .*loop"):
        gf.read_cad(file.save(tmp_path))


@pytest.mark.parametrize("sound", ["space", "parameters"])
def test_one_sound_form_of_a_loop_will_do(tmp_path, sound):
    file = Iges()
    base = file.sheet(2, 2)
    space = file.sides([(0, 0), (2, 0), (0, 2)])
    flat = file.sides([(0, 0), (1, 0), (0, 1)])
    (flat if sound == "space" else space)[1] = 999
    file.trimmed(base, file.loop(base, file.chain(space), file.chain(flat)))
    assert gf.read_cad(file.save(tmp_path)).area == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("1,2HIN", 0.0254),
        ("2,", 1e-3),
        ("4,2HFT", 0.3048),
        ("5,2HMI", 1609.344),
        ("7,2HKM", 1e3),
        ("8,3HMIL", 2.54e-5),
        ("9,2HUM", 1e-6),
        ("10,2HCM", 1e-2),
        ("11,3HUIN", 2.54e-8),
        ("3,1HM", 1),
        ("3,6Hmetres", 1),
        ("3,2HDM", 0.1),
        (",2HFT", 0.3048),
    ],
)
def test_units_and_the_model_scale(tmp_path, unit, metres):
    file = Iges(unit, scale=4.0)
    file.sheet(2000, 1000, status=INDEPENDENT, matrix=file.matrix(shift=(0, 0, 4000)))
    bounds = np.array([(0, 0, 1000), (500, 250, 1000)])
    assert gf.read_cad(file.save(tmp_path)).bounds / metres == pytest.approx(bounds)
    assert gf.read_cad(file.save(tmp_path), unit="m").bounds == pytest.approx(bounds)


@pytest.mark.parametrize(("unit", "words"), [("3,5HCUBIT", "CUBIT"), ("12,1HM", "flag 12")])
def test_an_unknown_unit_must_be_given(tmp_path, unit, words):
    file = Iges(unit)
    file.sheet(status=INDEPENDENT)
    with pytest.raises(gf.CadError, match=f"{words}.*unit="):
        gf.read_cad(file.save(tmp_path))
    assert gf.read_cad(file.save(tmp_path), unit="cm").area == pytest.approx(2e-4)


def test_a_flag_that_contradicts_its_name(tmp_path):
    file = Iges("6,2HMM")
    file.sheet(status=INDEPENDENT)
    assert read(file.save(tmp_path), "flag says M.*MM").area == pytest.approx(2)


def test_a_loop_may_name_a_copy_of_the_base_surface(tmp_path):
    file = Iges()
    file.trimmed(file.sheet(), file.loop(file.sheet(), file.chain(file.sides(SQUARE))))
    assert gf.read_cad(file.save(tmp_path)).area == pytest.approx(1)


def test_a_member_that_its_subfigure_has_lost_is_not_read_in_the_wrong_place(tmp_path):
    file = Iges()
    unit_square(file, 144, status=PHYSICAL)
    file.instance(file.definition(999, file.sheet()), (0, 0, 1))
    geometry = read(file.save(tmp_path), "Face 0 .*none refers.*line 999", skip_bad=True)
    assert spans(geometry, 2, (0, 0, 1), (2, 1, 1))


@pytest.mark.parametrize("kind", [190, 192, 196, 120, 140])
def test_analytic_surfaces_in_a_scaled_instance(tmp_path, kind):
    file = Iges()
    origin = file.add(116, 0.0, 0.0, 0.0, 0)
    axis = file.add(123, 0.0, 0.0, 1.0)
    if kind == 190:
        face, area = file.face(file.add(190, origin, axis), file.edge_loop(SQUARE)), 1
    elif kind == 192:
        tube = file.add(192, origin, axis, 1.0)
        rims = [[file.add(100, z, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0)] for z in (0.0, 1.0)]
        face, area = file.bounded(tube, *rims), 2 * np.pi
    elif kind == 196:
        face, area = file.add(196, origin, 1.0), 4 * np.pi
    elif kind == 120:
        lines = file.line((0, 0, 0), (0, 0, 1)), file.line((1, 0, 0), (1, 0, 1))
        face, area = file.add(120, *lines, 0.0, np.pi), np.pi
    else:
        face, area = file.add(140, 0.0, 0.0, 1.0, 0.5, file.sheet(limits=(0.0, 0.5, 0.0, 1.0))), 1
    file.instance(file.definition(face), scale=3)
    assert gf.read_cad(file.save(tmp_path)).area == pytest.approx(9 * area, rel=2e-4)


def test_a_network_instance_has_a_scale_for_each_axis(tmp_path):
    file = Iges()
    part = file.add(320, 0, "1HA", 1, file.sheet(1, 1), 0, "1HA", 0, 0, status="00000200")
    file.add(420, part, 1.0, 0.0, 5.0, 2.0, 3.0, 1.0, 0, "1HA", 0, 0, status=INDEPENDENT)
    assert spans(gf.read_cad(file.save(tmp_path)), 6, (1, 0, 5), (3, 3, 5))


def test_an_assembly_places_its_solids_and_their_instances(tmp_path):
    file = Iges()
    face = file.face(file.sheet(), file.edge_loop(SQUARE))
    solid = file.add(186, file.add(514, 1, face, 1, form=1), 1, 0)
    instance = file.add(430, solid, form=1, matrix=file.matrix(QUARTER_TURN))
    places = file.matrix(shift=(2, 0, 0)), file.matrix(shift=(0, 0, 1))
    whole = file.matrix(shift=(0, 0, 5))
    file.add(184, 2, solid, instance, *places, form=1, status=INDEPENDENT, matrix=whole)
    assert spans(read(file.save(tmp_path), "closed solids"), 2, (-1, 0, 5), (3, 1, 6))
