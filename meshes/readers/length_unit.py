"""From a file's numbers to metres."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from simmerx.meshes.arrays import Floats
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError

_NAMES = {1.0: "m", 0.01: "cm", 1e-3: "mm", 1e-6: "µm", 0.0254: "inches", 0.3048: "feet"}


@dataclass(frozen=True)
class Scaling:
    """The case's `unit`, in metres, and its `scale`."""

    unit: float | None
    factor: float = 1.0

    def resolve(self, stated: Collection[float], low: Floats, high: Floats, converted_to: float | None = None) -> float:
        """Metres per number, for a file that states these units and has this bounding box."""
        if not stated:
            if self.unit is None:
                digits = 5 - math.floor(math.log10(max((high - low).max(), 1e-30)))
                ends = zip(AXES, low.round(digits) + 0.0, high.round(digits) + 0.0, strict=True)
                box = ", ".join(f"{axis} from {start:g} to {end:g}" for axis, start, end in ends if end > start)
                raise InputError(
                    f"the file states no unit of length; it spans {box}",
                    'Add unit = "mm" (or "m", "in", ...) under [geometry], or give simmerx mesh --unit mm.',
                    "geometry.unit",
                )
            return self.unit * self.factor
        own = min(stated)
        if self.unit is not None and not any(math.isclose(self.unit, each, rel_tol=1e-6) for each in stated):
            raise InputError(
                f"the file states that it is in {_name(own)}, not in {_name(self.unit)}",
                f"Remove unit. If the file is wrong about itself, write scale = {self.unit / own:.10g} in its place.",
                "geometry.unit",
            )
        return (converted_to or own) * self.factor


def _name(metres: float) -> str:
    return next((name for size, name in _NAMES.items() if math.isclose(size, metres)), f"units of {metres:g} m")
