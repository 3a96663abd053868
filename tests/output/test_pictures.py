"""Pictures are checked by their pixels."""

import numpy as np
import pytest
import stored
from matplotlib import colormaps
from matplotlib.image import imread
from models import STEEL, cantilever, stiffened_vault, stiffest, strips
from running import output_of

import goldfish as gf
from goldfish.output.plots import solution_scene

ABOVE = (90, -90)


def pixels(picture):
    """The image of a picture's first scene, and the x of its columns."""
    (image,) = picture.axes[0].images
    values = np.asarray(image.get_array())
    return values / 255, np.linspace(*image.get_extent()[:2], values.shape[1])


def shown_values(picture):
    """What the colours along the middle row mean by the colour bar, and their x."""
    image, x = pixels(picture)
    row, table = image[len(image) // 2], colormaps["viridis"](np.arange(256))[:, :3]
    hues = table / np.linalg.norm(table, axis=1, keepdims=True)  # shade only scales a colour
    found = (row[row[:, 3] > 0, :3] @ hues.T).argmax(axis=1)
    return np.interp(found, (0, 255), picture.axes[-1].get_ylim()), x[row[:, 3] > 0]


@pytest.fixture(scope="module")
def beam():
    return cantilever(strips(2, width=0.25), material=gf.Isotropic(1e11, 0, 1), penalty=1e6)


@pytest.mark.parametrize(
    ("field", "label", "exact"),
    [
        ("displacement", "displacement", lambda x: 2e-3 * x**2 * (3 - x)),
        ("stress", "von Mises stress", lambda x: 6e6 * (1 - x)),
    ],
)
def test_colours_mean_what_the_colour_bar_says(beam, field, label, exact):
    picture = beam.solve().plot(field=field, view=ABOVE)
    values, x = shown_values(picture)
    assert picture.axes[-1].get_ylabel() == label
    assert values == pytest.approx(exact(x), abs=0.03 * exact(x).max())


def test_proportions_are_true_on_the_page(beam, tmp_path):
    picture = beam.solve().plot(tmp_path / "beam.png", field="thickness", view=ABOVE)
    image = imread(tmp_path / "beam.png")[:, : int(picture.axes[0].bbox.x1), :3]
    coloured = np.ptp(image, axis=2) > 0.2
    assert coloured.any(axis=0).sum() / coloured.any(axis=1).sum() == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(("elevation", "thickness"), [(90, 0.02), (-90, 0.01)])
def test_the_nearer_surface_hides_the_farther(elevation, thickness):
    sheets = gf.Geometry([*gf.plate(), *gf.plate(origin=(0, 0, 0.05))]).refine(elements=1)
    picture = gf.Shell(sheets, STEEL, [0.01, 0.02]).plot(view=(elevation, -90))
    assert shown_values(picture)[0] == pytest.approx(thickness, rel=0.02)


def test_a_geometry_shows_the_numbers_of_faces_and_their_junctions():
    wing = gf.wing_box(6, 2, ribs=2, holes=2)
    picture = wing.plot()
    assert {str(k) for k in range(10)} <= {text.get_text() for text in picture.axes[0].texts}
    assert picture.axes[0].get_title().startswith("10 faces")
    whole, apart = picture.scenes[0], wing.plot(explode=1).scenes[0]
    lifts = [(apart.points - whole.points)[whole.face == k, 2].mean() for k in (0, 1, 8)]
    assert np.sign(np.round(lifts)).tolist() == [1, -1, 0]  # the skins part, and the rib stays


def test_a_shell_shows_its_supports_and_each_kind_of_load():
    loads = [gf.Pressure(5), gf.Gravity((0, 0, -1)), gf.LineLoad(gf.edge(2, "v1"), (0, 2, 0))]
    loads += [gf.PointLoad((1, 0, 1.2), (1, 0, 0)), gf.AreaLoad(lambda x, y, z: (x, 0, 0))]
    loads.append(gf.CustomLoad(lambda p: -p.displacement))
    picture = stiffened_vault(loads).plot()
    lines = {lines.name: lines.curves for lines in picture.scenes[0].lines}
    assert {"Clamp", "Pin y", "Symmetry", "Pressure"} <= {
        t.get_text() for t in picture.axes[0].get_legend().texts
    }
    for name, direction in {
        "Gravity": (0, 0, -1),
        "LineLoad": (0, 1, 0),
        "PointLoad": (1, 0, 0),
    }.items():
        for tail, tip, *_ in lines[name]:
            assert (tip - tail) / np.linalg.norm(tip - tail) == pytest.approx(direction)
    assert np.ptp([(tip - tail)[0] / tail[0] for tail, tip, *_ in lines["AreaLoad"]]) < 1e-9


def test_blocks_modes_and_results(beam):
    block = gf.FFDBlock.around(beam.geometry, (2, 1, 1), 2)
    for picture in (block.plot(), gf.FFDBlock(block.bounds, (2, 1, 1), 2).plot()):
        assert len(picture.scenes[0].lines[-1].curves) == 36
    modes = beam.modes(3)
    first = 1.875104**2 / (2 * np.pi) * np.sqrt(1e11 * 0.01**2 / 12)
    assert len(modes.plot().scenes) == 3
    assert modes.plot(mode=0).axes[0].get_title().startswith(f"Mode 0: {int(first)}.")

    result = stiffest(beam, gf.PatchThickness((1e-3, 0.1))).optimize()
    curve = result.plot(kind="history").axes[0].lines[0].get_ydata()
    assert list(curve) == [step.objective for step in result.history]
    for kind, expected in {"before and after": [0.01, 0.01], "exploded": result.x}.items():
        values = shown_values(result.plot(kind=kind, view=ABOVE))[0]
        assert values[[10, -10]] == pytest.approx(expected, rel=0.02)


def test_no_display_is_needed_and_pyplot_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("MPLBACKEND", "TkAgg")
    script = "import sys, goldfish; goldfish.plate().plot('a.png'); print(*sys.modules)"
    assert "matplotlib.pyplot" not in output_of("-c", script, folder=tmp_path).split()
    assert imread(tmp_path / "a.png").std() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "stress"}, "field="),
        ({"field": "strain"}, "'stress'"),
        ({"view": 3}, "elevation"),
        ({"scale": np.nan}, "scale"),
        ({"path": "no/folder.png"}, "folder"),
    ],
)
def test_a_mistake_is_explained(beam, options, message):
    with pytest.raises(gf.GoldfishError, match=message):
        beam.solve().plot(**options)


