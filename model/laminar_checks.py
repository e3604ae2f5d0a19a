"""What a case with laminar flow must have, and what only such a case may have."""

from simmerx.model.contents import Contents
from simmerx.model.sections.geometry import AXES
from simmerx.model.sections.outputs import FLOW_FIELD_KINDS
from simmerx.runtime.errors import InputError


def has_laminar_flow(case: Contents) -> bool:
    return any(region.flow == "laminar" for region in case.regions.values())


def check_laminar(case: Contents, axis_count: int) -> None:
    laminar = [name for name, region in case.regions.items() if region.flow == "laminar"]
    vectors = {f"boundaries.{n}.wall_velocity": b.wall_velocity for n, b in case.boundaries.items() if b.wall_velocity}
    outputs = {
        f"outputs.{n}.{o.kind}": o for n, o in case.outputs.items() if o.kind in (*FLOW_FIELD_KINDS, "flow_rate")
    }
    sticks = any(region.flow in ("stokes", "duct") for region in case.regions.values())
    if not laminar:
        for key in (
            *vectors,
            *(f"boundaries.{name}.slip" for name, each in case.boundaries.items() if each.slip and not sticks),
            *outputs,
        ):
            raise InputError("needs a laminar flow", 'Give the fluid\'s region flow = "laminar", or remove it.', key)
    for name in laminar:
        if axis_count < 2:
            remedy = 'Use flow = "duct" along a pipe, or flow = "stratified" in a column.'
            raise InputError("a laminar flow needs a 2D or 3D geometry", remedy, f"regions.{name}.flow")
        if case.material(material := case.regions[name].material).viscosity is None:
            remedy = 'Add viscosity = ..., such as "1 mPa s".'
            raise InputError("is missing, and a laminar flow needs it", remedy, f"materials.{material}.viscosity")
    has = f"the geometry has {axis_count} ({', '.join(AXES[:axis_count])})"
    points = {key: each.subject for key, each in outputs.items() if isinstance(each.subject, tuple)}
    for key, entries in (*vectors.items(), *points.items()):
        if len(entries) != axis_count:
            raise InputError(
                f"has {len(entries)} {'entry' if len(entries) == 1 else 'entries'}, but {has}",
                "Give one per axis.",
                key,
            )
    for key, output in outputs.items():
        if output.along in AXES[axis_count:]:
            raise InputError(
                f"names the axis {output.along}, but {has}", "Name one of those.", f"{key.rpartition('.')[0]}.along"
            )
