"""Each public CAD file from reading to stress, set only by unit, faces, clamp and thickness."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from running import CAD

import goldfish as gf
from goldfish.geometry.junctions.groups import joined_groups
from goldfish.geometry.points.cells import Cells


class Setting(NamedTuple):
    """Without a clamp, the first face of each part is held all round. The default thickness is
    1/500 of the size. `closed` are the faces of closed bodies: a fact of the file, and no setting.
    """

    unit: str | None = None
    faces: object = None
    clamp: object = None
    thickness: float | None = None
    closed: object = ()


ALL = slice(None)
ROOT = gf.at(y=0)
SETTINGS = {
    "arch.igs": Setting("m", clamp=gf.at(x=0) | gf.at(x=10)),
    "plate.igs": Setting("m", clamp=gf.at(x=0)),
    "t_beam.igs": Setting("m", clamp=ROOT),
    "tube.igs": Setting("m", clamp=gf.at(x=0) | ROOT),
    "pegasus_wing.iges": Setting("inch", clamp=ROOT),
    "evtol_aircraft.igs": Setting("inch", closed=range(28, 60)),
    "stw_wingbox.stp": Setting("m", clamp=gf.at(y=0.001)),
    "autodesk_torus_cm.igs": Setting(closed=ALL),
    "cadexchanger_nacelle.stp": Setting(clamp=gf.where(lambda x, y, z: x > 2.53), thickness=3e-3),
    "bladex_propeller_face.iges": Setting(clamp=gf.edge(0, "u0"), thickness=1e-3),
    "occ_kvlcc2_hull.iges": Setting(clamp=gf.where(lambda x, y, z: z > 0.08), thickness=4e-3),
    "gmsh_occ_fish_mm.stp": Setting(closed=ALL),
    "occ_hollow_pipe.iges": Setting(closed=ALL),
    "occ_yacht_hull.iges": Setting(clamp=ROOT),
    "openvsp_777_aircraft.stp": Setting(
        closed=[k for k in range(112) if k not in (28, 41, 70, 99)]
    ),
    "openvsp_fish.stp": Setting(closed=ALL),
    "openvsp_rectangular_wing.stp": Setting(closed=ALL),
    "openvsp_unsplit_wing_thick_te.stp": Setting(clamp=ROOT, closed=[0]),
    "pygeo_c172_wing.igs": Setting("m"),
    "rapidform_bracket_solid.iges": Setting(closed=ALL),
    "rhino_iea15_blade.stp": Setting("m"),
    "rhino_style_pipe.step": Setting(closed=ALL),
    "tigl_d150_wing.igs": Setting(clamp=ROOT, thickness=0.01, closed=ALL),
    "solid_bracket.igs": Setting(closed=ALL),
    "solid_bracket.stp": Setting(closed=ALL),
    "solid_plate.igs": Setting(closed=ALL),
    "solid_plate.stp": Setting(closed=ALL),
    "no_unit.stp": Setting("m"),
    "unbounded_plane.igs": Setting(faces=[0]),
}
REFUSED = {"damaged_hole.igs"}
FILES = sorted(str(path.relative_to(CAD)) for path in CAD.glob("*/*"))
LOAD = np.array([300, 500, 1000])


def shell_on(geometry, setting, elements):
    mesh = geometry.refine(size=(geometry.area / elements) ** 0.5)
    firsts = [mesh.pieces[group[0]].face for group in joined_groups(mesh)]
    supports = [gf.Clamp(setting.clamp or gf.edge(firsts, "outer"))]
    loads = {"load": [gf.AreaLoad(LOAD)]}
    if setting.closed:
        loads["pressure"] = [gf.Pressure(1000, setting.closed)]
    thickness = setting.thickness or geometry.size / 500
    return gf.Shell(mesh, gf.Isotropic(70e9, 0.3), thickness, supports, loads)


def settles(geometry, setting, displacement):
    """Whether the displacement on 1600 elements is within 5% of that on a quarter as many, or
    failing that on four times as many."""
    for elements in (400, 6400):
        other = shell_on(geometry, setting, elements).solve("load").max_displacement
        if abs(other - displacement) < 0.05 * max(other, displacement):
            return True
    return False


@pytest.mark.parametrize("file", FILES or ["none"])
def test_it_gives_numbers_that_can_be_trusted(cad, file):
    path = cad / file
    setting = SETTINGS.get(path.name, Setting())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"{path.name}: ", gf.GoldfishWarning)  # its repairs
        if path.name in REFUSED:
            with pytest.raises(gf.CadError):
                gf.read_cad(path)
            return
        geometry = gf.read_cad(path, setting.unit, setting.faces)
    # One mesh for all files: where a support ends, the theory's stress grows on every finer one.
    shell = shell_on(geometry, setting, 1600)
    solution, mesh = shell.solve("load"), shell.geometry

    assert mesh.area == pytest.approx(geometry.area, rel=1e-3)
    assert -solution.reaction == pytest.approx(LOAD * mesh.area, rel=1e-4)
    interior = Cells.elements(mesh.patches, range(len(mesh))).gauss_points(4)
    assert solution.max_von_mises < 3 * np.percentile(solution.stresses(interior), 99.9)
    if setting.closed:
        assert abs(shell.solve("pressure").reaction).max() < 1e-3 * 1000 * mesh.area
    assert settles(geometry, setting, solution.max_displacement)
