"""The network: heaters at the top, fixed temperatures at the bottom, and on each link the heat that it carried."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

from markupsafe import Markup

from simmerx.model.case import Case
from simmerx.model.parsing.field_types import as_list
from simmerx.model.validation import ambients
from simmerx.results.plots.graph_layout import Slot, lay_out
from simmerx.results.report.html import CHARACTER_WIDTH, drawing, label, shortened, tag
from simmerx.results.report.tables import ledger_scale
from simmerx.results.report.unit_format import number, temperature_scale
from simmerx.solvers.post.ledger import Ledger

MOST_BODIES = 40
_FIELD = "field"
_PITCH, _HALF_HEIGHT, _MARGIN = 64, 20, 4
# Fill, line and the radius of the corners.
_LOOKS = {
    "heater": ("#fde8d7", "#c8402b", 20),
    "node": ("#e3eefa", "#2166ac", 6),
    "field": ("#e2f4ea", "#1b8a5a", 0),
    "fixed": ("#eef0f3", "#7a8594", 0),
}


@dataclass(frozen=True)
class _Body:
    sort: str
    name: str
    detail: str


@dataclass(frozen=True)
class _Path:
    """`heat` runs from the first body to the second."""

    first: str
    second: str
    name: str
    heat: float | None


def network_picture(case: Case, nodes: Mapping[str, float], ledger: Ledger) -> Markup:
    bodies = _bodies(case, nodes)
    paths = _paths(case, ledger, bodies)
    order = _top_down(bodies, paths)
    scale = ledger_scale(ledger)
    labels = [(p.name, "" if p.heat is None else f"{number(scale(abs(p.heat)), 4)} {scale.symbol}") for p in paths]
    ends = [(order.index(path.first), order.index(path.second)) for path in paths]
    slots, routes = lay_out(
        [_width(bodies[key].name, bodies[key].detail) + 24 for key in order],
        [(min(pair), max(pair), _width(*texts)) for pair, texts in zip(ends, labels, strict=True)],
    )
    largest = max((abs(path.heat or 0) for path in paths), default=0) or 1.0
    lines, texts = [], []
    for path, (first, second), route, shown in zip(paths, ends, routes, labels, strict=True):
        downward = (first < second) == (path.heat > 0) if path.heat else None
        lines += _line(route, routes, downward, 1.2 + 2.6 * abs(path.heat or 0) / largest)
        texts += _box(route[1], *shown, ("#fff", "none", 0), "faint", 16)
    for key, slot in zip(order, slots, strict=True):
        texts += _box(slot, bodies[key].name, bodies[key].detail, _LOOKS[bodies[key].sort], "strong", _HALF_HEIGHT)
    width = max(slot.x + slot.width / 2 for slot in itertools.chain(slots, *routes)) + 2 * _MARGIN
    height = max(map(_y, slots)) + _HALF_HEIGHT + _MARGIN
    return drawing(width, height, [tag("g", *lines, *texts, transform=f"translate({_MARGIN})")], "The network")


def _bodies(case: Case, nodes: Mapping[str, float]) -> dict[str, _Body]:
    scale = temperature_scale(case.temperature_unit)
    bodies = {
        f"heaters.{name}": _Body(
            "heater", name, f"thermostat on {each.thermostat.sensor}" if each.thermostat else "heater"
        )
        for name, each in case.heaters.items()
    }
    if case.geometry is not None:
        bodies[_FIELD] = _Body("field", "the field", ", ".join(case.regions))
    for name, node in case.nodes.items():
        shown = f"{number(round(scale(nodes[name]), 2))} {scale.symbol}" if name in nodes else ""
        fixed = node.temperature is not None
        bodies[f"nodes.{name}"] = _Body("fixed" if fixed else "node", name, f"held at {shown}" if fixed else shown)
    return bodies


def _paths(case: Case, ledger: Ledger, bodies: Mapping[str, _Body]) -> list[_Path]:
    def path(key: str, first: str, second: str, name: str) -> _Path:
        terms = []
        for entry in ledger.entries:
            if entry.role != "stored" and key in (entry.name, entry.name.rpartition(".")[0]):
                if entry.role == "exchanged" and entry.between:
                    named = (bodies[first].name, first), (bodies[second].name, second)
                    forward = entry.between[0] in named[0] or entry.between[1] in named[1]
                else:  # what is supplied enters the end that is not held; vapour's heat is taken from the first
                    evaporates = entry.name.endswith(".evaporation") and bodies[first].sort not in ("fixed", "heater")
                    forward = bodies[second].sort != "fixed" and not evaporates
                terms.append(entry.value if forward else -entry.value)
        return _Path(first, second, name, sum(terms) if terms else None)

    paths = []
    for name, heater in case.heaters.items():
        on = ", ".join(as_list(heater.on))
        node = next((key for key in (f"nodes.{on}", on) if key.startswith("nodes.") and key in bodies), "")
        paths.append(path(f"heaters.{name}", f"heaters.{name}", node or _FIELD, "" if node else f"on {on}"))
    for name, link in case.links.items():
        paths.append(path(f"links.{name}", f"nodes.{link.between[0]}", f"nodes.{link.between[1]}", name))
    for key, node in ambients(case):
        law = key.removesuffix(".ambient")
        paths.append(path(law, _FIELD, f"nodes.{node}", ": ".join(law.removeprefix("boundaries.").rsplit(".", 1))))
    return paths


def _top_down(bodies: Mapping[str, _Body], paths: list[_Path]) -> list[str]:
    """Outwards from the heaters, and the fixed nodes last unless they only give heat."""
    order = [key for key, body in bodies.items() if body.sort == "heater"]
    fixed = [key for key, body in bodies.items() if body.sort == "fixed"]
    for key in fixed:
        given = [(p.heat or 0) * (1 if p.first == key else -1) for p in paths if key in (p.first, p.second)]
        order += [key] if given and min(given) > 0 else []
    while waiting := [key for key in bodies if key not in order and key not in fixed]:
        pairs = [pair for p in paths for pair in ((p.first, p.second), (p.second, p.first))]
        reached = [(order.index(known), other) for known, other in pairs if known in order and other in waiting]
        order.append(min(reached)[1] if reached else waiting[0])
    return order + [key for key in fixed if key not in order]


def _width(*texts: str) -> float:
    return CHARACTER_WIDTH * max(min(len(text), 32) for text in texts) + 6


def _y(slot: Slot) -> float:
    return _MARGIN + _HALF_HEIGHT + _PITCH * slot.row


def _box(slot: Slot, name: str, detail: str, look: tuple[str, str, int], style: str, half: float) -> list[Markup]:
    lines = [(shortened(text, 32), kind) for text, kind in ((name, style), (detail, None)) if text]
    half = half if len(lines) == 2 or style == "strong" else half * len(lines) / 2
    fill, stroke, radius = look
    corner = {"x": slot.x - slot.width / 2, "y": _y(slot) - half}
    return [
        tag("rect", width=slot.width, height=2 * half, rx=radius, fill=fill, stroke=stroke, **corner),
        *(
            label(text, slot.x, _y(slot) + 15 * (index - (len(lines) - 1) / 2), class_=kind)
            for index, (text, kind) in enumerate(lines)
        ),
    ]


def _line(route: list[Slot], routes: list[list[Slot]], downward: bool | None, weight: float) -> list[Markup]:
    def port(end: int, inner: int) -> float:
        """Lines that share a side of a body spread along it, in the order in which they leave."""
        body, rivals = route[end], sorted(each[inner].x for each in routes if each[end] is route[end])
        return body.x + (body.width - 20) * ((rivals.index(route[inner].x) + 0.5) / len(rivals) - 0.5)

    top, bottom = (port(0, 1), _y(route[0]) + _HALF_HEIGHT), (port(-1, -2), _y(route[-1]) - _HALF_HEIGHT)
    points = [(top[0], top[1] + 7 * (downward is False))]
    for slot in route[1:-1]:
        reach = 12 if slot.row % 2 else _HALF_HEIGHT
        points += [(slot.x, _y(slot) - reach), (slot.x, _y(slot) + reach)]
    points.append((bottom[0], bottom[1] - 7 * (downward is True)))
    curve = f"M{points[0][0]:.1f} {points[0][1]:.1f}" + "".join(
        f"C{x0:.1f} {(y0 + y1) / 2:.1f} {x1:.1f} {(y0 + y1) / 2:.1f} {x1:.1f} {y1:.1f}"
        for (x0, y0), (x1, y1) in itertools.pairwise(points)
    )
    parts = [tag("path", d=curve, stroke="#7a8594", stroke_width=weight)]
    if downward is not None:
        (x, y), back = (bottom, -8) if downward else (top, 8)
        corners = f"{x:.1f},{y:.1f} {x - 5:.1f},{y + back:.1f} {x + 5:.1f},{y + back:.1f}"
        parts.append(tag("polygon", points=corners, fill="#566170"))
    return parts
