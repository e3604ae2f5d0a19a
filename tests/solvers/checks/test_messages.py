"""Plain refusals, and warnings about the physics."""

import pytest

from simmerx import Case, InputError
from support.cases import UNIT, block, cooled, held, layers, link, means, solve, warning

SQUARE = [[0, 1], [0, 1]]
TIME = {"end": 1, "initial": "300 K", "step": 0.5}
OUT = {"outflow": True}
TAP = {"inflow": {"temperature": "320 K", "rate": 1}}
BODY = {"body": {"capacity": 1}}


def square(**sections):
    return block(SQUARE, size=0.25, **sections)


def thermostat(low, high):
    heater = {"on": "body", "power": 1, "thermostat": {"sensor": "body", "on_below": low, "off_above": high}}
    return Case(nodes=BODY, heaters={"element": heater}, time=TIME, outputs=means("body"))


def apart(**sections):
    blocks = [{"region": "near", "x": [0, 1]}, {"region": "far", "x": [2, 3]}]
    regions = {"near": {"material": "copper"}, "far": {"material": "copper", "source": 1}}
    return Case(geometry={"shape": "blocks", "blocks": blocks}, mesh={"size": 0.5}, regions=regions, **sections)


REFUSALS = {
    r"links.lid.between.*no node 'boddy'.*body": lambda: Case(
        nodes=BODY | {"room": held(300)}, links={"lid": link("boddy", "room", conductance=1)}
    ),
    r"no steady state.*nodes.body": lambda: Case(nodes=BODY | {"room": held(300)}),
    r"no steady state.*out of regions.far,": lambda: apart(boundaries={"xmin": held(300)}),
    r"no steady state.*regions.body": lambda: square(region={"source": 1}, boundaries={"xmin": cooled(0, 300)}),
    r"no steady state.*regions.body, nodes.bath": lambda: square(
        boundaries={"xmin": cooled(5, "bath")}, nodes={"bath": {}, "room": held(300)}
    ),
    r"no steady state.*out of regions.body,": lambda: square(
        geometry={"axisymmetric": True}, region={"source": 1}, boundaries={"xmin": cooled(5, 300)}
    ),
    r"thermostat.*limits are crossed:": lambda: thermostat("330 K", "320 K"),
    r"thermostat.*limits are crossed at": lambda: thermostat("310 + 20*t", "320 K"),
    r"xmin.inflow.*no outlet": lambda: square(boundaries={"xmin": TAP}),
    r"no outlet.*each region on its way": lambda: apart(boundaries={"xmin": TAP, "xmax": OUT}),
    r"enters through 'xmin', and has no temperature": lambda: square(
        region={"velocity": [1, 0]}, boundaries={"ymin": held(300)}
    ),
    r"enters through 'xmax' at .* s, and has no temperature": lambda: square(
        region={"velocity": [1, 0], "schedule": "0.6 - t"}, boundaries={"xmin": held(300)}, time=TIME
    ),
    r"xmin.temperature and boundaries.part.temperature act on the same faces": lambda: square(
        boundaries={"xmin": held(300), "part": {"where": {"x": 0, "y": [0, 0.5]}} | held(310)}
    ),
    r"xmin.temperature and boundaries.part.convection": lambda: square(
        boundaries={"xmin": held(300), "part": {"where": {"x": 0}} | cooled(5, 310)}
    ),
    r"temperature and convection exclude": lambda: square(boundaries={"xmin": held(300) | cooled(5, 310)}),
    r"xmin.temperature and heaters.pad.on": lambda: square(
        boundaries={"xmin": held(300), "part": {"where": {"x": 0}}}, heaters={"pad": {"on": "part", "power": 1}}
    ),
    r"'near' and 'far' share no face": lambda: apart(contacts={"gap": link("near", "far", conductance=1)}, time=TIME),
    r"outputs.probe.at.*0.25 m outside": lambda: square(time=TIME, outputs={"probe": {"at": [1.25, 0.5]}}),
    r"convection.h.*gives -": lambda: square(boundaries={"xmin": cooled("1 - 3*t", 310)}, time=TIME),
    r"ambient.*kelvin": lambda: square(boundaries={"xmin": cooled(1, "10 - 30*t")}, time=TIME),
    r"source.*not a finite number": lambda: square(region={"source": "sqrt(0.6 - t)"}, time=TIME),
    r"stuff.conductivity.*not positive at 3": lambda: square(
        material={"conductivity": "350 - T"}, boundaries={"xmin": held(300), "xmax": held(400)}
    ),
    r"emissivity.*from 0 to 1": lambda: square(
        boundaries={"xmin": {"radiation": {"emissivity": "T/200", "ambient": "300 K"}}}
    ),
    r"nodes.water.*above the boiling point": lambda: Case(
        nodes={"water": {"mass": 1, "material": "water", "initial": "110 degC"}}, time=TIME
    ),
    r"links.wall.*conductivity.*gives -50": lambda: Case(
        nodes={"hot": held(400), "cold": held(300)},
        links={"wall": link("hot", "cold", conduction={"conductivity": "350 - T", "area": 1, "thickness": 1})},
    ),
    r"nodes.room.temperature.*kelvin": lambda: Case(nodes={"room": {"temperature": "20 - 100*t"}}, time=TIME),
    r"regions.b.initial.*kelvin": lambda: layers(
        [1, 1], [UNIT] * 2, regions={"a": {"initial": "300 K"}, "b": {"initial": "20 - 15*x"}}, time=TIME
    ),
    r"sensor.*not a finite number": lambda: thermostat("310 K", "320 K").with_values(
        {"outputs.root": {"expression": "sqrt(200 - body)"}, "heaters.element.thermostat.sensor": "root"}
    ),
    r"off_above.*not a finite number": lambda: thermostat("310 K", "320 + sqrt(0.2 - t)"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_the_key_and_the_cause(message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        solve(REFUSALS[message]())


def between(material, cold, hot, **keys):
    return block([[0, 0.1]], material, 0.02, boundaries={"xmin": held(hot), "xmax": held(cold)}, **keys)


def free_convection(length, hot, fluid="air"):
    law = {"correlation": "horizontal_plate", "facing": "up", "length": length, "area": 1, "fluid": fluid}
    return Case(nodes={"plate": held(hot), "room": held(300)}, links={"air": link("plate", "room", convection=law)})


def pool(bottom, top):
    boundaries = {"ymin": held(bottom), "ymax": held(top)}
    return block([[0, 0.1], [0, 0.1]], "water", 0.02, geometry={"axisymmetric": True}, boundaries=boundaries)


def moving(velocity, **boundaries):
    return square(region={"velocity": velocity}, boundaries={"xmin": held(320)} | boundaries)


def stopping(target):
    time = TIME | {"stop_when": {"output": "body", "reaches": target}}
    return Case(nodes=BODY, heaters={"element": {"on": "body", "power": 5}}, time=time, outputs=means("body"))


TABLE = {"conductivity": {"T": ["300 K", "400 K"], "values": [1, 2]}}
CORNER = {"outputs": {"heat": {"heat_flow": "xmin"}}}
# The words of a warning, a case that earns it, and a near one that is sound.
WARNINGS = {
    "regions.body|1000 K|melting point of 933": lambda bad: between("aluminium", 300, 1000 if bad else 700),
    "regions.body|380 K|boiling point": lambda bad: between("water", 300, 380 if bad else 370),
    "450 K|table of conductivity|300 K to 400 K": lambda bad: between(TABLE, 300, 450 if bad else 400),
    "250 K|table of conductivity": lambda bad: between(TABLE, 250 if bad else 300, 400),
    "links.air.convection|Rayleigh|outside the range": lambda bad: free_convection(0.005 if bad else 0.2, 350),
    "film temperature reaches 400 K": lambda bad: free_convection(0.1, 500 if bad else 350, "water"),
    "warm water lies under|Rayleigh number of": lambda bad: pool(*((330, 300) if bad else (300, 330))),
    "regions.body.velocity|not divergence-free": lambda bad: moving(["1 + x" if bad else "1 + y", 0]),
    "regions.body.velocity|crosses a wall": lambda bad: moving([1, 0], xmax=cooled(1, 300) | {"outflow": not bad}),
    "time.stop_when|never reached 310 K|305 K": lambda bad: stopping("310 K" if bad else "304 K"),
    "outputs.heat|singular": lambda bad: square(boundaries={"xmin": held(300), "ymin": held(300 + bad)}, **CORNER),
    "outputs.probe|the temperature jumps": lambda bad: layers(
        [1, 1],
        [UNIT] * 2,
        contacts={"gap": link("a", "b", conductance=1)},
        boundaries={"xmin": held(300)},
        outputs={"probe": {"at": [1 if bad else 0.999]}},
    ),
    "xmin.convection.ambient|21 K|add 273.15": lambda bad: square(
        boundaries={"xmin": cooled(1, "20 + x" if bad else "293.15 + x"), "xmax": {"temperature": "20 degC"}}
    ),
    "ymax.flux|within single cells": lambda bad: square(
        boundaries={"xmin": held(300), "ymax": {"flux": f"exp(-((x - 0.4)/{0.02 if bad else 0.2})^2)"}}
    ),
    "xmin.temperature|the axis has no area": lambda bad: square(
        geometry={"axisymmetric": True}, region={"source": 1}, boundaries={"xmin" if bad else "xmax": held(300)}
    ),
    "time.stop_when|ended at once": lambda bad: stopping("300 K" if bad else "300.01 K"),
    "time.stop_when|levels off": lambda bad: stopping("305 K" if bad else "304.9 K").with_values(
        {"heaters.element.power": "305 - T", "time.end": 100, "time.step": None}
    ),
    "outputs.ratio|not a finite number": lambda bad: Case(
        nodes={"room": held(300)}, outputs=means("room") | {"ratio": {"expression": f"1/(room - {301 - bad})"}}
    ),
}


@pytest.mark.parametrize("words", WARNINGS)
def test_a_warning_is_given_only_where_it_is_earned(words):
    assert warning(solve(WARNINGS[words](True)), *words.split("|"))
    assert not solve(WARNINGS[words](False)).warnings


def test_the_rayleigh_number_is_that_of_the_layer():
    """At 315 K, g β/(ν α) is 4.05e10 per m³ and K. The layers that are compared lie just within the faces."""
    number = float(warning(solve(pool(330, 300)), "Rayleigh").split("number of ")[1].split(". It")[0])
    assert number == pytest.approx(4.05e10 * 30 * 1e-3, rel=0.2)
