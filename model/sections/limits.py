"""Limits on the size of a job, which refuse a slip before it fills the machine."""

from typing import Annotated

from pydantic import AfterValidator

from simmerx.model.parsing.context import DEFAULT_EXPRESSION_DEPTH, DEFAULT_FILE_SIZE
from simmerx.model.parsing.field_types import Measured
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError

Count = Annotated[int, Measured("", least=1), AfterValidator(int)]


class Limits(Section):
    """Limits on the size of a job. They lie far above real use, and turn a typing error into a quick refusal.

    Args:
        cells: The cells of the mesh.
        steps: The time steps.
        refinement: The budget of error control, in unknowns.
        rayleigh: The Rayleigh number of a laminar flow.
        reynolds: The Reynolds number of a laminar flow.
        sweep_points: The points of a sweep.
        file_size: The bytes of any file that the case reads.
        expression_depth: The nesting of an expression.
    """

    cells: Count = 20_000_000
    steps: Count = 2_000_000
    # The budget of error control: the unknowns of one solve, times a hundredth of its steps if it has over 100.
    refinement: Count = 1_000_000
    # Of a laminar flow, as estimated from its loads. Some way beyond these no real flow is laminar.
    rayleigh: Count = 10_000_000_000
    reynolds: Count = 10_000
    sweep_points: Count = 1_000_000
    file_size: Count = DEFAULT_FILE_SIZE
    expression_depth: Count = DEFAULT_EXPRESSION_DEPTH

    def enforce(self, limit: str, estimate: float, key: str, remedy: str) -> None:
        if estimate > (allowed := getattr(self, limit)):
            raise InputError(
                f"this asks for about {estimate:.3g} {limit.replace('_', ' ')}; the limit is {allowed:,}",
                f"{remedy}, or raise limits.{limit}.",
                key,
            )
