"""Cases with exact answers, on which the check and the error bars are tried.

The solutions are those of Carslaw and Jaeger, *Conduction of Heat in Solids*, unless another source is named.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from simmerx.studies.verification.exact import hard, smooth
from simmerx.studies.verification.exact.frame import Exact

# None of these sets a mesh or a step.
SMOOTH, HARD = smooth.CASES, hard.CASES


def _changed(name: str, values: Mapping[str, object]) -> tuple[str, Callable[[], Exact]]:
    def make() -> Exact:
        exact = (SMOOTH | HARD)[name]()
        return replace(exact, case=exact.case.with_values(values))

    return f"{name}, {', '.join(f'{key} = {value}' for key, value in values.items())}", make


# With settings as a user might guess them: some are good enough, and some far too coarse.
GUESSED = dict(
    _changed(name, values)
    for name, values in (
        ("fin", {"mesh.size": 0.1}),
        ("fin", {"mesh.size": 0.02}),
        ("fin", {"mesh.size": 0.02, "mesh.order": 1}),
        ("pipe wall with k(T)", {"mesh.size": 0.05}),
        ("plate with one hot edge", {"mesh.size": 0.5}),
        ("plate with one hot edge", {"mesh.size": 0.05}),
        ("strip with half its end held", {"mesh.size": 0.5, "mesh.order": 1}),
        ("orthotropic bar with a source", {"mesh.size": 0.1, "mesh.order": 1}),
        ("orthotropic bar with a source", {"mesh.size": 0.025}),
        ("cube with one hot face", {"mesh.size": 0.25}),
        ("face stepped in temperature", {"mesh.size": 0.05}),
        ("face under a flux", {"mesh.size": 0.1}),
        ("face under a flux", {"time.step": 30}),
        ("quenched cylinder", {"mesh.size": 0.02}),
        ("slab cooled by a stirred bath", {"time.step": 20}),
        ("moving front", {"mesh.size": 0.05}),
        ("radiating body", {"time.step": 500}),
        ("thermal wave", {"time.step": 25}),
        ("thermal wave", {"time.step": 2}),
        ("bend", {"mesh.size": 1}),
        ("chequerboard of 1 and 10", {"mesh.size": 0.01}),
        ("narrow source", {"mesh.size": 0.1}),
        ("quenched cube", {"mesh.size": 0.05}),
        ("spot on a thick body", {"mesh.size": 0.02}),
    )
)
