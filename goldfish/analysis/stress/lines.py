"""Warns of a line across which the bending moment jumps, though the basis there is smooth."""

from goldfish.analysis.model import Model
from goldfish.analysis.stress.recovery import cuts_elements
from goldfish.errors import warn


def warn_of_clamps_in_elements(model: Model) -> None:
    """The elements along such a clamp cannot bend on one side alone, and so are too stiff."""
    geometry = model.geometry
    for restraint in model.restraints:
        curves = restraint.selected.inner_curves(geometry) if restraint.rotation_penalties else {}
        crossed = [
            index
            for index, polylines in curves.items()
            if any(cuts_elements(geometry.patches[index], uv) for uv in polylines)
        ]
        if crossed:
            warn(
                f"A line that is held against rotation runs through the elements of "
                f"{geometry.label(*crossed)}. It acts as if it were up to half an element wide, so "
                "the shell is too stiff. Cut the patch along it with Patch.split, or refine."
            )
