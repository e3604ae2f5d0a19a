"""Checks across sections: every name leads somewhere, and the physics has what it needs."""

from collections.abc import Callable, Collection, Iterator

from simmerx.model.contents import Contents
from simmerx.model.control_checks import check_controllers, check_until
from simmerx.model.errors import suggest, unknown
from simmerx.model.laminar_checks import check_laminar
from simmerx.model.materials.anisotropy import Cylindrical
from simmerx.model.names import SUBJECTS, Names
from simmerx.model.output_units import check_output_units
from simmerx.model.parsing.context import within
from simmerx.model.parsing.field_types import to_si
from simmerx.model.patterns import is_pattern
from simmerx.model.quantities.signals import undriven
from simmerx.model.quantities.values import Constant
from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.controllers import Thermostat
from simmerx.model.sections.geometry import AXES
from simmerx.model.sections.outputs import TEMPERATURE_KINDS
from simmerx.model.sections.phases import Stage, stages
from simmerx.runtime.errors import InputError

# The flows that need no inlet.
_SELF_DRIVEN = ("laminar", "stratified", "cavity")


def check_case(case: Contents) -> None:
    """All that can be checked without a mesh."""
    _check_network(case)
    _check_controls(case)
    _check_materials(case)
    _check_time(case)
    _check_flow(case)
    for name in (name for name, output in case.outputs.items() if output.view_factor and not case.enclosures):
        raise InputError("the case has no enclosure", "Add an [enclosures] section.", f"outputs.{name}.view_factor")
    case.formulas  # noqa: B018  (reading them checks them)
    check_output_units(case)
    geometry = case.geometry
    if geometry is None:
        if stray := [
            name
            for name in ("regions", "boundaries", "contacts", "enclosures", "mesh")
            if name in case.model_fields_set
        ]:
            raise InputError("needs a geometry", "Add a [geometry] section.", stray[0])
        if not case.nodes and not case.outputs:
            raise InputError("the case is empty", "Add a [geometry] or [nodes]; `simmerx new pan` writes an example.")
        check_names(case, (), (), 0)
    else:
        regions, boundaries = geometry.region_names(), geometry.boundary_names()
        if regions is not None and boundaries is not None and geometry.axis_count is not None:
            outer = [name for name in case.outer_names if name not in (*regions, *case.nodes, *case.heaters)]
            if not _has_patterns(case):  # which only the mesh can resolve
                check_names(case, regions, [*boundaries, *outer], geometry.axis_count)
    if case.time is None:
        _check_way_out(case)


def _has_patterns(case: Contents) -> bool:
    sides = [name for contact in case.contacts.values() for name in contact.between]
    return any(map(is_pattern, [*case.regions, *case.boundaries, *sides]))


