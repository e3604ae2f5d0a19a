"""Thermal contact between regions."""

from simmerx.runtime.errors import InputError
from simmerx.solvers.physics import basic_laws
from simmerx.solvers.physics.layers import add_contact_layers
from simmerx.solvers.physics.loads import exchange
from simmerx.solvers.physics.ties import add_ties, tied_faces
from simmerx.solvers.problem import Problem


def add_contacts(problem: Problem) -> None:
    for name, contact in problem.case.contacts.items():
        if not problem.sections.keys().isdisjoint(contact.between):
            if contact.layers:
                cause, remedy = "layers cannot lie in a mixed fluid's film", "Give the contact a conductance instead."
                raise InputError(cause, remedy, f"contacts.{name}.layers")
            continue  # it is a part of the fluid's film
        if contact.layers or contact.conductance is None:
            add_contact_layers(problem, name)
            continue
        key, (patch, across) = f"contacts.{name}", problem.meshed.contact(contact.between)
        law = basic_laws.contact(contact.conductance)
        term = exchange(problem, f"{key}.conductance", patch, law, contact.conductance, partner=across)
        problem.open(key, ("contact", name), term, ("region", contact.between[0]), ("region", contact.between[1]))
        if problem.meshed.is_tied(contact.between):
            tied = tied_faces(problem, contact.between, contact.conductance, f"{key}.conductance")
            problem.open(key, ("contact", name), tied, ("region", contact.between[0]), ("region", contact.between[1]))
    add_ties(problem)
