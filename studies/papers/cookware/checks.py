"""The paper's two figures and its many rankings, beside ours."""

from collections.abc import Iterator, Sequence

import numpy as np

from simmerx import Sweep
from simmerx.studies.papers.cookware.pairs import RING, Pair, Pairs, conductivity, melting_point, table_end
from simmerx.studies.papers.cookware.plates import BISMUTH, NICHROME, SILVER, SINGLE_METALS, Details
from simmerx.studies.papers.study import FITTED, NOT_DETERMINABLE, REPRODUCED, Check, Excuse, compare

# The paper announces ten and names nine; its "aluminum" stands for the pure metal and the alloy.
_BEST_FIRST_LAYERS = (
    *("silver", "copper", "gold", "aluminium", "aluminium 2024-T6"),
    *("brass", "magnesium", "iridium", "tungsten", "rhodium"),
)
_INFERRED = "The drawing with the ring and the wall is not available, and ours is inferred."
_FITTED = "The ring and the wall were chosen to give the paper's orderings among the three silver pairs."
_TIE = 0.5  # K: the paper prints whole kelvins, so two means this close have no order that we could test


def all_checks(pairs: Pairs, details: Details, variations: dict[str, Sweep]) -> list[Check]:
    return [*_figures(pairs, details, variations), *_rankings(pairs), *_plates(details), *_flags(pairs)]


def findings(pairs: Pairs) -> list[str]:
    hottest, evenest, solid = pairs.ranking("mean")[0], pairs.ranking("spread")[0], pairs.ranking("spread", True)[0]
    return [
        f"Each of the {pairs.mean.size} pairs of metals was solved in full, with conductivities that vary with "
        f"temperature. The hottest cooking surface is that of {named(hottest)}, {pairs.mean[pairs.place(hottest)]:.1f} "
        f"K, and the most even that of {named(evenest)}, with a spread of {pairs.spread[pairs.place(evenest)]:.1f} K.",
        f"{_INFERRED} It was chosen to give four orderings that the paper states among three silver pairs, so those "
        "four are no test; the rankings over all the other pairs are. The printed values cannot be pinned down.",
        f"In {pairs.melts.sum()} pairs a layer would melt on a ring at {RING:g} K. Of those that stay solid, the most "
        f"even is {named(solid)}, with {pairs.spread[pairs.place(solid)]:.1f} K.",
    ]


def named(pair: Pair) -> str:
    return "/".join(pair)


def _claim(id: str, holds: bool, note: str, fitted: bool = False, excuse: Excuse | None = None) -> Check:
    note, agrees = (f"{note} {_FITTED}", FITTED) if fitted else (note, REPRODUCED)
    return compare(id, 1.0, holds, "", note=note, agrees=agrees, excuse=excuse)


def _figures(pairs: Pairs, details: Details, variations: dict[str, Sweep]) -> Iterator[Check]:
    printed = ((NICHROME, "mean", 760), (BISMUTH, "spread", 28), (SILVER, "mean", None), (SILVER, "spread", None))
    for pair, output, figure in printed:
        value = getattr(pairs, output)[pairs.place(pair)]
        moved = np.concatenate(
            [s.outputs[output][:, [*s.axes.values()][1].index(pair[1])] for s in variations.values()]
        )
        yield compare(
            f"{'_'.join(pair)}_{output}",
            figure,
            value,
            "K",
            within=0.5,
            note=f"A mesh twice as fine changes it by {abs(details.finer[pair][output] - value):.2g} K.",
            excuse=Excuse(
                NOT_DETERMINABLE,
                f"{_INFERRED} Other rings and walls give {moved.min():.0f} to {moved.max():.0f} K.",
                holds=all(moved.min() <= each <= moved.max() for each in (figure or value, value)),
            ),
        )


