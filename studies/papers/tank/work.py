"""All that the tank's study computes."""

from dataclasses import dataclass
from typing import Self

from simmerx import Optimum
from simmerx.studies.papers.study import Bench
from simmerx.studies.papers.tank.day import FACES, Day, case_named, columns, held_losses, simulate
from simmerx.studies.papers.tank.design import PRINTED_MEAN, Round, lumped_losses, rates, self_consistent


@dataclass(frozen=True)
class Work:
    columns: dict[str, Day]
    guessed_field: Day
    rounds: list[Round]
    rates: dict[str, float]
    best_field: Day
    # The optimum's steady losses in W, by face, with all its water at the printed mean.
    lumped: dict[str, float]
    held: dict[str, float]

    @classmethod
    def do(cls, bench: Bench) -> Self:
        comm, field, temperature = bench.comm, case_named("field"), f"{PRINTED_MEAN} degC"
        days = columns(comm)
        bench.progress(0.15)
        rounds = self_consistent(comm)
        best = rounds[0].best
        moved = rates(best, comm)
        bench.progress(0.35)
        guessed_field = simulate(field, comm, (2, 5, 8))
        bench.progress(0.65)
        best_field = simulate(field.with_values(best.variables), comm, (5, 10))
        bench.progress(0.9)
        formulas = lumped_losses(best, temperature, comm)
        held = held_losses(best.variables, temperature, comm)
        return cls(days, guessed_field, rounds, moved, best_field, {face: formulas[face] for face in FACES}, held)

    @property
    def best(self) -> Optimum:
        """The paper's optimum, for its printed mean."""
        return self.rounds[0].best