@pytest.mark.parametrize(
    ("field", "direction", "share"),
    [("Mxx", None, 1), ("M", None, 1), ("Myy", (0, 1, 0), 1), ("Mxy", (1, 1, 0), -0.5)],
)
def test_a_moment_is_shown_with_its_sign(field, direction, share):
    loads = [gf.LineLoad(gf.at(x=1), (0, 0, 100))]
    beam = cantilever(strips(2), material=gf.Isotropic(1e11, 0), loads=loads, penalty=1e6)
    scene = solution_scene(beam.solve(), field, direction=direction)
    assert scene.values == pytest.approx(-100 * share * (1 - scene.points[:, 0]), abs=0.01)
    assert scene.colour_range == pytest.approx((-100 * abs(share), 100 * abs(share)), abs=0.01)


def test_a_notebook_shows_zero_in_white(beam):
    surface = beam.solve().plot(field="Mxx").interactive().data[0]
    shades = [colour for _, colour in surface.colorscale]
    assert shades[len(shades) // 2] == "rgb(247,247,247)"
    assert (surface.cmin, surface.cmax) == pytest.approx((-100, 100), abs=0.01)


def test_a_face_that_is_normal_to_x_takes_y_and_says_so():
    geometry = gf.Geometry([*gf.plate(), *gf.plate(origin=(1, 0, 0), plane="yz")])
    material = gf.Isotropic(1e11, 0, strength=1e5)
    loads = [gf.LineLoad(gf.at(z=1), (-1, 0, 0))]
    solution = cantilever(geometry.refine(elements=2), 0.01, material, loads).solve()
    scene = solution_scene(solution, "Myy")
    assert scene.title.endswith("x axis along x, but y on face 1")
    assert scene.values == pytest.approx(scene.face * (1 - scene.points[:, 2]), abs=1e-3)
    assert solution_scene(solution, "failure").limits[1] == pytest.approx(0.601, rel=1e-3)
    with pytest.raises(gf.GoldfishError, match="'stress' has no direction"):
        solution_scene(solution, "stress", direction=(1, 0, 0))


def test_a_direction_that_is_normal_along_a_line_keeps_its_meaning_there():
    tube = gf.Geometry(gf.cylinder(2, 1, (0, 90))[0].split(u=[0.4])).refine(elements=(6, 2))
    supports = [gf.Symmetry(gf.at(**{axis: 0}), axis) for axis in "xyz"]
    solution = gf.Shell(tube, gf.Isotropic(1e9, 0), 0.01, supports, [gf.Pressure(5)]).solve()
    assert solution_scene(solution, "Nxx").values == pytest.approx(10, 5e-3)


def test_a_still_picture_shows_zero_in_white(beam):
    picture = beam.solve().plot(field="Mxx", view=ABOVE)
    image, _ = pixels(picture)
    row = image[len(image) // 2]
    root, *_, tip = row[row[:, 3] > 0, :3]
    assert root[0] > 3 * root[2]
    assert tip == pytest.approx(tip[0], abs=0.01)
    assert picture.axes[-1].get_ylim() == pytest.approx((-100, 100), abs=0.01)


def test_everyday_supports_loads_and_masses_are_drawn_where_they_are():
    lines = {k.name: k.curves for k in stored.on_springs().shell.plot().scenes[0].lines}
    assert np.vstack(lines["Roller (1, 0, 3)"])[:, 0] == pytest.approx(0.2)
    assert np.vstack(lines["Spring z"])[:, 0] == pytest.approx(1)
    assert np.vstack(lines["PointMass 2"]) == pytest.approx(np.array([[0.9, 0.1, 0]]))
    assert np.ptp(np.vstack(lines["AreaMass 5"]), axis=0) == pytest.approx([0.5, 0.3, 0])
    assert np.vstack(lines["Temperature +1, gradient +20"])[:, 0].min() == pytest.approx(0.5)
    assert lines["RemoteLoad"][0] == pytest.approx(np.array([[1.2, 0.2, 0.1]]))
    for name, along in (("LineMoment", (0, 1, 0)), ("EnforcedDisplacement", (0, 0, 1))):
        shaft = np.diff(lines[name][0][:2], axis=0)[0]
        assert shaft / np.linalg.norm(shaft) == pytest.approx(along)
    assert np.cross(np.diff(lines["Spin"][0], axis=0)[0], (0, 1, 1)) == pytest.approx(0)
    free = stored.in_flight().shell
    lines = {k.name: k.curves for k in free.plot().scenes[0].lines}
    assert lines["InertiaRelief: centre of mass"][0][0] == pytest.approx(free.centre_of_mass)
