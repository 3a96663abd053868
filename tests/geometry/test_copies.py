"""Geometries, patches and regions are values: they can be pickled, copied and shared."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import goldfish as gf
from goldfish.geometry.junctions.groups import joined_groups
from goldfish.geometry.junctions.search import Search

COPIERS = {
    "pickle": lambda value: pickle.loads(pickle.dumps(value)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}
each_copier = pytest.mark.parametrize("copied", COPIERS.values(), ids=COPIERS)


def tee():
    return gf.Geometry([*gf.plate(), *gf.plate(1, 0.2, origin=(0.37, 0, 0), plane="yz")])


def with_a_hairline():
    hairline = gf.plate(1e-5, 1, origin=(1, 0, 0))
    return gf.Geometry([*gf.plate(), *hairline, *gf.plate(origin=(1 + 1e-5, 0, 0))])


KINDS = {
    "plain": tee,
    "rational": lambda: gf.cylinder(1, 2),
    "refined": lambda: tee().refine(size=0.3),
    "moved": lambda: tee().moved(1.5 * tee().atlas.points),
    "trimmed": lambda: gf.plate(holes=[(0.5, 0.5, 0.2)]),
    "without a hairline": lambda: with_a_hairline().analysed,
    "mid-surfaces": lambda: tee().with_thickness([0.01, 0.02]),
}


def junction_data(geometry):
    return [
        (j.patches, j.length, j.gap, j.nodes.sites.uv.tobytes(), j.nodes.weights.data.tobytes())
        for j in geometry.junctions
    ]


@each_copier
@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_has_the_same_junctions_and_read_only_arrays(kind, copied, monkeypatch):
    geometry = KINDS[kind]()
    fresh = copied(geometry)
    expected = junction_data(geometry)
    assert expected
    assert junction_data(fresh) == expected
    assert geometry.analysed is geometry

    monkeypatch.delattr(Search, "traces")
    used = copied(geometry)
    assert junction_data(used) == expected
    assert used.analysed is used
    assert (used.thickness, used.notes) == (geometry.thickness, geometry.notes)
    for patch in (*used, copied(geometry.patches[0])):
        arrays = [used.bounds, patch.points, patch.weights, *patch.knots]
        assert not any(array.flags.writeable for array in arrays if array is not None)


@each_copier
def test_a_geometry_from_cad_keeps_its_junctions(copied, tmp_path):
    pytest.importorskip("OCP")
    tee().write(tmp_path / "tee.step")
    geometry = gf.read_cad(tmp_path / "tee.step")
    assert junction_data(copied(geometry)) == junction_data(geometry)


@each_copier
def test_a_copied_region_selects_the_same_edges(copied):
    class Above:
        def __call__(self, x, y, z):
            return z > 0.19

    geometry = tee()
    top = gf.edge(1, "v1").select(geometry)
    height = np.array([0.2])
    regions = [
        gf.at(z=0.2),
        gf.edge({1: "web"}.keys(), "v1"),
        gf.where(lambda p: np.isclose(p[2], height[0])) | gf.at(z=0.2),
        gf.where(Above()),
    ]
    height[0] = 0.0
    for region in regions:
        assert copied(region).select(geometry) == top
        assert repr(copied(region)) == repr(region)


@each_copier
def test_a_selection_by_patch_survives_with_its_geometry(copied):
    original = tee()
    geometry, web, region = copied((original, original[1], gf.edge(original[1], "v1")))
    assert geometry.indices(web) == (1,)
    assert region.select(geometry).edges == ((1, 3),)


def test_a_deep_copy_of_a_region_holds_for_the_original_geometry():
    geometry = tee()
    assert copy.deepcopy(gf.edge(geometry[1], "v1")).select(geometry).edges == ((1, 3),)


def test_a_pickled_predicate_has_its_early_and_its_late_global_variables():
    script = {"early": 0.1}
    region = gf.where(eval("lambda x, y, z: z > early + late", script))
    script.update(early=5.0, late=0.09)
    assert COPIERS["pickle"](region).select(tee()).edges == ((1, 3),)


def test_threads_share_a_fresh_geometry():
    geometry = KINDS["trimmed"]()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(junction_data, [geometry] * 4))
    assert found == [junction_data(KINDS["trimmed"]())] * 4


@each_copier
def test_a_geometry_that_is_kept_whole_stays_so(copied):
    assert len(copied(with_a_hairline()).analysed) == 2
    assert len(copied(with_a_hairline().kept_whole()).analysed) == 3


def test_connected_parts_and_the_patch_of_a_control_point():
    flange, web = tee()
    geometry = gf.Geometry([flange, *gf.plate(origin=(0, 0, 5)), web])
    assert joined_groups(geometry) == [(0, 2), (1,)]
    assert joined_groups(geometry.unjoined(0, 2)) == [(0,), (1,), (2,)]
    assert [geometry.patch_of(node) for node in range(12)] == [0] * 4 + [1] * 4 + [2] * 4
