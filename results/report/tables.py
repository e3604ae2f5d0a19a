"""A result in words and rows, the same for the terminal, the report and a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

from simmerx.results.record import Record
from simmerx.results.report.html import html_table, tag
from simmerx.results.report.unit_format import KILOWATT_HOUR, Scale, aside, moment, number, prefixed_scale, symbol
from simmerx.solvers.post.ledger import Ledger
from simmerx.solvers.solution import Event

NOT_ESTIMATED = 'The error was not estimated. Ask for it with --tolerance, as in --tolerance "0.05 K".'
ROUGH = "~ is a rough figure for the error of the mesh and the time steps. For a bound, ask for a tolerance."
_COUNTED = {"cells": "cell", "unknowns": "unknown", "steps": "step"}
_HAPPENINGS = {
    "on": "{} switched on",
    "off": "{} switched off",
    "boiling": "{} began to boil",
    "stop": "{} reached its target, and the run stopped",
}
type Rows = list[list[str]]


def overview(result: Record) -> str:
    counts = result.summary["statistics"]
    parts = [f"{counts[key]:,} {word}{'s' * (counts[key] != 1)}" for key, word in _COUNTED.items() if counts.get(key)]
    timings, ranks = result.summary["timings"], counts.get("ranks", 1)
    parts.append(f"solved in {timings['mesh'] + timings['solve']:.2f} s" + (f" on {ranks} ranks" if ranks > 1 else ""))
    if "check" in timings:
        parts.append(f"{'refined' if counts.get('refinements') else 'checked'} in {timings['check']:.2f} s")
    return f"{'Steady state' if result.time is None else f'At {moment(result.time)}'}: {', '.join(parts)}."


def error_note(result: Record) -> str:
    if any(error is not None for error in result.rough_errors.values()):
        missing = [name for name, error in result.rough_errors.items() if error is None]
        shown = any(row[2] for row in output_rows(result))
        note = ROUGH if shown else "The error of the mesh and the time steps is beyond the digits shown."
        return note + f" No error estimate for: {', '.join(missing)}." * bool(missing)
    missing = [name for name, error in result.errors.items() if error is None]
    if not missing:
        return "± is the estimated error of the mesh and the time steps." if result.errors else ""
    return NOT_ESTIMATED if len(missing) == len(result.errors) else f"No error estimate for: {', '.join(missing)}."


def output_rows(result: Record) -> Rows:
    """Name, value, error, unit, and the value in a more familiar unit."""
    return [
        [
            name,
            *result._scale(name).digits(value, result.errors[name], result.rough_errors[name]),
            result._scale(name).symbol,
            aside(value, result.units[name]),
        ]
        for name, value in result.outputs.items()
    ]


def node_rows(result: Record) -> Rows:
    scale = result._temperature_scale
    return [[name, scale.digits(value)[0], scale.symbol] for name, value in result.nodes.items()]


def event_rows(events: Sequence[Event], most: int) -> Rows:
    """The first and the last, if there are too many."""
    rows = [
        [f"{number(event.time, 7)} s", _HAPPENINGS.get(event.what, f"{{}} {event.what}").format(event.name)]
        for event in events
    ]
    half = most // 2
    return rows if len(rows) <= most + 1 else [*rows[:half], ["", f"and {len(rows) - 2 * half} more"], *rows[-half:]]


def ledger_scale(ledger: Ledger) -> Scale:
    return prefixed_scale(ledger.unit, max((abs(entry.value) for entry in ledger.entries), default=0))


def ledger_table(ledger: Ledger) -> tuple[Rows, list[str]]:
    """Its rows and its header. Heat that enters is positive, and their sum is what was stored."""
    scale = ledger_scale(ledger)
    largest = max((abs(entry.value) for entry in ledger.entries), default=0)
    billed = bool(aside(largest, ledger.unit))
    rows = []
    for entry in sorted(ledger.entries, key=lambda entry: ("supplied", "stored", "exchanged").index(entry.role)):
        value = 0.0 if abs(entry.value) < 1e-12 * largest else entry.value
        role = "stored" if entry.role == "stored" else "in" if value > 0 else "out" if value < 0 else "none"
        if entry.role == "exchanged":
            role, value = " to ".join((entry.between or ("inside",))[:: -1 if value < 0 else 1]), abs(value)
        rows.append([entry.name, role, number(scale(value)), *[number(value / KILOWATT_HOUR, 4)] * billed])
    return rows, ["term", "heat", scale.symbol or symbol(ledger.unit), *["kWh"] * billed]


def phase_table(phases: Sequence[Mapping[str, Any]], ledger: Ledger) -> tuple[Rows, list[str]]:
    """Its rows and its header. In each phase, what the heaters and all else bring in is what is stored."""
    scale, keys = ledger_scale(ledger), ("heaters", "other", "stored")
    noise = 1e-9 * max((abs(phase[key]) for phase in phases for key in keys), default=0.0)
    rows = [
        [
            phase["name"],
            number(phase["start"], 6),
            number(phase["end"] - phase["start"], 6),
            phase["ended_by"],
            *(number(scale(phase[key] * (abs(phase[key]) > noise)) + 0.0, 5) for key in keys),
        ]
        for phase in phases
    ]
    energies = [f"{word}, {scale.symbol}" for word in ("heaters", "all else", "stored")]
    return rows, ["phase", "from, s", "for, s", "ended by", *energies]


def balance_note(ledger: Ledger) -> str:
    return f"Imbalance: {number(ledger.imbalance, 2)} of the largest term."


def notebook_html(result: Record) -> str:
    rows = [[name, " ".join(filter(None, shown))] for name, *shown, _ in output_rows(result)]
    rows = rows or [[name, f"{value} {unit}"] for name, value, unit in node_rows(result)]
    note = error_note(result).replace(NOT_ESTIMATED, "The error was not estimated.")
    return tag(
        "div",
        tag("b", result.title or "Result"),
        html_table(rows),
        tag("p", f"{overview(result)} {note} {balance_note(result.ledger)}"),
        *(tag("p", f"Warning: {text}", style="color:#b35c00") for text in result.warnings),
    )
