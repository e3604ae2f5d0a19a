"""Each output of the field, under its own name, in terms of the network."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array

from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.outputs import Output
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.fem.point_location import locate
from simmerx.studies.reduce.field import Part
from simmerx.studies.reduce.network import Network

# Names of nodes, links or heaters, each with its factor.
type Sum = dict[str, float]
# Long sums are written in groups, which keeps them within the depth that an expression may have.
_GROUP = 16


class Outputs:
    """An output that needs several nodes is an expression, and what that uses become further outputs."""

    def __init__(self, network: Network) -> None:
        self.network, self.source, self.partition = network, network.source, network.partition
        self._helpers: dict[str, dict[str, Any]] = {}
        own = {name: self._lumped(name, output) for name, output in network.case.outputs.items()}
        self.written = own | self._helpers

    def _lumped(self, name: str, output: Output) -> dict[str, Any]:
        kind = output.kind
        body = None if kind in ("at", "expression") else self.source.names.resolve(output.subject, kind)
        on_node = body and body[0] == "heater" and body not in self.network.carriers
        if kind == "expression" or on_node or (body and body[0] in ("node", "link")):
            return dict(output.written_keys())
        found = self._mean(self._probe(output.subject)) if body is None else self._of(kind, body, name)
        unit = {"unit": self.source.solution.units[name]} if "expression" in found else {}
        return found | unit | {k: v for k, v in output.written_keys().items() if k in ("over_time", "tolerance")}

    def _of(self, kind: str, body: Body, name: str) -> dict[str, Any]:
        solution = self.source.solution
        if kind in ("volume", "area", "mass"):
            return {"expression": f"{solution.history[name][0] if solution.history else solution.outputs[name]:.12g}"}
        if kind in ("heat_flow", "energy"):
            return self._sum(kind, self._flows(body))
        if kind == "stored":
            return self._sum(kind, self._stores(body[1]))
        parts = self.source.parts(body)
        measures = self.partition.measures(parts)
        means: Sum = {}
        for node, measure in measures.items():
            seen = self._seen(body, node)
            means[seen] = means.get(seen, 0.0) + measure / sum(measures.values())
        if len(means) == 1:
            return {kind: next(iter(means))}
        if kind == "mean":
            return self._mean(means)
        if kind == "variance":
            return {"expression": self._variance(body, parts, self._helper(f"{name}_mean", self._mean(means)))}
        low, high = (_nested(pick, self._extremes(body, parts)) for pick in ("min", "max"))
        return {"expression": {"min": low, "max": high, "spread": f"{high} - {low}"}[kind]}

    def _seen(self, body: Body, node: int) -> str:
        """A fixed boundary has its own temperature, and not that of the node behind it."""
        name = self.network.nodes[node]
        return self.network.fixed.get((body[1], node), name) if body[0] == "boundary" else name

    def _probe(self, point: tuple[float, ...]) -> Sum:
        probe = locate(self.source.space, point)
        rows = probe.rows[np.abs(probe.weights) > 1e-9]
        region = self.source.regions[min(probe.regions)]
        weights = probe.weights @ self.partition.fractions[region][probe.rows]
        for (boundary, node), fixed in self.network.fixed.items():
            on = np.concatenate([part.patch.rows for part in self.source.parts(("boundary", boundary))])
            if weights[node] > 1 - 1e-9 and np.isin(rows, on).all():
                return {fixed: 1.0}
        return {self.network.nodes[node]: float(weights[node]) for node in np.flatnonzero(np.abs(weights) > 1e-9)}

    def _extremes(self, body: Body, parts: Sequence[Part]) -> list[str]:
        """The places where the least or greatest may lie: at nodes that the body reaches, or part way to the others."""
        places: dict[tuple[int, int], list[float]] = {}
        reached = set()
        for part in parts:
            fractions = self.partition.on(part)
            fractions.sort_indices()
            first, last = fractions.indices[fractions.indptr[:-1]], fractions.indices[fractions.indptr[1:] - 1]
            reached |= set(first[first == last].tolist())
            for pair in set(zip(first[first != last].tolist(), last[first != last].tolist(), strict=True)):
                along = fractions.data[fractions.indptr[:-1]][(first == pair[0]) & (last == pair[1])]
                places.setdefault(pair, []).extend([along.min(), along.max()])
        reached |= {low for low, _ in places} & {high for _, high in places}
        sums = [{self._seen(body, node): 1.0} for node in sorted(reached)]
        for (low, high), along in sorted(places.items()):
            ends = [max(along)] * (low not in reached) + [min(along)] * (high not in reached)
            sums += [{self.network.nodes[low]: fraction, self.network.nodes[high]: 1 - fraction} for fraction in ends]
        return list(dict.fromkeys(self._mean_formula(each) for each in sums))

    def _variance(self, body: Body, parts: Sequence[Part], mean: str) -> str:
        on, total = self.partition.on, sum(part.measure for part in parts)
        products = [on(part).T @ diags_array(self.partition.weights(part)) @ on(part) for part in parts]
        matrix = coo_array(sum(products[1:], products[0]))

        def off(node: int) -> str:
            return f"({self._gauge('mean', self._seen(body, node))} - {mean})"

        entries = zip(*matrix.coords, matrix.data / total, strict=True)
        return _added([f"{value * (1 + (i != j)):.9g}*{off(i)}*{off(j)}" for i, j, value in entries if i <= j])

    def _stores(self, region: str) -> Sum:
        def capacity(node: int, only: str | None = None) -> float:
            volumes = self.network.regions_of(node).items()
            return sum(volume * self.source.heat_capacity(name) for name, volume in volumes if only in (None, name))

        return {self.network.nodes[n]: capacity(n, region) / capacity(n) for n in self.network.volumes[region]}

    def _flows(self, body: Body) -> Sum:
        """A boundary with no laws of its own also has its part of the others' that overlap it."""
        carriers, measures = self.network.carriers, self.partition.measures
        flows = {carrier.name: carrier.sign for carrier in carriers.get(body, ())}
        section = self.network.case.boundaries.get(body[1])
        if body[0] != "boundary" or self.source.is_flat(body[1]) or (section and section.given("temperature", *LAWS)):
            return flows
        for other, listed in carriers.items():
            if other[0] == "boundary" and other != body and not self.source.is_flat(other[1]):
                whole, shared = measures(self.source.parts(other)), measures(self.source.parts(other, within=body[1]))
                flows |= {c.name: c.sign * shared[c.node] / whole[c.node] for c in listed if c.node in shared}
        return flows

    def _mean(self, terms: Sum) -> dict[str, Any]:
        return {"mean": next(iter(terms))} if len(terms) == 1 else {"expression": self._mean_formula(terms)}

    def _mean_formula(self, terms: Sum) -> str:
        """The rounded weights add up to one exactly, or kelvin would magnify what they lack."""
        weights = [round(weight, 9) for weight in terms.values()]
        weights[-1] = round(1 - sum(weights[:-1]), 9)
        return self._formula("mean", dict(zip(terms, weights, strict=True)))

    def _sum(self, kind: str, terms: Sum) -> dict[str, Any]:
        return (
            {kind: next(iter(terms))} if list(terms.values()) == [1.0] else {"expression": self._formula(kind, terms)}
        )

    def _formula(self, kind: str, terms: Sum) -> str:
        factors = ({"1": "", "-1": "-"}.get(f"{factor:.9g}", f"{factor:.9g}*") for factor in terms.values())
        return _added([factor + self._gauge(kind, name) for factor, name in zip(factors, terms, strict=True)])

    def _gauge(self, kind: str, subject: str) -> str:
        return self._helper(f"{'T' if kind == 'mean' else kind}_{subject}", {kind: subject})

    def _helper(self, wanted: str, output: dict[str, Any]) -> str:
        case = self.network.case
        name = re.sub(r"\W|^(?=\d)", "_", wanted, flags=re.ASCII)
        while name in case.outputs or name in case.parameters or self._helpers.setdefault(name, output) != output:
            name += "_"
        return name


def _added(terms: Sequence[str]) -> str:
    if len(terms) > _GROUP:
        return _added([f"({_added(terms[start : start + _GROUP])})" for start in range(0, len(terms), _GROUP)])
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _nested(function: str, terms: Sequence[str]) -> str:
    if len(terms) > _GROUP:
        return _nested(function, [_nested(function, terms[n : n + _GROUP]) for n in range(0, len(terms), _GROUP)])
    return f"({terms[0]})" if len(terms) == 1 else f"{function}({', '.join(terms)})"
