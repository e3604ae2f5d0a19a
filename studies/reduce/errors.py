"""How far the network is from the field: in each output, and within each region."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.outputs import TEMPERATURE_KINDS
from simmerx.solvers.physics.surface_laws import surface_law
from simmerx.solvers.solution import Solution
from simmerx.studies.reduce.field import Field, Part
from simmerx.studies.reduce.network import Network

# An output that hardly changes is measured against this fraction of the largest change of its kind.
_TEMPERATURE_FLOOR, _HEAT_FLOOR = 0.1, 0.01
_NUDGE = 0.01  # K


class OutputError(NamedTuple):
    """In SI. `field` and `lumped` are the final values, and `error` is the largest difference at any time.

    `relative` is the error over the output's change. For a heat flow in a transient, which may jump, it is the mean
    difference over the mean flow.
    """

    field: float
    lumped: float
    unit: str
    error: float
    relative: float


class RegionError(NamedTuple):
    """`error` is the root mean square, over the region and the run, of the network's temperature less the field's.

    `biot` is infinite beside a fixed temperature, and NaN where no ambient touches the region. `spread` is the
    field's largest within the region.
    """

    biot: float
    spread: float
    error: float
    relative: float


def output_errors(source: Field, lumped: Solution, plain: Solution) -> dict[str, OutputError]:
    """`plain` is the network's run as it is written, and `lumped` one that was recorded at the field's own steps."""
    field, found, changes = source.solution, {}, _changes(source)
    for name, output in source.case.outputs.items():
        last, other = field.outputs[name], plain.outputs[name]
        error = mean = abs(other - last) if math.isfinite(other) or math.isfinite(last) else 0.0
        if field.history:
            # A run that stops on a condition may end before the other.
            shared = field.history["time"] <= lumped.history["time"][-1] * (1 + 1e-9)
            times, values = field.history["time"][shared], field.history[name][shared]
            off = np.abs(np.interp(times, lumped.history["time"], lumped.history[name]) - values)
            # At the start a fixed temperature has not yet acted, and draws an unbounded flow.
            off = np.where(np.isfinite(values), off, 0.0)[1:]
            error = float(np.max(off, initial=error))
            mean = _mean_difference(field.history, lumped.history, name) if len(off) else error
        error = error if error == error else math.inf
        off_by = mean if output.kind == "heat_flow" else error
        relative = off_by / changes[name] if changes[name] else math.inf if off_by else 0.0
        found[name] = OutputError(last, other, field.units[name], error, relative if relative == relative else math.inf)
    return found


def _mean_difference(first: dict[str, NDArray], second: dict[str, NDArray], name: str) -> float:
    """Over the steps of both runs, so that a switch counts only for as long as it is early or late."""
    times = np.union1d(first["time"], second["time"])
    times = times[(times >= first["time"][1]) & (times <= min(first["time"][-1], second["time"][-1]))]
    off = np.abs(np.subtract(*(np.interp(times, each["time"], each[name]) for each in (first, second))))
    return float(np.trapezoid(off, times) / np.ptp(times)) if len(times) > 1 else float(off.sum())


def _changes(source: Field) -> dict[str, float]:
    """What each output's error is measured against. It is never an absolute temperature."""
    case, field = source.case, source.solution
    heat = _HEAT_FLOOR * max((abs(entry.value) for entry in field.ledger.entries), default=0.0)
    least = _TEMPERATURE_FLOOR * source.span
    floors = dict.fromkeys((*TEMPERATURE_KINDS, "spread"), least) | {"variance": least**2}
    floors |= {"energy": heat, "stored": heat, "heat_flow": heat / (field.time or 1.0)}
    changes = {}
    for name, output in case.outputs.items():
        value, kind = field.outputs[name], output.kind
        history = field.history.get(name, np.empty(0))
        known = history[np.isfinite(history)]
        if kind == "heat_flow" and len(history) > 1:
            change = float(np.average(np.abs(history[1:]), weights=np.diff(field.history["time"])))
        elif kind in ("volume", "area", "mass") or not len(known):
            is_rise = kind in TEMPERATURE_KINDS and len(source.given)
            change = float(np.abs(value - source.given).max()) if is_rise else abs(value)
            change = source.span if kind in TEMPERATURE_KINDS and not is_rise else change
        else:
            change = float(np.ptp(known))
        changes[name] = max(change, floors.get(kind, 0.0))
    for name, formula in case.formulas.items():
        # A formula may be a temperature itself, so the changes of what it uses say how much it can change.
        at = field.outputs | {"t": field.time or 0.0}
        used = [each for each in formula.variables if each in case.outputs and each != name]
        moved = [abs(formula(at | {each: at[each] + 1e-4 * changes[each]}) - formula(at)) / 1e-4 for each in used]
        reach = float(sum(each for each in moved if math.isfinite(each)))
        if reach:
            changes[name] = max(changes[name] if field.history else min(changes[name], reach), 0.1 * max(moved))
        elif not changes[name]:
            changes[name] = abs(field.outputs[name])
    return changes


