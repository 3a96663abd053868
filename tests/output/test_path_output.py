"""Pictures and files of a path."""

from xml.etree import ElementTree

import numpy as np
import pytest
from paths import shallow_arch
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import goldfish as gf

MIDDLE = (0.5, 0.05, 0.01)


@pytest.fixture(scope="module")
def path():
    return shallow_arch().path(max_displacement=0.022)


def test_the_unstable_part_is_dashed_between_the_marked_limit_points(path, tmp_path):
    chart = path.plot(tmp_path / "path.png", point=MIDDLE, direction=(0, 0, -1)).axes[0]
    lines = [line for line in chart.lines if len(line.get_xydata())]
    (dashed,) = (line.get_xydata() for line in lines if line.get_linestyle() == "--")
    (marked,) = (line.get_xydata() for line in lines if line.get_marker() == "o")
    theory = [[0.005286, 132.195], [0.014714, 30.153]]
    assert marked == pytest.approx(np.array(theory), rel=5e-3)
    assert dashed[[0, -1]] == pytest.approx(marked)
    assert "limit point at 132" in chart.get_title()
    assert (tmp_path / "path.png").stat().st_size > 10_000


def test_several_paths_share_a_picture(path):
    chart = path.plot(label="low", others={"high": shallow_arch(0.02).path()}).axes[0]
    names = [text.get_text() for text in chart.get_legend().get_texts()]
    assert names[0].startswith("low: limit point at 132")
    assert names[1].startswith("high: bifurcation at 55")
    with pytest.raises(gf.GoldfishError, match="others= takes paths by name"):
        path.plot(others={"shell": path.shell})


def test_the_slider_goes_through_the_shapes(path, tmp_path):
    picture = path.plot(tmp_path / "path.html")
    figure = picture.interactive()
    (slider,) = figure.layout.sliders
    titles = [step.args[1]["title.text"] for step in slider.steps]
    assert len(titles) > 10
    assert any(title.startswith("At a factor of 132.") for title in titles)
    assert "plotly" in (tmp_path / "path.html").read_text()


def test_the_series_for_paraview(path, tmp_path):
    path.write(tmp_path / "path.pvd")
    files = [own.get("file") for own in ElementTree.parse(tmp_path / "path.pvd").iter("DataSet")]
    assert len(files) == len(path.factors)
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / files[path.critical_points[0].step]))
    reader.Update()
    factor = vtk_to_numpy(reader.GetOutput().GetFieldData().GetArray("load_factor"))
    motion = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("displacement"))
    assert (*factor, motion[:, 2].min()) == pytest.approx((132.195, -0.005286), rel=5e-3)
    with pytest.raises(gf.GoldfishError, match=r"ending \.pvd"):
        path.write(tmp_path / "path.vtu")


def test_a_notebook_shows_the_slider(path):
    figure = path._repr_mimebundle_()["application/vnd.plotly.v1+json"]
    (slider,) = figure["layout"]["sliders"]
    assert len(slider["steps"]) > 10
