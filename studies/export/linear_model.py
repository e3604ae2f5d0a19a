"""What `export` gives."""

from dataclasses import dataclass

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A stable linear model: dx/dt = A x + B u, and y = C x + D u, where u and y are changes from the steady state.

    Attributes:
        A: With B, C and D, in SI.
        inputs: Each input's steady value, by name, in the order of u.
        outputs: Each output's steady value, by name, in the order of y.
        input_units: Each input's SI unit, as far as the case tells it.
        output_units: Each output's SI unit.
        gain: The steady change of each output with each input.
        errors: For each output and input, the largest difference from the full model after a small step, as a
            fraction of the largest change.
        nonlinearity: For each output and input, by what fraction the steady change differs from the linear one, when
            the input is moved far.
        title: The case's.
        warnings: What the user should know.
    """

    A: NDArray
    B: NDArray
    C: NDArray
    D: NDArray
    inputs: dict[str, float]
    outputs: dict[str, float]
    input_units: dict[str, str]
    output_units: dict[str, str]
    gain: NDArray
    errors: NDArray
    nonlinearity: NDArray
    title: str
    warnings: tuple[str, ...]
