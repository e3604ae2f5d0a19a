"""One body that a controlled heater warms and a room cools, as a node or as a field."""

import simmerx

CAPACITY, LOSS, POWER, ROOM = 500.0, 2.0, 400.0, 300.0


def controlled(pid, time=None, field=False, outputs=None, power=f"{POWER}*pid", **sections):
    """A field's source and loss are spread evenly, so it is at one temperature too."""
    heater = {"heaters": {"coil": {"on": "body", "power": power}}}
    body = {
        "nodes": {"body": {"capacity": CAPACITY}, "room": {"temperature": f"{ROOM} K"}},
        "links": {"loss": {"between": ["body", "room"], "conductance": LOSS}},
    }
    if field:
        body = {
            "geometry": {"shape": "blocks", "blocks": [{"region": "body", "x": [0, 1], "y": [0, 1]}], "depth": 1},
            "mesh": {"size": 0.25},
            "materials": {"stuff": {"conductivity": 50, "density": CAPACITY, "specific_heat": 1}},
            "regions": {"body": {"material": "stuff", "source": f"{LOSS}*({ROOM} - T)"}},
        }
    return simmerx.Case(
        **body | heater | sections,
        controllers={"pid": {"sensor": "body_T"} | pid} if pid else {},
        time=time and {"initial": f"{ROOM} K"} | time,
        outputs={"body_T": {"mean": "body"}} | ({"u": {"expression": "pid"}} if pid else {}) | (outputs or {}),
    )
