"""The examples of the released FEniCS page still run, as they were written."""

from running import RELEASED, run_examples


def test_the_released_examples_run(tmp_path):
    assert run_examples(RELEASED / "docs/fenics.md", tmp_path)