def check_names(case: Contents, regions: Collection[str], boundaries: Collection[str], axis_count: int) -> Names:
    """All that needs the geometry's names and dimension."""
    flat = case.geometry.flat_faces() if case.geometry else {}
    boxed = [name for name, boundary in case.boundaries.items() if boundary.where or boundary.faces]
    names = Names(case, regions, list(dict.fromkeys([*boundaries, *flat, *boxed])))
    if case.geometry is not None:
        try:
            case.geometry.check_axes(axis_count)
        except InputError as error:
            error.key = f"geometry.{error.key}"
            raise
    for name in case.regions:
        if name not in regions:
            raise unknown("region", name, regions, f"regions.{name}")
    for name in regions:
        if name not in case.regions:
            raise InputError(
                "this region has no material",
                f'Add [regions.{name}] with material = "...", or [regions."*"] for all that have none.',
                f"regions.{name}",
            )
    for name, boundary in case.boundaries.items():
        if name not in names.boundaries:
            remedy = f"{suggest(name, names.boundaries)} Or select its faces with where = {{ x = ... }}."
            raise InputError(f"the geometry has no boundary '{name}'", remedy, f"boundaries.{name}")
        if (
            name in flat
            and name not in boundaries
            and not boundary.where
            and (boundary.inflow or boundary.outflow or boundary.temperature)
        ):
            cause = "a face along a dimension that is left out takes no temperature or flow"
            raise InputError(cause, "Use convection, radiation, evaporation or flux.", f"boundaries.{name}")
    pairs: dict[frozenset[str], str] = {}
    for name, contact in case.contacts.items():
        for region in contact.between:
            if region not in regions:
                raise unknown("region", region, regions, f"contacts.{name}.between")
        if (twin := pairs.setdefault(frozenset(contact.between), name)) != name:
            raise InputError(f"joins the same regions as contacts.{twin}", "Keep one.", f"contacts.{name}")
    for name, heater in case.heaters.items():
        for sort, target in names.members(names.resolve(heater.on, "on", f"heaters.{name}.on")):
            held = {"node": case.nodes, "boundary": case.boundaries}.get(sort, {}).get(target)  # type: ignore[attr-defined]
            if held is not None and held.temperature is not None:
                raise InputError(
                    f"'{target}' has a fixed temperature, which no heater changes",
                    "Keep one of the two.",
                    f"heaters.{name}.on",
                )
        if sort == "node" and heater.power.variables & set(AXES):
            raise InputError("a node has no position", "Use only T and t.", f"heaters.{name}.power")
    for name, output in case.outputs.items():
        if output.kind in SUBJECTS and isinstance(output.subject, str):
            names.resolve(output.subject, output.kind, f"outputs.{name}.{output.kind}")
    _check_axes(case, axis_count)
    check_laminar(case, axis_count)
    return names


def _check_axes(case: Contents, count: int) -> None:
    has = f"the geometry has {count} ({', '.join(AXES[:count])})" if count else "the case has no geometry"
    per_axis = {f"outputs.{name}.at": output.at for name, output in case.outputs.items() if output.at is not None}
    for name, region in case.regions.items():
        if region.velocity is not None:
            per_axis[f"regions.{name}.velocity"] = region.velocity  # type: ignore[assignment]
        material = case.material(region.material)
        if isinstance(conductivity := material.conductivity or (), Cylindrical):
            continue
        # Turned axes may leave the plane of a 2D geometry.
        if len(conductivity) > 1 and not (material.axes and len(conductivity) == 3):
            per_axis[f"materials.{region.material}.conductivity"] = conductivity  # type: ignore[assignment]
    for key, entries in per_axis.items():
        if len(entries) != count or not count:
            noun = "entry" if len(entries) == 1 else "entries"
            raise InputError(f"has {len(entries)} {noun}, but {has}", "Give one per axis.", key)
    used = {key: value.variables for key, value in case.varying.items()}
    for name, boundary in case.boundaries.items():
        used[f"boundaries.{name}.where"] = frozenset(axis for box in boundary.where or () for axis in box.given(*AXES))
    for key, variables in used.items():
        lumped = key.startswith("links.")
        if extra := variables & set(AXES[0 if lumped else count :]):
            cause = "a link has no position" if lumped else f"uses the axis {min(extra)}, but {has}"
            raise InputError(cause, f"Remove {min(extra)}.", key)


def ambients(case: Contents) -> Iterator[tuple[str, str]]:
    """The key of every boundary law that faces a node, and that node."""
    for name, boundary in case.boundaries.items():
        for law in boundary.given(*LAWS[1:]):
            if isinstance(ambient := getattr(boundary, law).ambient, str):
                yield f"boundaries.{name}.{law}.ambient", ambient


def _check_network(case: Contents) -> None:
    ends = [(f"links.{name}.between", node) for name, link in case.links.items() for node in link.between]
    for key, node in [*ends, *ambients(case)]:
        if node not in case.nodes:
            remedy = suggest(node, [*case.nodes, *(case.parameters if key.endswith("ambient") else ())])
            raise InputError(f"there is no node '{node}'", remedy if case.nodes else f"Add [nodes.{node}].", key)


