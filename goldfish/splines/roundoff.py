"""The differences that count as none, for all code on splines and geometries."""

TINY = 1e-300
"""Added to a divisor that may be zero. It changes no length or area that is not."""

SAME_PARAMETER = 1e-9
"""Parameters in [0, 1] that differ by less are one: a thousand times a projection's last step."""

SAME_POINT = 1e-7
"""Of the size of a model or a patch. Points that are nearer are one, and a shorter line is none."""

SAME_SURFACE = 1e-11
"""Of a patch's extent. A change of basis that moves the patch less is exact but for round-off."""
