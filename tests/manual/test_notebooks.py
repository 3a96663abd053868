"""The notebooks run, and in them each kind of object shows itself."""

import re

import nbformat
import pytest
from nbclient import NotebookClient
from running import ROOT, output_of

PLOTLY = "application/vnd.plotly.v1+json"


@pytest.mark.parametrize("name", ["first_optimization", "wing_study"])
def test_a_notebook_runs_and_shows_views_and_progress(tmp_path, monkeypatch, name):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "demos" / f"{name}.ipynb", 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []

    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    assert len(shown) >= 6
    assert all({PLOTLY, "image/png"} <= set(data) for data in shown)
    turnable = [data["text/plain"] for data in shown if data[PLOTLY]["data"][0]["type"] == "mesh3d"]
    for start in ("<Geometry", "<Shell", "Success"):
        assert any(text.startswith(start) for text in turnable), start

    # The bar is one display that was updated, so only its last state is left.
    (bar,) = [o.data["text/html"] for o in outputs if o.output_type == "display_data"]
    assert re.match(r'<progress value="1.000"></progress> converged: iteration [1-9]', bar)


def test_ipython_on_a_terminal_gets_text(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    script = "import sys, goldfish; display(goldfish.plate()); print('plotly' in sys.modules)"
    assert re.search(r"<Geometry of 1 patch,.*\nFalse", output_of("-m", "IPython", "-c", script))
