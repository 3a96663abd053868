"""One derivative test for every section, load, support, variable and response."""

import inspect

import pytest
from catalogue import LOADS, MODELS, assert_exact_gradients, problem_of
from models import stiffened_vault

import goldfish as gf
from goldfish.design.responses import Quantity
from goldfish.mechanics.loads import Load
from goldfish.mechanics.supports import Support


@pytest.mark.parametrize("name", MODELS)
def test_gradients_match_central_differences(name):
    assert_exact_gradients(problem_of(name))


def derived_from(base):
    for derived in base.__subclasses__():
        yield derived
        yield from derived_from(derived)


def test_the_catalogue_forgets_no_class_of_the_package():
    for name in gf.__all__:
        getattr(gf, name)
    bases = (gf.Section, Load, Support, gf.Variable, Quantity)
    classes = {
        derived
        for base in bases
        for derived in derived_from(base)
        # Those in UFL have their test with FEniCS, and the unsaved only stand for others.
        if derived.__module__.startswith("goldfish.") and derived.__module__ != "goldfish.fenics"
        if not inspect.isabstract(derived) and not derived.__name__.startswith(("_", "Unsaved"))
    }
    assert len(classes) > 20
    for name in MODELS:
        problem = problem_of(name)
        shell = problem.shell
        terms = [q for c in problem.subject_to for q in c.response.quantities()]
        used = [
            *shell.material,
            *shell.model.sections.placed,
            *shell.loads,
            *shell.supports,
            *problem.variables,
            *terms,
        ]
        classes -= set(map(type, used))
    assert not classes, "add an example of each to tests/helpers/catalogue.py"


def test_the_nonlinear_cases_are_not_nearly_linear():
    linear, nonlinear = (
        stiffened_vault([LOADS["follower"]], nonlinear=n).solve() for n in (False, True)
    )
    assert abs(nonlinear.internal_energy / linear.internal_energy - 1) > 0.01
