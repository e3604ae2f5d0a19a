"""Terms that a user writes in UFL."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray

from simmerx.model.errors import unknown
from simmerx.runtime.backend import dolfinx
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import together
from simmerx.solvers.equations.form_term import FormTerm, Unknown
from simmerx.solvers.equations.terms import Anchor, Body
from simmerx.solvers.fem.space import Space
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.problem import Crossing, Problem

_EXAMPLE = 'Write it as lambda T, v, dx, ds: -8 * (T - 310) * v * dx("skin").'
_NEGLIGIBLE = 1e-9  # of a term's largest entry: rounding, as in the row sums of a term that only conducts


class _Measure:
    """`dx` or `ds`: over everything, or called with a name. It carries 2πr, the depth or the cross-section."""

    def __init__(self, space: Space, bodies: list[Body], sort: str, name: str = "", degree: int | None = None) -> None:
        self._space, self._bodies, self._sort, self._name, self._degree = space, bodies, sort, name, degree

    def __call__(self, name: str | int = "", degree: int | None = None) -> "_Measure":
        domain = self._space.domain
        known = domain.region_names if self._sort == "region" else domain.boundaries
        if name != "" and str(name) not in known:
            raise unknown(self._sort, str(name), known)
        return _Measure(self._space, self._bodies, self._sort, str(name), degree)

    def __rmul__(self, integrand: Any) -> Any:
        space, mesh = self._space, self._space.domain.mesh
        if (body := (self._sort, self._name)) not in self._bodies:
            self._bodies.append(body)
        weight = 2 * np.pi * ufl.SpatialCoordinate(mesh)[0] if space.domain.axisymmetric else space.thickness
        measure = ufl.dx if self._sort == "region" else ufl.ds
        return integrand * weight * measure(self._bodies.index(body), domain=mesh, degree=self._degree)


class UserTerm(FormTerm):
    """One integral of a user's form. Nothing is known of it but what its vector and its matrix show."""

    def __init__(self, key: str, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._key = key

    def _response(self, T: NDArray, time: float) -> NDArray:
        """How each row's heat changes if all temperatures rise together."""
        response, largest = np.zeros(len(T)), 0.0
        for (rows, _), slopes in zip(self.pattern(), self.slopes(T, time), strict=True):
            response, largest = np.bincount(rows, slopes, len(T)), np.abs(slopes).max(initial=0.0)
        return np.where(np.abs(response) > _NEGLIGIBLE * largest, response, 0.0)

    def anchors(self, size: int) -> Iterator[Anchor]:
        yield Anchor(np.flatnonzero(sum(np.abs(self._response(np.full(size, T), 0.0)) for T in (300.0, 1000.0))))

    def forcing(self, T: NDArray, time: float) -> NDArray:
        return np.array([-1.0, 1.0])

    def growing_load(self, T: NDArray, time: float) -> str | None:
        return self._key if self._response(T, time).sum() > 0 else None

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        if (solved or not self._matrices) and layout.norm(self.add(T, time, np.zeros(len(T)))) == np.inf:
            remedy = "Look for a division by zero, or the root or logarithm of a negative number."
            raise InputError(f"the form is not a finite number{f' at {time:g} s' if time else ''}", remedy, self._key)


def add_user_terms(terms: Mapping[str, Callable[..., Any]], problem: Problem) -> None:
    for name, make_form in terms.items():
        try:
            if problem.space is None:
                raise InputError("a form needs a mesh, and the case has none", "Use a heater or a link instead.")
            _add_term(problem, name, make_form)
        except InputError as error:
            error.key = error.key or f"terms.{name}"
            raise


def _add_term(problem: Problem, name: str, make_form: Callable[..., Any]) -> None:
    space, key, bodies = problem.meshed, f"terms.{name}", list[Body]()
    domain = space.domain
    T, clock = dolfinx.fem.Function(space.functions, name="T"), dolfinx.fem.Constant(domain.mesh, 0.0)
    offered = {"T": T, "v": ufl.TestFunction(space.functions)}
    offered |= {"dx": _Measure(space, bodies, "region"), "ds": _Measure(space, bodies, "boundary")}
    offered |= {"t": clock, **dict(zip("xyz", ufl.SpatialCoordinate(domain.mesh), strict=False))}
    with together(space.comm):
        form = _called(make_form, offered)
        if clock in form.constants() and problem.case.time is None:
            raise InputError("depends on time, but the case is steady", "Add a [time] section.")

    def open_on(number: int, region: int, entities: NDArray, body: Body, counted: bool = True) -> int:
        integrals = ufl.Form([each for each in form.integrals() if each.subdomain_id() == number])
        temperature = Unknown(T, space.numbering.seen_from(region)[: len(T.x.array)])
        term = UserTerm(key, space.comm, integrals, temperature, [temperature], {number: entities}, clock)
        return problem.open(key, ("term", name), term, body, counted=counted)

    def open_faces(number: int, region: int, facets: NDArray, body: Body) -> None:
        def part(_: str, within: NDArray) -> int:
            return open_on(number, region, space.faces.sides(within, region), body, counted=False)

        problem.crossings.append(
            Crossing(open_on(number, region, space.faces.sides(facets, region), body), facets, part)
        )

    # Each region has a term of its own, as the two sides of a contact have different unknowns.
    for number in sorted({each.subdomain_id() for each in form.integrals()}):
        sort, target = bodies[number]
        for region, region_name in enumerate(domain.region_names):
            if sort == "region" and target in ("", region_name):
                open_on(number, region, space.cells(region_name), ("region", region_name))
            elif sort == "boundary":
                facets = domain.boundaries[target] if target else np.flatnonzero(~space.faces.interior)
                if space.any(within := space.faces.low[facets] == region):
                    open_faces(number, region, facets[within], ("boundary", target) if target else ("term", name))


def _called(make_form: Callable[..., Any], offered: Mapping[str, Any]) -> Any:
    """The form. Arguments go by name; one with another name takes the place of T, v, dx or ds."""
    if not callable(make_form):
        raise InputError("is not a function", _EXAMPLE)
    arguments, in_order = {}, list(offered)[:4]
    for place, (name, argument) in enumerate(inspect.signature(make_form).parameters.items()):
        if name in offered:
            arguments[name] = offered[name]
        elif argument.default is argument.empty:
            if place >= len(in_order):
                raise unknown("argument", name, offered)
            arguments[name] = offered[in_order[place]]
    form = make_form(**arguments)
    if not isinstance(form, ufl.Form) or form.arguments() != (offered["v"],):
        raise InputError("the function must return a form in which each part is multiplied by v", _EXAMPLE)
    if any(
        each.subdomain_id() == "everywhere" or each.integral_type() == "interior_facet" for each in form.integrals()
    ):
        raise InputError("the form uses a measure of UFL's own", "Use the dx and ds that the function is given.")
    try:
        for integral in ufl.algorithms.expand_derivatives(form).integrals():
            ufl.algorithms.check_arities.check_integrand_arity(integral.integrand(), (offered["v"],))
    except ufl.algorithms.check_arities.ArityMismatch:
        raise InputError("each part of the form must be multiplied by v, once", _EXAMPLE) from None
    return form
