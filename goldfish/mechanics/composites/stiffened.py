"""A skin with blade stiffeners, as the user gives it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.mechanics.composites.composite import Composite
from goldfish.mechanics.composites.laminates import Laminate, on_a_flat_panel
from goldfish.mechanics.composites.layups import Layup, VariableLayup
from goldfish.mechanics.composites.panels import LIKE_THE_SKIN, Panel
from goldfish.mechanics.composites.plies import Ply
from goldfish.mechanics.coupons import coupon_of
from goldfish.mechanics.materials import Isotropic
from goldfish.mechanics.seats import LEAST_SINE, Seat
from goldfish.mechanics.sections import FailureRatio, with_attributes
from goldfish.values import Floats, kept_direction, number, positive, unit_vector

Sheet: TypeAlias = Laminate | Ply | Isotropic

_SIZES = ("pitch", "height", "web")
_SIDES = {"top": 1.0, "bottom": -1.0}
_FORMULAS = ("textbook", "tacs")
_TOUCHING = 1 + 1e-3
"""Blades may touch, and a pitch may fill its face. A search keeps those limits within this."""


class CriticalLoads(NamedTuple):
    """The forces per length at which a flat panel buckles, each by itself.

    Attributes:
        local_compression: In the skin alone, along the blades.
        local_shear: In the skin alone.
        global_compression: In skin and blades together, along the blades.
        global_shear: In both together.
    """

    local_compression: float
    local_shear: float
    global_compression: float
    global_shear: float


@dataclass(frozen=True)
class Stiffened(Composite):
    """A skin with T-shaped blades, smeared over their pitch. The shell's thickness is the skin's.

    Attributes:
        skin: A `Laminate`, a `Ply` or an `Isotropic`. The surface is its middle.
        pitch: The distance between blades.
        height: That of a blade's web, above its flange.
        web: The thickness of the web and of the flange.
        stiffener: The blades' material, whose plies are mixed evenly with 0° along the blade.
            Default: the skin's, which they then follow if a variable changes it.
        direction: A vector in space, along whose projection the blades run. Default: the skin's.
        flange: The width of the foot over the `height`. With zero the web stands on the skin.
        side: ``"top"``, where the normal points; ``"bottom"``; or a vector to which they point.
        length: Of the panel along the blades, for buckling. Default: the longest line along them
            within the face, which follows a change of shape.
        formulas: For buckling and for the stiffness in shear and twist: ``"textbook"``, or
            ``"tacs"`` to compare with that code.
    """

    skin: Sheet
    pitch: float
    height: float
    web: float
    stiffener: Sheet | None = None
    direction: ArrayLike | str | None = None
    flange: float = 1.0
    side: ArrayLike | str = "bottom"
    length: float | None = None
    _: KW_ONLY
    formulas: str = "textbook"

    def __post_init__(self) -> None:
        _check_sheet(self.skin, "skin")
        if self.stiffener is not None:
            _check_sheet(self.stiffener, "stiffener")
        if isinstance(self.stiffener, Laminate) and self.stiffener.turn != 0:
            raise ModelError("The plies of a stiffener cannot have a turn. Add it to their angles.")
        for name in _SIZES:
            self.check_field(name, getattr(self, name))
        if self.length is not None:
            positive(self.length, "The length of a Stiffened panel")
        if self.direction is not None:
            object.__setattr__(self, "direction", kept_direction(self.direction, "the blades"))
        self._keep_side()
        if self.formulas not in _FORMULAS:
            raise ModelError(f"formulas= is 'textbook' or 'tacs', not {self.formulas!r:.80}.")
        self._check_overlap()

    def _keep_side(self) -> None:
        if not isinstance(self.side, str):
            unit_vector(self.side, "The side of the blades")
            object.__setattr__(self, "side", tuple(np.asarray(self.side, float).tolist()))
        elif self.side not in _SIDES:
            raise ModelError(
                f"The side of the blades is 'top', 'bottom' or a vector, not {self.side!r}."
            )

    def _check_overlap(self) -> None:
        if number(self.flange, "The flange of the blades") < 0:
            raise ModelError(f"The flange is {self.flange:g}. Give zero for none, or more.")
        widths = {"flange": self.flange * self.height, "web": self.web}
        for name, width in widths.items():
            if width > _TOUCHING * self.pitch:
                raise ModelError(
                    f"These blades overlap: each has a {name} that is {width:g} wide, and their "
                    f"pitch is {self.pitch:g}. Give a larger pitch= or a smaller {name}=, and "
                    "check that all have the geometry's unit."
                )

    def check_field(self, name: str, value: float) -> None:
        if name in _SIZES:
            positive(value, f"The {name} of the blades")

    def changed(self, values: Mapping[str, Any]) -> "Stiffened":
        sizes = {name: values[name] for name in _SIZES if name in values}
        result: Stiffened = with_attributes(self, skin=self.skin.changed(values), **sizes)
        return result

    @property
    def skin_direction(self) -> Floats | None:
        """The unit vector of the skin's 0°, unless that is isotropic."""
        layup = _layup(self.skin)
        return None if layup.is_isotropic else np.array(layup.direction)

    @property
    def blade_direction(self) -> Floats:
        """The unit vector along whose projection the blades run."""
        if self.direction is None:
            return np.array(_layup(self.skin).direction)
        return unit_vector(self.direction, "The direction")

    def placed(self, seat: Seat | None) -> Panel:
        if seat is None:
            return self._flat()
        direction = self.blade_direction
        skin = _layup(self.skin)
        if not skin.is_isotropic:
            self.skin.placed(seat)  # it checks its direction
        seat.project(direction, "The direction of the blades")
        chords = seat.measure(direction, follows=self.length is None)
        if self.pitch > _TOUCHING * chords.width:
            raise ModelError(
                f"The pitch {self.pitch:g} of the blades is wider than {seat.label}, which "
                f"measures {chords.width:.4g} across them. Give that face a smaller pitch=, or the "
                "skin alone as its material."
            )
        if isinstance(self.side, str):
            side = _SIDES[self.side]
        else:
            side = seat.side_of(unit_vector(self.side, "The side"), "The side of the blades")
        return self._panel(skin, direction, side, self.length or chords.length, chords.width)

    def _flat(self) -> Panel:
        """The panel that holds both directions, with x along the skin's, or else the blades'."""
        blades = self.blade_direction
        x = blades if self.skin_direction is None else self.skin_direction
        standing = [] if isinstance(self.side, str) else [unit_vector(self.side, "The side")]
        candidates = [
            np.cross(x, blades),
            *(v - (v @ x) * x for v in (*standing, *np.eye(3)[::-1])),
        ]
        normal = next(v for v in candidates if np.linalg.norm(v) > LEAST_SINE)
        normal = normal / np.linalg.norm(normal)
        # Of the two normals, that which points up, or else along y or x.
        normal *= np.sign(next(part for part in normal[::-1] if abs(part) > LEAST_SINE))
        side = _SIDES[self.side] if isinstance(self.side, str) else np.sign(standing[0] @ normal)
        direction = np.array([blades @ x, blades @ np.cross(normal, x), 0.0])
        skin = on_a_flat_panel(_layup(self.skin))
        return self._panel(skin, direction, float(side) or 1.0, self.length, np.inf)

    def _panel(
        self, skin: Layup, direction: Floats, side: float, length: float | None, width: float
    ) -> Panel:
        return Panel(
            skin=skin,
            blades=LIKE_THE_SKIN if self.stiffener is None else _layup(self.stiffener, Layup),
            direction=tuple(direction.tolist()),
            flange=self.flange,
            side=side,
            length=length,
            width=width,
            is_textbook=self.formulas == "textbook",
            pitch=self.pitch,
            height=self.height,
            web=self.web,
        )

    def critical_loads(self, thickness: float) -> CriticalLoads:
        """Those of a flat panel with a skin of this thickness. It needs a `length`."""
        self._require_length()
        panel, point = coupon_of(self, thickness)
        assert isinstance(panel, Panel)
        strip, whole = panel.plates(point)
        local = strip.critical_along, panel.local_shear(strip)
        return CriticalLoads(*map(float, (*local, whole.critical_across, whole.critical_shear)))

    def failures(
        self, thickness: float, strain: ArrayLike, curvature: ArrayLike = (0, 0, 0)
    ) -> list[FailureRatio]:
        self._require_length()
        return super().failures(thickness, strain, curvature)

    def _require_length(self) -> None:
        if self.length is None:
            raise ModelError("Without a face to measure, a Stiffened panel needs its length=.")


def _check_sheet(sheet: object, what: str) -> None:
    if not isinstance(sheet, Sheet):
        raise ModelError(
            f"The {what} of a Stiffened panel is a Laminate, a Ply or an Isotropic, not "
            f"{sheet!r:.80}."
        )


def _layup(sheet: Sheet, cls: type[Layup] = VariableLayup) -> Layup:
    return sheet.layup(cls) if isinstance(sheet, Laminate) else Layup.single(sheet)