def _rankings(pairs: Pairs) -> Iterator[Check]:
    for by, printed, word in (("mean", NICHROME, "hottest"), ("spread", BISMUTH, "most even")):
        best, second = pairs.ranking(by)[:2]
        lead = abs(getattr(pairs, by)[pairs.place(best)] - getattr(pairs, by)[pairs.place(second)])
        note = f"The paper's {word} pair is {named(printed)}. "
        note += f"Ours is {named(best)}, {lead:.2g} K ahead of {named(second)}."
        yield _claim(f"best_pair_{by}", best == printed, note, fitted=True)

    listed = [metal for metal in _BEST_FIRST_LAYERS if metal in pairs.metals]
    ours = pairs.first_layers("mean")[: len(listed)]
    note = "The first layers that give the highest means, counting both aluminiums: "
    yield _claim("best_first_layers", set(ours) == set(listed), f"{note}{', '.join(ours)}.")
    swapped = [metal for metal, other in zip(listed, ours, strict=True) if metal != other]
    note = "They come in the paper's order" + (f", except for {' and '.join(swapped)}." if swapped else ".")
    gap = float(np.ptp([pairs.mean[pairs.metals.index(metal)].max() for metal in swapped] or [0.0]))
    tie = Excuse(NOT_DETERMINABLE, f"Their best means lie within {gap:.2g} K. {_INFERRED}", holds=gap < _TIE)
    yield _claim("best_first_layers_order", not swapped, note, excuse=tie)
    listed = [metal for metal in _BEST_FIRST_LAYERS[:4] if metal in pairs.metals]
    ours = pairs.first_layers("spread")[: len(listed)]
    yield _claim("most_even_first_layers", ours == listed, f"Printed: {', '.join(listed)}. Ours: {', '.join(ours)}.")

    k = np.array([conductivity(metal)({"T": 700.0}) for metal in pairs.metals])
    unlike = k[:, None] > 2 * k
    better = ((pairs.spread < pairs.spread.T) & (pairs.mean > pairs.mean.T))[unlike]
    note = (
        f"Of two metals, the better conductor belongs on the ring. That is both hotter and more even for "
        f"{better.sum()} of the {better.size} pairs whose conductivities differ more than twofold."
    )
    yield _claim("conductor_first", bool(better.all()), note)


def _falling(values: Sequence[float]) -> bool:
    return bool(np.all(np.diff(values) < 0))


def _plates(details: Details) -> Iterator[Check]:
    alone, lined = details.outputs[SILVER], details.outputs[NICHROME]
    rises = {probe: lined[probe] - alone[probe] for probe in ("T1", "T2", "T3")}
    note = "A nichrome lining lowers T1 and T2 and raises T3: " + ", ".join(f"{v:+.1f}" for v in rises.values())
    note += " K. The probes' height, printed as 0.1 cm, is read as the cooking surface at 10 mm."
    yield _claim("figure3_probes", max(rises["T1"], rises["T2"]) < 0 < rises["T3"], note, fitted=True)

    singles = [details.outputs[metal, metal] for metal in SINGLE_METALS]
    holds = _falling([each["mean"] for each in singles]) and _falling([-each["spread"] for each in singles])
    yield _claim("figure5_order", holds, f"The mean falls and the spread grows through {', '.join(SINGLE_METALS)}.")

    spreads = {name: outputs["spread"] for name, outputs in details.plates.items()}
    order = sorted(spreads, key=spreads.__getitem__)
    note = "The paper's most even plate is copper/steel, and its least even is steel. Ours, from the most even: "
    yield _claim("figure6_extremes", (order[0], order[-1]) == ("copper/steel", "steel"), f"{note}{'; '.join(order)}.")
    four, others = spreads["all-clad copper and aluminium"], [spreads["aluminium"], spreads["all-clad aluminium"]]
    note = (
        f"All-clad copper and aluminium ({four:.1f} K) is more even than aluminium ({others[0]:.1f} K) and all-clad "
        f"aluminium ({others[1]:.1f} K). The all-clad thicknesses are not given, and are our own."
    )
    yield _claim("figure6_all_clad", four < min(others), note)


def _flags(pairs: Pairs) -> Iterator[Check]:
    melting = ", ".join(metal for metal in pairs.metals if melting_point(metal) < RING)
    short = ", ".join(metal for metal in pairs.metals if table_end(metal) < RING)
    yield compare("pairs_solved", None, pairs.mean.size, "", note="Each metal under each.")
    yield compare("pairs_that_melt", None, pairs.melts.sum(), "", note=f"These melt below {RING:g} K: {melting}.")
    note = f"The last tabulated conductivity is used beyond the tables of: {short}."
    yield compare("pairs_beyond_tables", None, pairs.beyond_table.sum(), "", note=note)
    best = pairs.ranking("spread", solid=True)[0]
    note = f"{named(best)}: the most even pair that stays solid."
    yield compare("best_solid_spread", None, pairs.spread[pairs.place(best)], "K", note=note)
