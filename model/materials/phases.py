"""A material that melts: its two phases, and its properties across the change."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simmerx.model.quantities.values import Breaks, Value

# K. A sharp front is spread over this much, which no output shows, so that the enthalpy is a function of T.
SHARP = 1e-3


@dataclass(frozen=True)
class Melting:
    """The range over which a material melts, in K, and its heat of fusion in J/kg."""

    low: float
    high: float
    heat: float
    named_liquid: bool  # whether the material's own properties are those of the liquid

    def fraction(self, T: Any) -> Any:
        """The liquid's fraction of the mass."""
        return np.clip((T - self.low) / (self.high - self.low), 0.0, 1.0)


@dataclass(frozen=True)
class AcrossPhases(Value):
    """The solid's property below the melting range, the liquid's above, and within it their blend plus a `peak`."""

    solid: Value
    liquid: Value
    melting: Melting
    peak: float = 0.0

    @property
    def variables(self) -> frozenset[str]:
        return self.solid.variables | self.liquid.variables | {"T"}

    def __call__(self, at: Mapping[str, Any]) -> Any:
        fraction, solid, liquid = self.melting.fraction(at["T"]), self.solid(at), self.liquid(at)
        within = solid + fraction * (liquid - solid) + self.peak
        return np.where(fraction <= 0, solid, np.where(fraction >= 1, liquid, within))[()]

    def breaks(self, variable: str, low: float, high: float) -> Breaks:
        solid, liquid = (each.breaks(variable, low, high) for each in (self.solid, self.liquid))
        ends = [self.melting.low, self.melting.high] if variable == "T" else []
        jumps, kinks = (ends, []) if self.peak else ([], ends)
        return Breaks(np.r_[solid.jumps, liquid.jumps, jumps], np.r_[solid.kinks, liquid.kinks, kinks])

    def stated(self) -> tuple[float, ...]:
        solid, liquid = self.solid.stated(), self.liquid.stated()
        return solid + liquid if solid and liquid else ()

    def plain(self) -> Any:
        return (self.liquid if self.melting.named_liquid else self.solid).plain()


def across_phases(own: Value, other: Value | None, melting: Melting, latent: bool = False) -> Value:
    """A property of the material and of its other phase as one value, with the heat of fusion if `latent`."""
    if other in (None, own) and not latent:
        return own
    solid, liquid = (other or own, own) if melting.named_liquid else (own, other or own)
    return AcrossPhases(solid, liquid, melting, melting.heat / (melting.high - melting.low) if latent else 0.0)
