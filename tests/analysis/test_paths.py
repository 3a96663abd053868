"""What a path offers, and how it ends."""

import numpy as np
import pytest
from paths import CROWN, arch_theory, column, hinged_roof, shallow_arch

import goldfish as gf
from goldfish.analysis.paths.tracer import Tracer

MIDDLE = (0.5, 0.05, 0.01)


@pytest.fixture(scope="module")
def snapped():
    return shallow_arch(cuts=[0.4]).path()


@pytest.mark.parametrize(("thickness", "part"), [(12.7, "quarter"), (6.35, "whole")])
def test_the_size_of_the_reference_load_does_not_matter(thickness, part):
    loads = [
        size * hinged_roof(thickness, load=size, part=part).path(max_displacement=12).limit
        for size in (1, 1e3, 1e6)
    ]
    assert loads == pytest.approx([loads[0]] * 3, rel=1e-6)


@pytest.mark.parametrize("rise", [0.01, 0.02], ids=["limit point", "bifurcation"])
def test_a_critical_point_is_located_to_a_millionth(rise):
    """The plain nonlinear analysis is stable just below it, and not just above."""
    arch = shallow_arch(rise)
    limit = arch.path().limit

    def under(factor):
        load = gf.AreaLoad(lambda x, y, z: (0, 0, -factor * np.sin(np.pi * x)))
        return arch.replace(loads=[load])

    assert under(limit * (1 - 1e-6)).path(max_factor=1).limit is None
    assert under(limit * (1 + 1e-6)).path(max_factor=1).limit < 1


def test_each_step_is_the_solution_under_its_own_loads(snapped):
    step = snapped.critical_points[0].step - 2
    factor, found = snapped.factors[step], snapped.solutions[step]
    load = gf.AreaLoad(lambda x, y, z: (0, 0, -factor * np.sin(np.pi * x)))
    solved = snapped.shell.replace(loads=[load]).solve()
    assert found.load_factor == factor
    assert found.displacement_at(MIDDLE) == pytest.approx(solved.displacement_at(MIDDLE), abs=1e-9)
    assert found.max_von_mises == pytest.approx(solved.max_von_mises, rel=1e-6)
    assert found.internal_energy == pytest.approx(solved.internal_energy, rel=1e-6)


def test_the_reactions_balance_the_load_on_the_unstable_part_too(snapped):
    reactions = [solution.reaction[2] for solution in snapped.solutions]
    assert not snapped.stable.all()
    assert reactions == pytest.approx(snapped.factors * 0.1 * 2 / np.pi, rel=1e-3, abs=1e-9)


def test_the_stored_energy_is_the_work_of_the_load():
    path = hinged_roof(6.35, part="quarter").path(max_displacement=30)
    sunk = -path.displacement_at(CROWN)[:, 2]
    work = np.diff(sunk) @ (path.factors[1:] + path.factors[:-1]) / 2 / 4
    assert path.solutions[-1].internal_energy == pytest.approx(work, rel=0.01)


def test_without_an_end_it_shows_the_whole_snap(snapped):
    assert [own.kind for own in snapped.critical_points] == ["limit point"] * 2
    assert snapped.factors[-1] > snapped.limit
    assert snapped.displacement_at(MIDDLE).shape == (len(snapped.factors), 3)
    assert "limit point at 132" in repr(snapped)


def test_it_lands_on_the_end_that_is_given():
    arch = shallow_arch()
    assert arch.path(max_factor=200).factors[-1] == pytest.approx(200, rel=1e-8)
    path = arch.path(max_displacement=0.012)
    assert path.solutions[-1].max_displacement == pytest.approx(0.012, rel=0.01)


def test_without_a_critical_point_it_says_so():
    path = shallow_arch().path(max_factor=100)
    assert (path.limit, path.kind) == (None, None)
    assert "no critical point up to its end, at a factor of 100" in path.message


def test_an_enforced_displacement_grows_with_the_factor():
    strip = gf.plate(1, 0.1).refine(elements=(10, 1))
    push = gf.EnforcedDisplacement(gf.at(x=1), (-1e-4, 0, 0))
    shell = gf.Shell(strip, gf.Isotropic(1e9, 0), 0.01, [gf.Pin(gf.at(x=0) | gf.at(x=1))], [push])
    assert shell.path().limit == pytest.approx(np.pi**2 / 12, rel=1e-3)


def test_a_case_is_chosen_by_its_name():
    arch = shallow_arch()
    lift = gf.AreaLoad((0, 0, 1))
    shell = arch.replace(loads={"up": [lift], "down": arch.loads})
    assert shell.path("down").limit == pytest.approx(arch_theory(0.01, 0.01)[0], rel=5e-3)
    assert shell.path("up", max_factor=1e3).limit is None
    with pytest.raises(gf.ModelError, match="'up'"):
        shell.path()


def failing_from(monkeypatch, step, error):
    advance = Tracer.advance

    def failing(self):
        if len(self.points) >= step:
            raise error
        advance(self)

    monkeypatch.setattr(Tracer, "advance", failing)


def test_ctrl_c_returns_the_path_so_far(monkeypatch, snapped):
    failing_from(monkeypatch, 5, KeyboardInterrupt)
    with pytest.warns(gf.GoldfishWarning, match="interrupted at a factor of"):
        path = shallow_arch(cuts=[0.4]).path()
    assert path.factors == pytest.approx(snapped.factors[: len(path.factors)])
    assert 5 <= len(path.solutions) < len(snapped.factors)


def test_a_path_that_cannot_go_on_returns_what_it_has():
    """This load has no value beyond some deflection."""
    load = gf.CustomLoad(lambda p: -p.normal * (1 + p.displacement[2] / 0.008) ** 0.5)
    shell = shallow_arch().replace(loads=[load])
    with pytest.warns(gf.GoldfishWarning, match=r"as far as it goes.*beyond a factor of .*: \w+"):
        path = shell.path(max_displacement=0.02)
    assert 0.007 < path.solutions[-1].max_displacement <= 0.0081


def test_the_progress_bar(capsys):
    column().path(max_factor=1.1, progress=True)
    shown = capsys.readouterr().out
    assert "step 2, factor" in shown
    assert f"[{'#' * 30}] It ends at a factor of 1.1 " in shown
    column().path(max_factor=1.1)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    "ends", [{"max_factor": 0}, {"max_displacement": -1}, {"max_factor": np.nan}]
)
def test_bad_ends(ends):
    with pytest.raises(gf.GoldfishError, match=next(iter(ends))):
        column().path(**ends)


def test_what_has_no_nonlinear_meaning_is_refused_by_name():
    free = column().replace(supports=[gf.InertiaRelief()], material=gf.Isotropic(1e9, 0, 1e3))
    with pytest.raises(gf.ModelError, match=r"A path is of the nonlinear.*InertiaRelief"):
        free.path()
    with pytest.raises(gf.ModelError, match=r"LimitLoad is of the nonlinear.*InertiaRelief"):
        gf.Problem(free, [gf.PatchThickness((1e-4, 1))], maximize=gf.LimitLoad())


def test_a_case_without_loads():
    with pytest.raises(gf.GoldfishError, match="load"):
        column().replace(loads=[]).path()
