"""The equivalents of the paper's Figures 2 to 6, and the study's tables."""

import itertools
from collections.abc import Sequence

import numpy as np

from simmerx import Sweep
from simmerx.studies.papers.cookware.checks import named
from simmerx.studies.papers.cookware.pairs import Pair, Pairs, conductivity
from simmerx.studies.papers.cookware.plates import (
    NICHROME,
    PLATES,
    PROBES,
    SILVER,
    SILVER_PAIRS,
    SINGLE_METALS,
    Details,
)
from simmerx.studies.papers.drawing import Page, Series
from simmerx.studies.papers.study import Table

_TITLES = {"mean": "mean (K)", "spread": "spread (K)"}
_RANKED = 10


def draw(page: Page, pairs: Pairs, details: Details, variations: dict[str, Sweep]) -> None:
    page.heading("The model")
    page.text(
        "The pan is axisymmetric and steady, with a ring at 773 K under it. Water cools the inside at 50, and "
        "air the outer wall at 17 W/(m² K), both at 293 K. The first layer, on the ring, is 7.5 mm thick and the "
        "second 2.5 mm. Inferred: the ring spans radii of 40 to 60 mm, and the wall, of the second metal, is 100 mm "
        "high and 10 mm thick. The mean and the spread (hottest less coldest) are those of the cooking surface."
    )
    page.field(details.field, caption=named(NICHROME), brief=True)
    _draw_pairs(page, pairs)
    page.heading("Along the cooking surface (Figures 3 and 4)")
    probes = [
        Series("", list(PROBES.values()), [details.outputs[pair][name] for name in PROBES], "points", colour)
        for colour, pair in enumerate((SILVER, NICHROME))
    ]
    titles = "radius (mm)", "temperature (K)"
    page.chart([*_profiles(details, [SILVER, NICHROME]), *probes], *titles, "Figure 3: the dots are T1, T2 and T3")
    page.chart(_profiles(details, [(metal, metal) for metal in SINGLE_METALS]), *titles, "Figure 4: single metals")
    _draw_conductivities(page, pairs)
    page.heading("One to four layers (Figure 6)")
    spreads = {name: outputs["spread"] for name, outputs in details.plates.items()}
    page.bars(sorted(spreads.items(), key=lambda item: item[1]), "K", "Spread on the cooking surface", wide=True)
    plates = _plate_table(details)
    page.table(plates.rows, plates.header)
    page.note("The steel is AISI 304. Each plate is 10 mm thick, and its wall is of its top layer's metal.")
    _draw_variations(page, variations)


def _draw_pairs(page: Page, pairs: Pairs) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter

    page.heading(f"All {pairs.mean.size} pairs (Figure 2)")
    order = np.argsort([-conductivity(metal)({"T": 700.0}) for metal in pairs.metals], kind="stable")
    metals = [pairs.metals[place] for place in order]
    molten = np.nonzero(pairs.melts[np.ix_(order, order)])
    for output, colours, norm in (("mean", "viridis", None), ("spread", "viridis_r", LogNorm())):
        figure = Figure((10, 2.6 + 0.12 * len(metals)), layout="constrained")
        axes, values = figure.add_subplot(), getattr(pairs, output)[np.ix_(order, order)]
        image = axes.imshow(values, colours, norm, aspect="auto", interpolation="nearest")
        figure.colorbar(image, label=_TITLES[output], aspect=30, pad=0.02)
        axes.set_xticks(range(len(metals)), metals, rotation=90, fontsize=7.5)
        axes.set_yticks(range(len(metals)), metals, fontsize=7.5)
        axes.set(xlabel="second layer", ylabel="first layer, on the ring")
        if norm:
            ticks = [tick for tick in (50, 70, 100, 150, 200, 300) if values.min() <= tick <= values.max()]
            figure.axes[1].set_yticks(ticks, map(str, ticks))
            figure.axes[1].yaxis.set_minor_formatter(NullFormatter())
        axes.plot(molten[1], molten[0], "x", color="white", markersize=3, markeredgewidth=0.7)
        page.figure(figure, f"The {output}, with the best conductors at 700 K first. A cross marks a pair that melts.")
    for solid, words in ((False, "The best of all pairs:"), (True, "The best of the pairs that stay solid:")):
        page.text(words)
        rankings = zip(*(pairs.ranking(by, solid)[:_RANKED] for by in _TITLES), strict=True)
        page.table(
            (
                [place, *_ranked(pairs, hot, "mean"), *_ranked(pairs, even, "spread")]
                for place, (hot, even) in enumerate(rankings, 1)
            ),
            ["", "hottest", _TITLES["mean"], "most even", _TITLES["spread"]],
        )