def region_errors(network: Network, lumped: Solution) -> dict[str, RegionError]:
    source, found = network.source, {}
    if lumped.history:
        nodes = np.array(
            [np.interp(source.times, lumped.history["time"], lumped.node_history[n]) for n in network.nodes]
        )
    else:
        nodes = np.array([[lumped.nodes[name]] for name in network.nodes])
    # Frames after the network has stopped say nothing of it.
    fractions = source.fractions * (source.times <= max((lumped.time or 0.0) * (1 + 1e-9), source.times[:2].max()))
    for region in source.regions:
        (part,) = source.parts(("region", region))
        frames, shared = source.frames[:, part.patch.rows], network.partition.on(part)
        squares = [
            off @ part.patch.spread(off) for T, at in zip(frames, nodes.T, strict=True) for off in [shared @ at - T]
        ]
        error = math.sqrt(max(np.average(squares, weights=fractions), 0.0) / part.measure)
        found[region] = RegionError(
            _biot(source, region), float(np.ptp(frames, axis=1).max()), error, error / source.span
        )
    return found


def _biot(source: Field, region: str) -> float:
    """h (V/A) / k over the faces that meet an ambient, with h the largest slope of all their laws in the run."""
    conductance, facets, flat_area = np.zeros(len(source.times)), [np.empty(0, int)], 0.0
    for name, boundary in source.case.boundaries.items():
        for part in source.parts(("boundary", name)):
            if part.region != region or part.measure <= 0:
                continue
            if boundary.temperature is not None:
                return math.inf
            for kind in boundary.given(*LAWS[1:]):
                conductance += _slopes(source, part, kind, getattr(boundary, kind))
            if boundary.given(*LAWS[1:]) and source.is_flat(name):
                flat_area += part.measure
            elif boundary.given(*LAWS[1:]):
                facets.append(source.space.domain.boundaries[name])
    exposed = source.parts_of(np.unique(np.concatenate(facets)), ("exposed", region))
    area = flat_area + sum(part.measure for part in exposed if part.region == region)
    volume = source.space.region(region).measure
    return float(conductance.max() * volume / (area**2 * source.conductivity(region))) if area else math.nan


def _slopes(source: Field, part: Part, kind: str, written: Any) -> list[float]:
    """In each frame, how much more heat the law takes from the part for each kelvin."""
    law = surface_law(kind, written)
    patch, slopes = part.patch, []
    for time, frame in zip(source.times, source.frames, strict=True):
        at, other = {"t": time, **patch.position}, source.facing(written.ambient, patch, time)
        cooler, warmer = (law.heat(at | {"T": frame[patch.rows] + nudge}, other) for nudge in (-_NUDGE, _NUDGE))
        slopes.append(part.factor * float(np.sum(patch.weights * (cooler - warmer))) / (2 * _NUDGE))
    return slopes
