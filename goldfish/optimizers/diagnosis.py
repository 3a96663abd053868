"""Tells the user why an optimization failed, and what is amiss with its design."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.design.problem import Problem
from goldfish.errors import warn
from goldfish.geometry.junctions.junction import Junction
from goldfish.geometry.points.polylines import covered
from goldfish.geometry.sliding.junctions import SlidingJunctions
from goldfish.mechanics.fields import JUNCTIONS, POSITION, THICKNESS
from goldfish.optimizers.result import ConstraintState
from goldfish.optimizers.state import OptimizerState
from goldfish.splines.atlas import interpolate
from goldfish.values import Floats, listing, show

_GAP_GROWTH = 1.01
"""A gap that has grown by less is the geometry's own, and no fault of the optimization."""
_MOST_NAMED = 4
"""The broken constraints that a message names; the result's table has them all."""


def warn_of_gaps(before: Shell, after: Shell) -> None:
    """Warn if a change of shape has opened a junction so far that its sheets no longer touch."""
    atlas = after.geometry.atlas
    worst_ratio = 1.0
    message = None
    for junction in after.model.junctions:
        old, new = (
            Junction.measured(shell.geometry.atlas, junction.nodes, junction.outline)
            for shell in (before, after)
        )
        if new.gap <= _GAP_GROWTH * old.gap:
            continue
        sites = new.nodes.sites
        thicknesses = interpolate(atlas, after.design[THICKNESS], sites.patch.ravel(), sites.uv)
        gaps = np.linalg.norm(sites.positions(atlas, 0) - sites.positions(atlas, 1), axis=1)
        ratios = gaps / thicknesses.reshape(-1, 2).mean(axis=1)
        if ratios.max() > worst_ratio:
            worst_ratio = ratios.max()
            thickness = gaps[ratios.argmax()] / worst_ratio
            message = (
                f"The gap between {after.geometry.label(*new.patches)} has grown from "
                f"{old.gap:.3g} to {new.gap:.3g}, past their thickness of {thickness:.3g}. They "
                "are too coarse to follow the block: refine them, or give it fewer elements."
            )
    if message:
        warn(message)
    if after.model.sliding is not None:
        _warn_of_lifted_edges(after, after.model.sliding)
        _warn_of_new_junctions(after, after.model.sliding)


def _warn_of_lifted_edges(shell: Shell, sliding: SlidingJunctions) -> None:
    """Warn if a sliding edge has left its face so far that the geometry no longer joins them."""
    growth = sliding.gap_growth(shell.design[JUNCTIONS])
    if growth.max() > shell.geometry.tolerance:
        own, met = map(shell.geometry.label, sliding.sites.patch[growth.argmax()].tolist())
        warn(
            f"An edge of {own} has left {met} or its continuation by {growth.max():.3g}, past the "
            f"tolerance of {shell.geometry.tolerance:.3g}. They were analysed as joined, but a new "
            "Shell or a CAD file will miss that. Refine the face, so that it can follow."
        )


def _warn_of_new_junctions(shell: Shell, sliding: SlidingJunctions) -> None:
    """Warn if faces that slide on each other have come to meet in a second place."""
    geometry = shell.geometry
    analysed = sliding.lines(shell.design[JUNCTIONS], shell.design[POSITION])
    analysed += [junction.outline.positions(geometry.atlas) for junction in sliding.fixed]
    for trace in geometry.traces:
        if not covered(trace.points, analysed, geometry.reach).any():
            warn(
                f"In the final design {geometry.label(*trace.patches)} meet in a new place, near "
                f"{show(trace.points.mean(axis=0))}. They were not analysed as joined there, but a "
                "new Shell will join them. Give the variables tighter bounds."
            )
            return


def borders_reached(problem: Problem, x: Floats) -> str:
    """A sentence on the sliding junctions that a design keeps from leaving their faces, if any."""
    clearances = problem.space.clearances
    if clearances is None:
        return ""
    room = problem.evaluation(x)["spacing"][-len(clearances.labels) :]
    reached = dict.fromkeys(compress(clearances.labels, room < problem.shell.geometry.reach))
    return f" It ends at an edge, to keep {listing(reached, _MOST_NAMED)}." if reached else ""


def failure_message(
    state: OptimizerState,
    constraints: Sequence[ConstraintState],
    optimizer_message: str,
    *,
    has_checkpoint: bool,
) -> str:
    """Why the run ended, what its best design lacks, and the remedy."""
    broken = _broken(state, constraints)
    if broken:
        finding = (
            f"No design met all constraints; the nearest violates {listing(broken, _MOST_NAMED)}."
        )
        remedy = "They may conflict with each other or with the bounds: relax one"
    elif state.converged:
        finding = "The design has no slope, but a better one lies near it."
        remedy = "Give a larger tolerance"
    else:
        finding = (
            f"The optimality is {state.best.record.optimality:.1e}, where "
            f"{state.optimality_tolerance:.1e} is needed."
        )
        remedy = "Run problem.check_derivatives(), or give a larger tolerance"
    if state.interrupted:
        cause = (
            f"interrupted after {len(state.history) - 1} iterations, with the best design so far"
        )
        again = "repeat the call" if has_checkpoint else "make a Problem of result.shell"
        remedy = f"To go on, {again}"
    elif state.exhausted:
        cause = f"stopped at the limit of {state.max_iterations} iterations"
        remedy = f"{remedy}, or raise max_iterations" if broken else "Raise max_iterations"
    else:
        cause = f"the optimizer could get no further (it said: {optimizer_message})"
    failure = f" A trial design could not be analysed: {state.failure}" if state.failure else ""
    kinks = "" if state.interrupted else _kinks(state.scaled.problem)
    return f"{cause}. {finding} {remedy}.{failure}{kinks}"


def _kinks(problem: Problem) -> str:
    """What a problem's responses say of the places where they have no gradient."""
    sentences = {own.kinks for response in problem.responses for own in response.quantities()}
    return "".join(f" {sentence}" for sentence in sorted(sentences) if sentence)


def _broken(state: OptimizerState, constraints: Sequence[ConstraintState]) -> list[str]:
    """The constraints that the best design breaks, in words, the worst first."""
    least_margin = -state.feasibility_tolerance
    broken = [c for c in constraints if c.margin < least_margin]
    broken.sort(key=lambda c: c.margin)
    texts = [f"{c.name} (it is {c.value:.6g}, against {c.limit:.6g})" for c in broken]
    spacings = state.best.constraints[len(constraints) :]
    labels = state.scaled.problem.space.limits.labels
    return texts + list(dict.fromkeys(compress(labels, spacings < least_margin)))