def _ranked(pairs: Pairs, pair: Pair, output: str) -> tuple[str, str]:
    place = pairs.place(pair)
    flag = " (melts)" if pairs.melts[place] else " (beyond its table)" if pairs.beyond_table[place] else ""
    return named(pair) + flag, f"{getattr(pairs, output)[place]:.2f}"


def _profiles(details: Details, shown: Sequence[Pair]) -> list[Series]:
    return [
        Series(named(pair) if pair[0] != pair[1] else pair[0], 1e3 * each.position, each.temperature, colour=colour)
        for colour, pair in enumerate(shown)
        if (each := details.profiles[pair])
    ]


def _draw_conductivities(page: Page, pairs: Pairs) -> None:
    page.heading("Against conductivity (Figure 5)")
    k = np.array([conductivity(metal)({"T": T}) for metal, T in zip(pairs.metals, pairs.mean.diagonal(), strict=True)])
    chosen = [pairs.metals.index(metal) for metal in SINGLE_METALS if metal in pairs.metals]
    lined = pairs.place(NICHROME)
    for output, title in _TITLES.items():
        values = getattr(pairs, output)
        series = [
            Series("every single metal", k, values.diagonal(), "points", "#b4bcc7"),
            Series("those of Figure 4", k[chosen], values.diagonal()[chosen], "both", 1),
            Series(named(NICHROME), [k[lined[0]]], [values[lined]], "points", 0),
        ]
        page.chart(series, "first layer's conductivity at the mean (W/(m K))", title)


def _draw_variations(page: Page, variations: dict[str, Sweep]) -> None:
    page.heading("How the figures move with the ring and the wall")
    page.text("One inferred dimension changes at a time. The upright line marks the value used above.")
    for key, result in variations.items():
        sizes, used = result.columns[0].cells, {"inferred": [1e3 * result.case.parameters[key].value]}
        for output, title in _TITLES.items():
            curves = zip(SILVER_PAIRS, result.outputs[output].T, strict=True)
            series = [Series(named(pair), sizes, values, "both") for pair, values in curves]
            page.chart(series, f"{key.replace('_', ' ')} (mm)", title, marks=used)


def tables(pairs: Pairs, details: Details, variations: dict[str, Sweep]) -> dict[str, Table]:
    ranks = [{pair: place for place, pair in enumerate(pairs.ranking(by), 1)} for by in _TITLES]
    rows = []
    for pair, at in zip(itertools.product(pairs.metals, pairs.metals), np.ndindex(pairs.mean.shape), strict=True):
        flags = ("yes" if each[at] else "no" for each in (pairs.melts, pairs.beyond_table))
        rows.append([*pair, float(pairs.mean[at]), float(pairs.spread[at]), *(each[pair] for each in ranks), *flags])
    figures = ["mean [K]", "spread [K]"]
    return {
        "pairs": Table(["first", "second", *figures, "rank by mean", "rank by spread", "melts", "beyond table"], rows),
        "plates": _plate_table(details),
        "profiles": Table(
            ["first", "second", "radius [m]", "temperature [K]"],
            [
                [*pair, radius, T]
                for pair, each in details.profiles.items()
                for radius, T in dict(zip(each.position.tolist(), each.temperature.tolist(), strict=True)).items()
            ],
        ),
        "ring_and_wall": Table(
            ["dimension", "value [mm]", "first", "second", *figures],
            [
                [key, size, *pair, *(point.outputs[output] for output in _TITLES)]
                for key, result in variations.items()
                for (size, pair), point in zip(
                    itertools.product(result.columns[0].cells, SILVER_PAIRS), result.points, strict=True
                )
            ],
        ),
    }


def _plate_table(details: Details) -> Table:
    return Table(
        ["plate", "layers, from the burner up", "mean [K]", "spread [K]"],
        [
            [name, ", ".join(f"{metal} {depth:g} mm" for metal, depth in PLATES[name]), each["mean"], each["spread"]]
            for name, each in details.plates.items()
        ],
    )
