"""The arrays that a snapshot holds, and how each is shown. All are stored, read back, gathered and drawn alike."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from numpy.typing import NDArray

from simmerx.solvers.post.snapshot import Snapshot

_ATTRIBUTES = ("temperature", "heat_flux", "velocity")


class Quantity(NamedTuple):
    """How an array is shown: its label (of the magnitude, for a vector), SI unit and matplotlib colour map."""

    label: str
    unit: str
    colours: str
    span: tuple[float, float] = (0.0, 1.0)  # the part of the map that is used: shading and lines need some lightness


_QUANTITIES = {
    "temperature": Quantity("temperature", "K", "inferno", (0.17, 0.96)),
    "heat_flux": Quantity("heat flux", "W/m²", "magma", (0.2, 0.96)),
    "velocity": Quantity("speed", "m/s", "YlGnBu", (0.0, 0.68)),
    "pressure": Quantity("pressure", "Pa", "viridis"),
    "melted": Quantity("liquid fraction", "", "YlOrRd"),
}


def quantity_of(name: str) -> Quantity:
    """One that is not listed above is drawn under its own name, with no unit."""
    return _QUANTITIES.get(name, Quantity(name.replace("_", " "), "", "viridis"))


def point_arrays(snapshot: Snapshot) -> dict[str, NDArray]:
    """The snapshot's arrays by name, each with a value or a vector for every point."""
    return {name: values for name in _ATTRIBUTES if (values := getattr(snapshot, name)) is not None} | snapshot.others


def with_arrays(snapshot: Snapshot, arrays: Mapping[str, NDArray], **changes: Any) -> Snapshot:
    """The inverse of `point_arrays`."""
    own: dict[str, Any] = {name: arrays.get(name) for name in _ATTRIBUTES}
    return replace(snapshot, others={n: v for n, v in arrays.items() if n not in own}, **own | changes)
