"""What holds for any structure, on seeded random assemblies. GOLDFISH_SEEDS asks for more."""

import os
from functools import cache

import assemblies
import numpy as np
import pytest
from assemblies import Assembly

import goldfish as gf

seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("GOLDFISH_SEEDS", "4"))))


def points_of(assembly):
    return [assembly.patches[0](0.12, 0.15), *(p(0.83, 0.9) for p in assembly.patches)]


@cache
def results(seed, size):
    assembly = Assembly.random(seed)
    return assembly.results(points_of(assembly), size)


def differences(found, expected):
    return {
        name: float(np.abs(found[name] - value).max() / np.abs(value).max())
        for name, value in expected.items()
    }


def after(change, seed, size):
    assembly = Assembly.random(seed)
    restated = getattr(assemblies, change)(assembly, np.random.default_rng(seed))
    return differences(restated.results(points_of(assembly), size), results(seed, size))


@seeds
@pytest.mark.parametrize("change", ["turned", "shifted", "rescaled", "flipped"])
def test_the_same_mesh_gives_the_same_results(change, seed):
    errors = after(change, seed, 0.1)
    assert max(errors.values()) < 1e-5, errors  # the digits that a solve promises


@seeds
def test_the_order_of_the_patches_changes_only_the_penalties(seed):
    errors = after("reordered", seed, 0.1)
    assert max(errors.values()) < 1e-3, errors  # one over the penalty


@seeds
@pytest.mark.parametrize("change", ["reparametrized", "split"])
def test_another_mesh_gives_them_to_its_accuracy(change, seed):
    errors = after(change, seed, 0.05)
    assert errors.pop("reaction") < 1e-6
    del errors["peak"]  # it lies at a corner, where it is infinite in theory
    assert errors.pop("stress") < 0.05
    assert max(errors.values()) < 0.01, errors


@seeds
def test_results_converge(seed):
    coarse, fine = (differences(results(seed, size), results(seed, 0.025)) for size in (0.1, 0.05))
    for name in ("energy", "displacements", "frequencies", "buckling"):
        assert fine[name] < max(0.6 * coarse[name], 1e-3), name
        assert fine[name] < 0.01, name


@seeds
def test_reactions_balance_the_loads(seed):
    assembly = Assembly.random(seed)
    areas = np.array([patch.area for patch in assembly.patches])
    tip = assembly.patches[0](np.linspace(0, 1, 2001), 1)
    edges = [np.linalg.norm(np.diff(tip, axis=0), axis=1).sum()]
    for patch in assembly.patches[1:]:  # the free end of a stringer lies at x = 1 too
        end = patch(1, [0, 1])
        edges += [np.linalg.norm(end[1] - end[0])] * np.allclose(end[:, 0], 1)
    total = areas.sum() * np.array([-300, 50, -100]) + sum(edges) * np.array([-500, 0, 20])
    total += 2700 * (areas @ assembly.thickness) * np.array([0, 1, -2])
    assert -results(seed, 0.1)["reaction"] == pytest.approx(total, abs=1e-6 * abs(total).max())


@seeds
def test_maxwells_reciprocity(seed):
    assembly, random = Assembly.random(seed), np.random.default_rng(seed)
    points = [patch(*random.uniform(0.2, 1, 2)) for patch in assembly.patches]
    forces = random.standard_normal((len(points), 3))
    cases = {
        str(k): [gf.PointLoad(p, f)] for k, (p, f) in enumerate(zip(points, forces, strict=True))
    }
    shell = assembly.shell(cases)
    moved = np.array([[shell.solve(case).displacement_at(p) for p in points] for case in cases])
    work = np.einsum("abc,bc->ab", moved, forces)
    assert work == pytest.approx(work.T, abs=1e-7 * abs(work).max())
    assert np.linalg.eigvalsh(work).min() > 0
