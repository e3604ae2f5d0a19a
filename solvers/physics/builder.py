"""From a case and its space to a problem: each effect in turn adds its terms."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from simmerx.model.case import Case
from simmerx.model.quantities.signals import publish
from simmerx.model.sections.regions import FILMS
from simmerx.model.validation import check_names
from simmerx.solvers.equations.system import System
from simmerx.solvers.fem.space_options import SpaceOptions
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.boundaries import add_boundaries
from simmerx.solvers.physics.conduction import add_regions
from simmerx.solvers.physics.contacts import add_contacts
from simmerx.solvers.physics.heaters import add_heaters
from simmerx.solvers.physics.initial import signal_guesses
from simmerx.solvers.physics.layers import add_layers
from simmerx.solvers.physics.network.terms import add_network
from simmerx.solvers.problem import Problem

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain
    from simmerx.solvers.fem.space import Space


def _add_flow(problem: Problem) -> None:
    if problem.case.has_flow:  # its modules load DOLFINx, which a network does without
        from simmerx.solvers.physics.flow.setup import add_flow

        add_flow(problem)


def _add_enclosures(problem: Problem) -> None:
    if problem.case.enclosures:
        from simmerx.solvers.physics.enclosures.setup import add_enclosures

        add_enclosures(problem)


def _divide_fluids(problem: Problem) -> None:
    if problem.space is not None and problem.space.section_rows:
        from simmerx.solvers.physics.sections.setup import divide_fluids

        divide_fluids(problem)


# A checkpoint lists the accounts in the order in which these open them.
EFFECTS: tuple[Callable[[Problem], None], ...] = (
    _divide_fluids,
    add_layers,
    add_regions,
    add_boundaries,
    add_contacts,
    add_network,
    add_heaters,
    _add_flow,
    _add_enclosures,
)


def space_options(case: Case) -> SpaceOptions:
    """What the case asks of its function space."""
    assert case.geometry is not None
    fluids = {name: case.material(each.material) for name, each in case.regions.items() if each.flow in FILMS}
    return SpaceOptions(
        order=case.order,
        contacts=tuple((name, contact.between) for name, contact in case.contacts.items()),
        layered=(
            *(("boundary", name, len(each.layers), True) for name, each in case.boundaries.items() if each.layers),
            *(
                ("contact", c.between, len(c.layers), c.conductance is not None)
                for c in case.contacts.values()
                if c.layers
            ),
        ),
        node_count=len(case.nodes),
        thickness=case.geometry.cross_section or case.geometry.depth or 1.0,
        sectioned=tuple((name, list(fluids.values()).index(material)) for name, material in fluids.items()),
    )


def build_problem(case: Case, domain: "Domain | None", make_space: Callable[["Domain"], "Space"]) -> Problem:
    """The terms of the case's physics. The names are checked first, as a space can be made only of valid ones."""
    count = len(case.nodes)
    if case.scope.signals:
        publish(signal_guesses(case))
    if domain is None:
        names, space, layout = check_names(case, (), (), 0), None, Layout(None, np.arange(count), count)
    else:
        names = check_names(case, domain.region_names, domain.boundaries, domain.mesh.topology.dim)
        space = make_space(domain)
        layout = space.layout
    node_rows = {name: layout.size - count + index for index, name in enumerate(case.nodes)}
    problem = Problem(case, names, System(layout, space, node_rows))
    for add_effect in EFFECTS:
        add_effect(problem)
    return problem
