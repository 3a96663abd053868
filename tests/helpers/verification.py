"""A pytest plug-in: the checks against references, and the table that `make verify` prints."""

import numpy as np
import pytest


def pytest_addoption(parser):
    parser.addoption("--verification", action="store_true", help="print the table of references")


def pytest_collection_modifyitems(config, items):
    if config.getoption("verification"):
        items[:] = [item for item in items if "verify" in item.fixturenames]


@pytest.fixture
def verify(record_property):
    """Asserts that values are within `rel` or `abs` of a reference, or else at least that."""

    def check(name, ours, reference, source, **within):
        if within:
            assert ours == pytest.approx(reference, **{"abs": 0} | within), name
        else:
            assert ours >= reference, name
        limit = f"{100 * within['rel']:g}%" if "rel" in within else within.get("abs", "at least")
        ours, reference = (
            ", ".join(f"{x:.{n}g}" for x in np.ravel(v)) for v, n in ((ours, 5), (reference, 6))
        )
        record_property("row", f"| {name} | {ours} | {reference} | {source} | {limit} |")

    return check


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("verification"):
        terminalreporter.line(
            "\n| Quantity | Ours | Reference | Source | Within |\n|---|---|---|---|---|"
        )
        for report in sorted(terminalreporter.stats.get("passed", []), key=lambda r: r.location):
            for _, row in report.user_properties:
                terminalreporter.line(row)
