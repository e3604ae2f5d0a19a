"""The axes of an SVG drawing. Charts are our own because matplotlib takes longer to load than a network to solve."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from simmerx.results.report.html import CHARACTER_WIDTH, label, shortened, tag, upright_label


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, title: str, values: ArrayLike, margin: float = 0.0, log: bool = False) -> Self:
        """An axis that holds the values. Round-off is not magnified into a trend."""
        found = np.asarray(values, float)
        with np.errstate(all="ignore"):
            found = np.log10(found) if log else found
        found = found[np.isfinite(found)]
        low, high = (float(found.min()), float(found.max())) if found.size else (0.0, 1.0)
        pad = margin * (high - low)
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            pad = min(abs(low) / 10, max(1.0, abs(low) / 1000)) or 1.0
        low, high = low - pad, high + pad
        return cls(title, 10**low, 10**high, True) if log else cls(title, low, high)

    def share(self, value: Any) -> Any:
        """0 at the low end and 1 at the high."""
        if not self.log:
            return (value - self.low) / (self.high - self.low)
        with np.errstate(all="ignore"):
            return np.log(value / self.low) / math.log(self.high / self.low)

    def ticks(self, most: float) -> list[tuple[float, str]]:
        """At most about so many round values, each as its share and its text."""
        most = max(most, 2)
        if self.log and self.high > 10 * self.low:
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            multiples = (1, 2, 5) if 3 * (len(powers) - 2) <= most else (1,)
            values = [m * 10.0**power for power in powers for m in multiples]
            values = [value for value in values if -1e-9 <= self.share(value) <= 1 + 1e-9]
            return [(float(self.share(value)), f"{value:g}") for value in values[:: math.ceil(len(values) / most)]]
        rough = (self.high - self.low) / most
        power = math.floor(math.log10(rough))
        step = next(m * 10.0**power for m in (1, 2, 5, 10) if m * 10.0**power >= rough * (1 - 1e-9))
        values = [n * step for n in range(math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6) + 1)]
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        largest = max(abs(self.low), abs(self.high))
        form = f"z.{decimals}f" if 1e-4 <= largest < 1e7 else "z.10g"
        return [(float(self.share(value)), format(value, form)) for value in values]


@dataclass(frozen=True)
class Frame:
    """A plot's rectangle, in pixels, with room for its labels to the left and below."""

    x: Axis
    y: Axis
    left: float
    width: float
    height: float
    top: float = 12.0

    @staticmethod
    def margin(y: Axis, height: float) -> float:
        return 34 + CHARACTER_WIDTH * max((len(text) for _, text in y.ticks(height / 36)), default=1)

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def right(self) -> float:
        return self.left + self.width

    def place(self, x: Any, y: Any) -> tuple[Any, Any]:
        return self.left + self.width * self.x.share(x), self.bottom - self.height * self.y.share(y)

    def parts(self, grid: bool = True) -> list[Markup]:
        longest = max((len(text) for _, text in self.x.ticks(self.width / 60)), default=1)
        parts, lines, marks = [], [], []
        for share, text in self.x.ticks(self.width / max(60, CHARACTER_WIDTH * (longest + 3))):
            x = self.left + share * self.width
            lines.append(f"M{x:.1f} {self.top}V{self.bottom:.1f}")
            marks.append(f"M{x:.1f} {self.bottom:.1f}v5")
            parts.append(label(text, x, self.bottom + 15))
        for share, text in self.y.ticks(self.height / 36):
            y = self.bottom - share * self.height
            lines.append(f"M{self.left:.1f} {y:.1f}H{self.right:.1f}")
            marks.append(f"M{self.left:.1f} {y:.1f}h-5")
            parts.append(label(text, self.left - 8, y, "end"))
        marks.append(f"M{self.left:.1f} {self.top}V{self.bottom:.1f}H{self.right:.1f}")
        return [
            tag("path", d="".join(lines) if grid else "", class_="grid"),
            tag("path", d="".join(marks), class_="axis"),
            *parts,
            label(shortened(self.x.title, 64), self.left + self.width / 2, self.bottom + 36),
            upright_label(self.y.title, 10, self.top + self.height / 2),
        ]
