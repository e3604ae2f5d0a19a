"""The tests of a storage water heater, on any tank: its standing loss, V40, and the EU and US tapping cycles."""

from collections.abc import Callable
from pathlib import Path

from simmerx.model.case import Case
from simmerx.model.errors import blaming
from simmerx.results.storage.output_folder import claim, publish
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root, world
from simmerx.solver import Solver
from simmerx.studies.heater import report, standards
from simmerx.studies.heater.rating import Cycle, Rating
from simmerx.studies.heater.rig import Rig
from simmerx.studies.heater.standards import EU, LITRE, US, US_SET_POINT, eu_profiles, us_patterns
from simmerx.studies.heater.tapping import Bench

_COMMAND = "study heater"
_STORE = 333.15  # K, to which a tank with no heater of its own is taken to be charged
_V40_RATE = 10 * LITRE / 60  # that of the large profiles; a small tank is drawn more slowly
_SHORTEST_EMPTYING = 600.0  # s
_USABLE = 0.7  # of a tank's volume, in the rule of thumb for its first-hour rating


def rate_heater(
    case: Case,
    profile: str | None = None,
    pattern: str | None = None,
    out: Path | None = None,
    comm: Comm = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Rating:
    """Run the tests. By default the EU `profile` and the US `pattern` are those that fit the tank's size."""
    comm = world() if comm is None else comm
    profile = profile and standards.named(profile, eu_profiles(), "--profile")
    pattern = pattern and standards.named(pattern, us_patterns(), "--pattern")
    if out is not None:
        on_root(comm, lambda: claim(out, _COMMAND, report.FILES, case))
    with blaming(case.file):
        rig = Rig(case)
        rating = _standing(rig, comm)
        if rig.ports is not None:
            _european(rig, rating, profile, comm, lambda done: progress(0.2 + 0.45 * done))
        if rating.eu is not None:
            _american(rig, rating, pattern, comm, lambda done: progress(0.7 + 0.3 * done))
    rating.warnings = list(dict.fromkeys(rating.warnings))
    if out is not None:
        on_root(comm, lambda: publish(out, _COMMAND, report.files(case, rating), rating.summary(), case))
    return rating


def _standing(rig: Rig, comm: Comm) -> Rating:
    result = Solver(comm).solve(rig.standing())
    if result.units["volume_0"] != "m^3":
        raise InputError("the tank has no volume", "Give the geometry a cross_section, or a depth.", "geometry")
    volume, loss = (
        sum(v for name, v in result.outputs.items() if name.startswith(word)) for word in ("volume", "loss")
    )
    return Rating(volume, loss, notes=list(rig.notes), warnings=list(result.warnings))


def _heated(bench: Bench, rating: Rating) -> None:
    if not bench.heat_up():
        rating.warnings.append("The heaters did not cut out within a day, so the tests began below the set point.")


def _european(rig: Rig, rating: Rating, profile: str | None, comm: Comm, progress: Callable[[float], None]) -> None:
    """V40 from the first heating, and then a day that starts when the tank has recovered."""
    if rig.regulated:
        _heated(bench := Bench(rig, EU, rating.volume, EU.cold, comm), rating)
    else:
        bench = Bench(rig, EU, rating.volume, _STORE, comm)
        rating.notes.append(
            "No heater has a thermostat, so V40 is drawn from a tank at 60 °C, and there are no cycles."
        )
    rate = min(_V40_RATE, rating.volume / _SHORTEST_EMPTYING)
    rating.v40, volumes, tap = bench.mixed_water(rate)
    rating.emptying = volumes, tap
    if rig.regulated:
        _heated(bench, rating)
        name = profile or standards.profile_for(rating.v40)
        day = bench.day(eu_profiles()[name], progress)
        reference, efficiency = sum(each.draw.energy or 0.0 for each in day.deliveries), None
        if all(each.met for each in day.deliveries):
            efficiency = standards.eu_efficiency(reference, (day.electricity - day.stored) * reference / day.delivered)
        else:
            rating.warnings.append(report.shortfall(name, day))
        rating.eu = Cycle(name, day, efficiency)
    rating.warnings += bench.run.result().warnings


def _american(rig: Rig, rating: Rating, pattern: str | None, comm: Comm, progress: Callable[[float], None]) -> None:
    _heated(bench := Bench(rig, US, rating.volume, US.cold, comm), rating)
    per_volume = bench.heat_between(US.cold, US_SET_POINT)
    name = pattern or standards.pattern_for(_USABLE * rating.volume + bench.highest_power * 3600 / per_volume)
    day = bench.day(us_patterns()[name], progress)
    nominal = per_volume * sum(each.volume for each in day.deliveries)
    rating.us = Cycle(name, day, standards.uniform_energy_factor(nominal, day.delivered, day.electricity, day.stored))
    rating.warnings += bench.run.result().warnings