def _check_controls(case: Contents) -> None:
    with within(case.scope):
        check_controllers(case.controllers, case.outputs, case.parameters, case.time, case.limits)
    thermostats = {f"heaters.{name}.thermostat": each.thermostat for name, each in case.heaters.items()}
    for key, thermostat in (thermostats | {f"controllers.{n}": each for n, each in case.controllers.items()}).items():
        if isinstance(thermostat, Thermostat):
            sensor = thermostat.sensor
            if sensor not in case.outputs:
                raise unknown("output", sensor, case.outputs, f"{key}.sensor")
            if case.outputs[sensor].kind not in (*TEMPERATURE_KINDS, "spread", "expression"):
                raise InputError(f"'{sensor}' is not a temperature", "Name an output that is one.", f"{key}.sensor")
            if case.time is None:
                raise InputError("a thermostat has no steady state", "Add a [time] section.", key)


def check_phases(case: Contents, case_during: Callable[[Stage], Contents]) -> None:
    """Refuse a phase that changes what must stay fixed during a run."""
    if case.phases and case.time is None:
        raise InputError("a programme has no steady state", "Add a [time] section.", "phases")
    for key, stage in {each.key: each for each in stages(case.phases)}.items():
        if stage.phase.until is not None:
            check_until(stage.phase.until, case.outputs, key)
        during = case_during(stage)
        for section in ("geometry", "mesh", "time", "outputs"):
            if getattr(during, section) != getattr(case, section):
                remedy = "Set only loads, coefficients, materials and controllers."
                raise InputError(f"a phase cannot change [{section}]", remedy, f"{key}.set")
        for name, node in during.nodes.items():
            if name not in case.nodes or (node.mass, node.volume) != (case.nodes[name].mass, case.nodes[name].volume):
                remedy = f"To add or remove liquid, set nodes.{name}.fill or nodes.{name}.drain."
                raise InputError(f"a phase cannot add a node, or set the mass of nodes.{name}", remedy, f"{key}.set")


def _check_materials(case: Contents) -> None:
    def need(material: str, key: str, reason: str, *properties: str) -> None:
        found = case.material(material, key)
        for missing in (name for name in properties if getattr(found, name) is None):
            raise InputError(
                f"is missing, and {reason} needs it", f"Add {missing} = ...", f"materials.{material}.{missing}"
            )

    for name, region in case.regions.items():
        key = f"regions.{name}.material"
        need(region.material, key, f"regions.{name}", "conductivity")
        if case.time or region.velocity or region.flow not in (None, "cavity"):
            need(region.material, key, "a transient" if case.time else "a flow", "density", "specific_heat")
    for name, node in case.nodes.items():
        if node.material is not None:
            wanted = (["specific_heat"] if case.time else []) + (["density"] if node.volume else [])
            need(node.material, f"nodes.{name}.material", f"nodes.{name}", *wanted)
    for name, link in case.links.items():
        if link.conduction and link.conduction.material:
            key = f"links.{name}.conduction.material"
            need(link.conduction.material, key, f"links.{name}", "conductivity")
            if len(case.material(link.conduction.material).conductivity or ()) > 1:
                raise InputError("a link's wall has no axes", "Give its conductivity across the wall instead.", key)
        if link.flow and link.flow.specific_heat is None:
            need(link.flow.material, f"links.{name}.flow.material", f"links.{name}", "specific_heat")
            if link.flow.volume_rate is not None:
                need(link.flow.material, f"links.{name}.flow.material", f"links.{name}", "density")


