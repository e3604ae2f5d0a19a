"""The terms of a laminar flow: its weak form, bound to one case's unknowns and properties."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray

from simmerx.solvers.equations.form_term import FormTerm, Unknown
from simmerx.solvers.equations.terms import Homotopy
from simmerx.solvers.physics.laminar import weak_form
from simmerx.solvers.physics.laminar.flow import LaminarFlow
from simmerx.solvers.physics.laminar.weak_form import WeakForm
from simmerx.solvers.problem import Problem

_FORCED = 0.15  # a forced flow has no hydrostatic pressure to resist, and needs so much less stabilisation


def add_terms(problem: Problem, flow: LaminarFlow, up: NDArray, homotopy: Homotopy) -> None:
    """`up` is a unit vector, or zero. Compiled forms are kept with the space, for the next case of a sweep."""
    space, system, elements, border, fluid = problem.meshed, problem.system, flow.elements, flow.border, flow.fluid
    masks = {
        weak_form.OUTLETS: border.outlets,
        weak_form.OPEN: border.open,
        weak_form.WALLS: border.leaky,
        weak_form.OBLIQUE: border.oblique,
    }
    subdomains = [dict.fromkeys((weak_form.CELLS, weak_form.MIDPOINTS), elements.cells)]
    subdomains += [{number: elements.sides[mask]} for number, mask in masks.items() if space.any(mask)]
    starts = flow.velocity_block.rows.start, flow.pressure_block.rows.start
    # Gathered, so that all ranks agree on whether they have met these sides before.
    identity = elements, *space.layout.gather((*starts, np.packbits(list(masks.values())).tobytes()))
    form = space.keep(("weak form", elements), lambda: WeakForm(elements))
    rows, corner_rows = (elements.temperature_rows(each) for each in (space.functions, elements.pressure.functions))
    velocity = Unknown(form.velocity, elements.velocity.rows(starts[0]), flow.velocity_block.scale)
    pressure = Unknown(form.pressure, elements.pressure.rows(starts[1]), flow.pressure_block.scale)
    enthalpy = Unknown(form.enthalpy, rows, law=fluid.enthalpy, slope=fluid.heat_capacity)
    linear_enthalpy = Unknown(form.linear_enthalpy, corner_rows, law=fluid.enthalpy, slope=fluid.heat_capacity)
    buoyancy = Unknown(form.buoyancy, rows, law=fluid.buoyancy, slope=fluid.buoyancy_slope if up.any() else None)
    slope = None if fluid.has_constant_viscosity else fluid.log_viscosity_slope
    viscosity = Unknown(form.log_viscosity, rows, law=fluid.log_viscosity, slope=slope)
    scales, corners = flow.scales, elements.pressure
    head, chord = (np.append(each, 0.0)[corners.numbers] for each in (_head(flow, up), (corners.points @ up) ** 2 / 2))

    def prepare() -> None:
        form.head.x.array[:], form.chord.x.array[:] = head, chord
        form.up.value[...] = up
        form.easing.value[...] = homotopy.easing
        form.density.value[...] = fluid.density
        form.speed.value[...] = max(scales.buoyant_speed, _FORCED * scales.forced_speed)
        form.kinematic.value[...] = scales.kinematic_viscosity
        form.diffusivity.value[...] = scales.diffusivity

    def terms(make: Callable[[], Any], unknowns: list[Unknown], factor: float = 1.0) -> list[FormTerm]:
        """The first unknown is the one whose equation this is.

        The cells' term comes first. Each kind of side has its own, so that the cells' is compiled once for all cases.
        """

        def compiled() -> list[FormTerm]:
            integrals = make().integrals()
            parts = [([each for each in integrals if each.subdomain_id() in part], part) for part in subdomains]
            return [FormTerm(space.comm, ufl.Form(own), unknowns[0], unknowns, part) for own, part in parts if own]

        kept = space.keep((identity, make.__name__, *(each.slope is None for each in unknowns)), compiled)
        return [each.rebound(unknowns, factor * space.thickness, prepare) for each in kept]

    momentum = terms(form.momentum, [velocity, pressure, buoyancy, viscosity])
    continuity = terms(form.continuity, [pressure, velocity])
    advection = terms(form.advection, [enthalpy, linear_enthalpy, velocity])
    momentum[0].homotopy, continuity[0].indefinite = homotopy, True
    for term in (*momentum, *continuity, *advection):
        term.advective = term.limited = True
        system.inner.append(term)
    if problem.case.time is not None or homotopy.rate:
        system.inertia += terms(form.inertia, [velocity], fluid.density)
    if problem.case.time is None and homotopy.rate:
        system.inertia += terms(form.heat_capacity, [enthalpy])


def _head(flow: LaminarFlow, up: NDArray) -> NDArray:
    """On each outlet with no temperature, the height over its middle: the pressure there is the leaving fluid's own."""
    elements, nodes = flow.elements, flow.elements.pressure
    head = np.zeros(nodes.layout.size)
    for opening in (each for each in flow.border.openings if each.kind == "outflow" and each.entering is None):
        areas, on = elements.areas[opening.sides], nodes.on(opening.sides)
        moment, area = nodes.layout.sum([(areas * (elements.positions[opening.sides] @ up)).sum(), areas.sum()])
        head[on] = nodes.points[on] @ up - moment / (area or 1.0)
    return head
