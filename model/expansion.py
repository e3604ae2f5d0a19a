"""A case whose patterns are replaced by the regions that they match, once a mesh says what those are."""

import itertools
from collections.abc import Collection

from simmerx.model.case import Case
from simmerx.model.patterns import by_section, is_pattern, matching, member_name
from simmerx.model.sections.regions import Contact
from simmerx.runtime.errors import InputError


def expanded(case: Case, regions: Collection[str], touching: Collection[frozenset[str]]) -> Case:
    """With a section for each region, and a contact for each pair that a contact's patterns match and that touch."""
    sides = [name for contact in case.contacts.values() for name in contact.between]
    if not any(is_pattern(name) and name not in regions for name in (*case.regions, *sides)):
        return case
    members = by_section(case.regions, regions, "region", "regions")
    return case.with_sections(
        regions={region: section for name, section in case.regions.items() for region in members[name]},
        contacts=_contacts(case, regions, touching),
    )


def _contacts(case: Case, regions: Collection[str], touching: Collection[frozenset[str]]) -> dict[str, Contact]:
    """A contact that names its two regions takes that pair from any pattern."""
    plain = {frozenset(each.between) for each in case.contacts.values() if not any(map(is_pattern, each.between))}
    contacts = {}
    for name, contact in case.contacts.items():
        if frozenset(contact.between) in plain:
            contacts[name] = contact
            continue
        key = f"contacts.{name}.between"
        pairs: dict[frozenset[str], tuple[str, ...]] = {}
        for pair in itertools.product(*(matching([side], regions, "region", key) for side in contact.between)):
            if frozenset(pair) in touching and frozenset(pair) not in plain and pair[0] != pair[1]:
                pairs.setdefault(frozenset(pair), pair)
        if not pairs:
            raise InputError("no two of these regions touch", "`simmerx mesh` lists those that do.", key)
        contacts |= {member_name(name, pair): contact.model_copy(update={"between": pair}) for pair in pairs.values()}
    return contacts
