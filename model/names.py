"""What a name in a case refers to."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simmerx.model.errors import unknown
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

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


@dataclass(frozen=True)
class Names:
    """Everything that a case can refer to, once the geometry's own names are known."""

    case: "Case"
    regions: Collection[str]
    boundaries: Collection[str]

    def resolve(self, name: str, use: str, key: str = "") -> tuple[str, str]:
        """The sort of thing that the name means for this use, and its bare name.

        A name that several things share needs its section in front, as in "boundaries.1".
        """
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
        wanted = f"{', '.join(sorts[:-1])} or {sorts[-1]}".removeprefix(" or ")
        raise unknown(wanted, name, [each for sort in sorts for each in known[sort][1]], key)
