"""What a name in a case refers to."""

from collections.abc import Collection
from dataclasses import dataclass, field

from simmerx.model.contents import Contents
from simmerx.model.errors import unknown
from simmerx.model.patterns import is_pattern, matches, member_name
from simmerx.runtime.errors import InputError

_FIELDS = ("region", "boundary", "node")
_CARRIERS = ("boundary", "heater", "link", "contact", "node", "region")
# What each kind of output may name, in the order in which a shared name is taken.
SUBJECTS = {
    **dict.fromkeys(("mean", "min", "max", "spread", "variance"), _FIELDS),
    "heat_flow": _CARRIERS,
    "energy": _CARRIERS,
    "stored": ("region", "node"),
    "volume": ("region", "node"),
    "mass": ("region", "node"),
    "melted": ("region", "node"),
    "bulk": ("boundary",),
    **dict.fromkeys(("pressure", "speed", "velocity"), ("region", "boundary")),
    "flow_rate": ("boundary",),
    "area": ("boundary", "contact"),
    "on": _FIELDS,
}

# The uses for which a group's value is the sum of its members'.
ADDITIVE = ("heat_flow", "energy", "stored", "volume", "mass", "area", "on")


@dataclass(frozen=True)
class Names:
    """Everything that a case can refer to, once the geometry's own names are known."""

    case: Contents
    regions: Collection[str]
    boundaries: Collection[str]
    # The members of each pattern or list that has been resolved.
    _groups: dict[tuple[str, str], list[str]] = field(default_factory=dict, compare=False)

    def resolve(self, name: str | tuple[str, ...], use: str, key: str = "") -> tuple[str, str]:
        """The sort of thing that the name means for this use, and its bare name.

        A name that several things share needs its section in front, as in "boundaries.1". A pattern or a list
        resolves to a group of things of one sort, which `members` takes apart.
        """
        if not isinstance(name, str):
            found_each = [member for each in name for member in self.members(self.resolve(each, use, key))]
            return self._group(", ".join(name), found_each, key)
        case = self.case
        known = {"region": ("regions", self.regions), "boundary": ("boundaries", self.boundaries)}
        known |= {sort: (f"{sort}s", getattr(case, f"{sort}s")) for sort in ("node", "heater", "link", "contact")}
        sorts = SUBJECTS[use]
        found = [sort for sort in sorts if name in known[sort][1]]
        if use in ("heat_flow", "energy") and found:
            # A heater is often named after what it heats, and is then what is meant.
            heater = case.heaters.get(name)
            if heater is not None and heater.on == name:
                return ("boundary" if use == "heat_flow" and "boundary" in found else "heater"), name
            found = [sort for sort in found if sort not in ("node", "region")] or found
        if len(found) == 1:
            return found[0], name
        if found:
            choices = " or ".join(f'"{known[sort][0]}.{name}"' for sort in found)
            raise InputError(f"'{name}' is both a {found[0]} and a {found[1]}", f"Write {choices}.", key)
        section, _, bare = name.partition(".")
        for sort in sorts:
            if section == known[sort][0] and bare in known[sort][1]:
                return sort, bare
        if matched := self._matching(name, {sort: known[sort] for sort in sorts if sort != "node" or use in ADDITIVE}):
            return self._group(name, matched, key)
        wanted = f"{', '.join(sorts[:-1])} or {sorts[-1]}".removeprefix(" or ")
        raise unknown(wanted, name, [each for sort in sorts for each in known[sort][1]], key)

    def members(self, body: tuple[str, str]) -> list[tuple[str, str]]:
        """The things of a group; or the thing itself."""
        return [(body[0], name) for name in self._groups.get(body, [body[1]])]

    def _matching(self, name: str, known: dict[str, tuple[str, Collection[str]]]) -> list[tuple[str, str]]:
        """A contact between patterns is a group too, of those that it stands for."""
        found = []
        for sort, (section, names) in known.items():
            pattern = name.removeprefix(f"{section}.")
            if sort == "contact" and pattern in self.case.unexpanded.contacts:
                pattern = member_name(pattern, "*")
            found += [(sort, each) for each in names if is_pattern(pattern) and matches(pattern, each)]
        return found

    def _group(self, name: str, members: list[tuple[str, str]], key: str) -> tuple[str, str]:
        if not members:
            raise InputError("the list is empty", "Give at least one name.", key)
        (sort, first), names = members[0], list(dict.fromkeys(each for _, each in members))
        if other := next((each for each in members if each[0] != sort), None):
            cause = f"'{name}' takes in both the {sort} '{first}' and the {other[0]} '{other[1]}'"
            raise InputError(cause, 'Keep to one sort, with its section in front if need be, as in "regions.*".', key)
        if len(names) > 1:
            self._groups[sort, name] = names
        return sort, name if len(names) > 1 else first
