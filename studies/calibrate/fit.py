"""Weighted least squares over all logs, on the unit box."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import SolveError
from simmerx.studies.calibrate.logs import Experiment, Readings
from simmerx.studies.calibrate.noise import unexplained
from simmerx.studies.design.space import Box, NoSlope, slopes

# With fewer readings to spare, a column says little about its own noise.
_LEAST_SPARE = 4


@dataclass(frozen=True, eq=False)
class Group:
    """Readings that share one level of noise: a column, or several short ones with one unit."""

    members: tuple[Readings, ...]
    rows: NDArray
    floor: float  # the solver's own jitter

    @property
    def name(self) -> str:
        return ", ".join(each.name for each in self.members)

    @property
    def noise(self) -> float | None:
        return self.members[0].noise

    @property
    def at(self) -> NDArray | None:
        return self.members[0].at if len(self.members) == 1 else None


class Fit:
    """`scales` is the noise by which each residual is divided. `anchor` is the point whose mesh is morphed."""

    def __init__(self, experiments: Sequence[Experiment], box: Box, anchor: NDArray) -> None:
        self.experiments, self.box, self.anchor = experiments, box, anchor
        self.precision = max((each.trials.precision(box.names) for each in experiments), key=lambda each: each.noise)
        self.readings = [readings for each in experiments for readings in each.readings]
        self.measured = np.concatenate([each.measured for each in self.readings])
        self.rows = np.split(np.arange(len(self.measured)), np.cumsum([len(each.at) for each in self.readings])[:-1])
        shared: dict[object, list[int]] = {}
        for index, each in enumerate(self.readings):
            is_short = len(each.at) < len(box.names) + _LEAST_SPARE
            shared.setdefault((each.unit, each.noise) if is_short else index, []).append(index)
        self.groups, self.scales = [], np.ones(len(self.measured))
        for indices in shared.values():
            members, rows = tuple(self.readings[i] for i in indices), np.concatenate([self.rows[i] for i in indices])
            alike = np.concatenate([each.measured for each in self.readings if each.unit == members[0].unit])
            span = max(np.ptp(alike), 0.03 * np.abs(alike).max()) or 1.0
            self.groups.append(Group(members, rows, self.precision.noise * span))
            self.scales[rows] = members[0].noise or 0.01 * span

    def residuals(self, point: NDArray, near: bool = False) -> NDArray | None:
        """Model less measurement; None where a run fails."""
        predicted = []
        for experiment in self.experiments:
            runs = experiment.runs(self.box.named(point), self.box.named(self.anchor), near)
            if runs[-1].failure:
                return None
            predicted += experiment.predict(runs)
        return np.concatenate(predicted) - self.measured

    def cost(self, point: NDArray) -> float:
        residuals = self.residuals(point)
        return np.inf if residuals is None else float(np.sum((residuals / self.scales) ** 2))

    def steps(self, point: NDArray) -> NDArray:
        return self.box.steps(point, self.precision.step)

    def slopes(self, point: NDArray) -> NDArray:
        self.residuals(point)
        try:
            return slopes(lambda moved: self.residuals(moved, near=True), point, self.steps(point))[0]
        except NoSlope:
            cause = "the fit came to values next to which the case cannot be solved"
            raise SolveError(cause, "Narrow the bounds.", "calibrate.parameters") from None

    def slope_errors(self, point: NDArray, weighted: NDArray) -> NDArray:
        """The length of the numerical error in each column of the weighted slopes."""
        jitter = np.sqrt(sum(np.sum((group.floor / self.scales[group.rows]) ** 2) for group in self.groups))
        return 0.5 * jitter / self.steps(point) + self.precision.step**2 * np.linalg.norm(weighted, axis=0)

    def descend(
        self, point: NDArray, iterations: int, held: int | None = None, enough: float = 0.0
    ) -> tuple[NDArray, bool]:
        """The nearest least-squares point, and whether it was reached. It stops early at a cost of `enough`."""
        from scipy.optimize import least_squares

        free = np.arange(len(point)) != held

        def whole(part: NDArray) -> NDArray:
            moved = point.copy()
            moved[free] = part - 1
            return moved

        def weighted(part: NDArray) -> NDArray:
            residuals = self.residuals(whole(part))
            return np.full(len(self.scales), np.inf) if residuals is None else residuals / self.scales

        def stop_if_enough(part: NDArray) -> None:
            if self.cost(whole(part)) <= enough:
                raise StopIteration

        # The method needs a start inside the bounds. Its first trust region is as large as the start, hence the shift.
        first = np.clip(point[free], 1e-6, 1 - 1e-6) + 1
        if not free.any() or not np.isfinite(weighted(first)).all():
            return point, not free.any()
        found = least_squares(
            weighted,
            first,
            lambda part: self.slopes(whole(part))[:, free] / self.scales[:, None],
            bounds=(1, 2),
            ftol=min(1e-5, 1e-3 / len(self.scales)),
            xtol=max(self.precision.noise, 1e-10),
            gtol=1e-10,
            max_nfev=iterations + 1,
            callback=stop_if_enough,
        )
        return whole(found.x), found.status != 0

    def reweigh(self, point: NDArray) -> bool:
        """Give each group the noise that it shows, or was said to have. True if that shifts the weights."""
        residuals, found, before = self.residuals(point), self.slopes(point), self.scales.copy()
        assert residuals is not None
        for group in self.groups:
            scatter, freedom = unexplained(residuals[group.rows], found[group.rows])
            if group.noise is not None:
                self.scales[group.rows] = max(group.noise, scatter * (freedom >= _LEAST_SPARE))
            elif freedom:
                self.scales[group.rows] = max(scatter, group.floor)
        return bool(np.ptp(np.log(self.scales / before)) > 0.1)
