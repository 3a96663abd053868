"""The files are read back with VTK, on which ParaView is built."""

from xml.etree import ElementTree

import numpy as np
import pytest
from models import cantilever, stiffest, strips
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import goldfish as gf
from goldfish.output.vtk import write_solution


def test_vtk_reads_the_fields_of_a_cantilever(tmp_path):
    shell = cantilever(strips(2), material=gf.Isotropic(1e11, 0), penalty=1e6)
    shell.solve().write(tmp_path / "beam.vtu")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "beam.vtu"))
    totals = vtkIntegrateAttributes()
    totals.SetInputConnection(reader.GetOutputPort())
    totals.Update()
    grid = reader.GetOutput()
    fields, x = grid.GetPointData(), vtk_to_numpy(grid.GetPoints().GetData())[:, 0]
    assert totals.GetOutput().GetCellData().GetArray("Area").GetValue(0) == pytest.approx(1)
    assert vtk_to_numpy(fields.GetVectors())[:, 2] == pytest.approx(
        -2e-3 * x**2 * (3 - x), abs=1e-8
    )
    assert vtk_to_numpy(fields.GetScalars()) == pytest.approx(6e6 * (1 - x), abs=10)
    assert vtk_to_numpy(fields.GetArray("thickness")) == pytest.approx(0.01)
    assert np.unique(vtk_to_numpy(grid.GetCellData().GetArray("patch"))).tolist() == [0, 1]


@pytest.mark.parametrize(("name", "message"), [("a.vtk", "ending .vtu"), ("no/a.vtu", "folder")])
def test_a_file_that_cannot_be_written_is_explained(tmp_path, name, message):
    with pytest.raises(gf.GoldfishError, match=message):
        cantilever().solve().write(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("solve", [True, False])
def test_the_history_is_a_time_series(tmp_path, solve):
    result = stiffest(cantilever(strips(2)), gf.PatchThickness((1e-3, 0.1))).optimize()
    result.write_history(tmp_path / "a & b.pvd", solve=solve)
    steps = ElementTree.parse(tmp_path / "a & b.pvd").findall("Collection/DataSet")
    assert [int(step.get("timestep")) for step in steps] == list(range(result.iterations + 1))
    for step, record in zip(steps, result.history, strict=True):
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(tmp_path / step.get("file")))
        reader.Update()
        fields = reader.GetOutput().GetPointData()
        assert vtk_to_numpy(fields.GetArray("thickness"))[[0, -1]] == pytest.approx(record.x)
        assert fields.HasArray("displacement") == solve
        assert fields.HasArray("Mxx") == solve


@pytest.mark.parametrize(
    ("direction", "axis", "shares"),
    [(None, (0, 1, 0), (0, 1, 0)), ((7, 1, 1), (0, 0.5**0.5, 0.5**0.5), (0.5, 0.5, 0.5))],
)
def test_vtk_reads_the_resultants_of_a_wall(tmp_path, direction, axis, shares):
    wall = gf.plate(plane="yz").refine(elements=2)
    loads = [gf.LineLoad(gf.at(z=1), (-2, 0, 3))]
    material = gf.Isotropic(1e11, 0, strength=1e6)
    solution = gf.Shell(wall, material, 0.01, [gf.Clamp(gf.at(z=0))], loads, penalty=1e6).solve()
    write_solution(solution, tmp_path / "wall.vtu", direction=direction)
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "wall.vtu"))
    reader.Update()
    grid = reader.GetOutput()
    moment = 2 * (1 - vtk_to_numpy(grid.GetPoints().GetData())[:, 2])

    def field(name):
        return vtk_to_numpy(grid.GetPointData().GetArray(name))

    for symbol, values in (("N", np.full(len(moment), 3)), ("M", moment)):
        assert field(symbol) == pytest.approx(np.outer(values, (0, 0, 1, 0, 0, 0)), abs=1e-4)
        components = np.column_stack([field(symbol + name) for name in ("xx", "yy", "xy")])
        assert components == pytest.approx(np.outer(values, shares), abs=1e-4)
    assert field("x_axis") == pytest.approx(np.tile(axis, (len(moment), 1)))
    assert field("failure") == pytest.approx((300 + 6e4 * moment) / 1e6, abs=1e-5)