def _check_time(case: Contents) -> None:
    time = case.time
    if time is None:
        timed = [key for key, value in case.varying.items() if "t" in undriven(value).variables]
        timed += [f"nodes.{n}.{key}" for n, node in case.nodes.items() for key in node.given("fill", "drain")]
        timed += [f"outputs.{n}" for n, o in case.outputs.items() if o.over_time or o.kind in ("energy", "stored")]
        if timed:
            raise InputError("depends on time, but the case is steady", "Add a [time] section.", timed[0])
        return
    if (clock := case.outputs.get("time")) and (str(clock.expression).strip() != "t" or clock.over_time):
        raise InputError("the history's clock has this name", "Give the output another.", "outputs.time")
    if "t" in case.outputs and any("t" in each.variables for name, each in case.formulas.items() if name != "t"):
        raise InputError("in an expression, t is the time", "Give the output another name.", "outputs.t")
    for name, output in case.outputs.items():
        if output.window and output.window[1] > time.end * (1 + 1e-12):
            cause = f"{output.window[1]:g} s is after the end"
            raise InputError(cause, "End it sooner, or run for longer.", f"outputs.{name}.window")
    for key in time.given("step", "max_step", "record_every"):
        case.limits.enforce("steps", time.end / getattr(time, key), f"time.{key}", "Take longer steps")
    for name, region in case.regions.items():
        if region.initial is None and time.initial is None:
            raise InputError(
                f"is missing, and regions.{name} has none of its own", 'Add initial = "20 degC".', "time.initial"
            )
    for name, node in case.nodes.items():
        if node.temperature is None and not node.given("capacity", "material"):
            remedy = "Give it a capacity (0 for a junction), a mass and a material, or a fixed temperature."
            raise InputError("the node has no heat capacity", remedy, f"nodes.{name}")
        if node.temperature is None and node.initial is None and not isinstance(time.initial, Constant):
            raise InputError("is missing", "Add it here, or a constant time.initial.", f"nodes.{name}.initial")
    if (stop := time.stop_when) is not None:
        if stop.output not in case.outputs:
            raise unknown("output", stop.output, case.outputs, "time.stop_when.output")
        kind = case.outputs[stop.output].kind
        try:
            if kind != "expression":
                to_si(stop.reaches, case.outputs[stop.output].own_unit(), case.written_at("time.stop_when.reaches"))
            if kind == "spread" and stop.reaches.unit and stop.reaches.unit.offset:
                raise InputError("a spread is a temperature difference", "Write it in K.")
        except InputError as error:
            error.key = "time.stop_when.reaches"
            raise


def _check_flow(case: Contents) -> None:
    inlets = {name: boundary.inflow for name, boundary in case.boundaries.items() if boundary.inflow}
    driven = [name for name, inflow in inlets.items() if inflow.given("rate", "mass_rate")]
    outlets = [name for name, boundary in case.boundaries.items() if boundary.outflow]
    given = any(region.velocity or region.flow == "laminar" for region in case.regions.values())
    for name in (name for name, output in case.outputs.items() if output.bulk and not case.has_flow):
        raise InputError("no fluid flows in this case", "Use mean, for the mean by area.", f"outputs.{name}.bulk")
    if driven and not outlets:
        raise InputError(
            "the inlet has no outlet",
            "Add outflow = true to the boundary where the fluid leaves.",
            f"boundaries.{driven[0]}.inflow",
        )
    if not given:
        idle = [f"boundaries.{name}.inflow" for name in inlets if name not in driven]
        if not driven:
            idle += [f"boundaries.{name}.outflow" for name in outlets]
            pumped = {name: each for name, each in case.regions.items() if each.flow not in _SELF_DRIVEN}
            idle += [f"regions.{n}.{key}" for n, region in pumped.items() for key in region.given("flow", "schedule")]
        if idle:
            raise InputError(
                "nothing drives this flow",
                "Give an inlet inflow = { rate = ..., temperature = ... }, or the region a velocity.",
                idle[0],
            )


def _check_way_out(case: Contents) -> None:
    """The plain case of a network with no steady state. The solver checks each connected part, and every field."""
    if case.regions or not case.nodes:
        return
    if any(node.temperature for node in case.nodes.values()):
        return
    if not any(value.variables & {"T", *case.outputs} for key, value in case.varying.items() if key.endswith("power")):
        raise no_steady_state([f"nodes.{name}" for name in case.nodes])


def no_steady_state(keys: list[str]) -> InputError:
    return InputError(
        f"there is no steady state: heat has no way out of {', '.join(keys)}, so nothing sets the temperature",
        "Add a temperature, convection, radiation or a link to a fixed node; or add a [time] section.",
        keys[0],
    )
