"""The [report] section: choices about the pictures, which change no result."""

from typing import Literal

from simmerx.model.parsing.field_types import Coordinate, Temperature
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError


class ReportOptions(Section):
    """How the report draws the field.

    Args:
        cut: Where a solid is cut, in m, by axis, as in {"y": "20 mm"}. The live view opens at the first.
        colours: The temperatures, in K, at the two ends of the colour scale.
    """

    cut: dict[Literal["x", "y", "z"], Coordinate] = {}  # noqa: RUF012  (pydantic copies it)
    colours: tuple[Temperature, Temperature] | None = None

    def check(self) -> None:
        if self.colours and not self.colours[0] < self.colours[1]:
            raise InputError("the first temperature is not below the second", "Write the colder first.", "colours")
