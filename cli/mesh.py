"""simmerx mesh"""

import os
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simmerx._launch import under_mpi
from simmerx.cli.options import Out, Settings, load_case, out_folder
from simmerx.cli.terminal import progress, say, table, warn
from simmerx.model.errors import blaming
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain
    from simmerx.meshes.quality.statistics import Survey
    from simmerx.model.case import Case

_MESH_SECTIONS = ("title", "parameters", "geometry", "mesh", "limits")


def command(
    source: Annotated[Path, typer.Argument(metavar="CASE_OR_FILE", help="A case, a CAD file or a mesh.")],
    unit: Annotated[str | None, typer.Option(metavar="mm", help="The unit of a file that states none.")] = None,
    out: Out = None,
    settings: Settings = None,
    allow_script: Annotated[bool, typer.Option("--allow-script", help="Let a .geo file run.")] = False,
) -> None:
    """List and draw the regions and boundaries, and write the mesh. For a bare file, write a case to start from too."""

    def work() -> None:
        _show(source.expanduser(), {"unit": unit, "allow_script": allow_script or None}, out, settings or [])

    if under_mpi():
        import simmerx.runtime.backend  # noqa: F401  (loading DOLFINx starts PETSc, which all ranks must do together)
        from simmerx.runtime.mpi import on_root, world

        on_root(world(), work)
    else:
        work()


def _show(source: Path, keys: dict[str, Any], out: Path | None, settings: list[str]) -> None:
    from simmerx.meshes.build import build_domain
    from simmerx.meshes.quality.statistics import survey
    from simmerx.results.storage.output_folder import claim
    from simmerx.runtime.mpi import alone

    keys = {key: value for key, value in keys.items() if value is not None}
    bare = source.suffix.lower() not in (".toml", "")
    if keys and not bare:
        raise InputError("--unit and --allow-script are for a bare file", "In a case, write them under [geometry].")
    case = _bare_case(source, keys, settings) if bare else _case_so_far(source, settings)
    folder = out_folder(out, source, "mesh")
    claim(folder, "mesh", _file_names(case, folder), case)
    with blaming(source), progress("Meshing"):
        found = survey(domain := build_domain(case, alone()))
    if not bare and "regions" in case.model_fields_set:
        _warn_of_names(case, domain)
    _print(source, found, case)
    _print_joints(domain)
    say()
    for warning in domain.warnings:
        warn(warning)
    _write(found, case, source, folder)
    if bare:
        _start_case(source, found, case, folder if out else Path())


def _bare_case(source: Path, keys: dict[str, Any], settings: list[str]) -> "Case":
    from simmerx.model.case import Case, changed
    from simmerx.model.parsing.overrides import parse_setting

    written = changed({"geometry": {"file": str(source), **keys}}, dict(map(parse_setting, settings)))
    return Case.from_data(written, file=str(source))


def _case_so_far(source: Path, settings: list[str]) -> "Case":
    """One looks at a mesh to learn its names, so a case may still be unfinished."""
    from simmerx.model.case import Case
    from simmerx.model.files.encoding import decode, read_bytes
    from simmerx.model.files.toml import parse_toml
    from simmerx.model.parsing.context import DEFAULT_FILE_SIZE
    from simmerx.model.parsing.overrides import override, parse_setting

    try:
        return load_case(source, settings)
    except InputError as error:
        if not error.key or error.key.split(".")[0] not in ("regions", "boundaries", "contacts", "heaters", "outputs"):
            raise
        unfinished = error
    written = Case.spell(parse_toml(decode(read_bytes(source, DEFAULT_FILE_SIZE))))
    for key, value in map(parse_setting, settings):
        override(written, key, value, list(Case.model_fields))
    written = {key: written[key] for key in _MESH_SECTIONS if key in written}
    try:
        case = _with_any_materials(written, source)
    except InputError:
        raise unfinished from None
    warn(f"only [geometry] and [mesh] are used, since the case is not ready: {unfinished}")
    return case


def _with_any_materials(written: dict[str, Any], source: Path) -> "Case":
    """A shape that knows its regions asks for their materials, which do not change the mesh."""
    from simmerx.model.case import Case

    try:
        return Case.from_data(written, source.parent, str(source))
    except InputError as error:
        name, regions = error.key.removeprefix("regions."), written.get("regions", {})
        if name == error.key or name in regions:
            raise
    return _with_any_materials(written | {"regions": regions | {name: {"material": "copper"}}}, source)


def _warn_of_names(case: "Case", domain: "Domain") -> None:
    """A file's names are known only now."""
    from simmerx.model.expansion import expanded
    from simmerx.model.validation import check_names

    try:
        case = expanded(case, domain.region_names, domain.assembly.touching if domain.assembly else ())
        check_names(case, domain.region_names, domain.boundaries, domain.mesh.topology.dim)
    except InputError as error:
        warn(f"the case is not ready: {error}")


def _print(source: Path, found: "Survey", case: "Case") -> None:
    import numpy as np

    from simmerx.cli.scaffold import extent
    from simmerx.results.report.unit_format import length_scale, number

    mesh, dimension = found.mesh, found.mesh.dimension
    cells = ("lines", "triangles", "tetrahedra")[dimension - 1] + (", curved" if mesh.degree == 2 else "")
    say(f"{source}: {dimension}D{', axisymmetric' if found.axisymmetric else ''}; {len(mesh.cells):,} {cells}")
    scale = length_scale(float(np.ptp(mesh.points, axis=0).max()))
    shortest, longest = (number(scale(each), 3) for each in (found.edge_lengths.min(), found.edge_lengths.max()))
    say(f"Edges are {shortest} to {longest} {scale.symbol} long.")
    say(f"Cell quality (1 is regular): median {np.median(found.quality):.2f}, least {found.quality.min():.2g}.")
    power = 3 if found.axisymmetric else dimension
    titles = ("", "length (m)", "area (m²)", "volume (m³)")
    rows = [[part.name, f"{part.count:,}", part.size, extent(part, found)] for part in found.regions]
    table(rows, ["name", "cells", titles[power], "position"], "Regions")
    rows = [
        [
            part.name,
            f"{part.count:,}",
            part.size if power > 1 else None,
            extent(part, found),
            ("inside: " if part.inner else "") + ", ".join(part.beside[:4]) + (" ..." if len(part.beside) > 4 else ""),
        ]
        for part in found.boundaries
    ]
    table(rows, ["name", "facets", titles[power - 1], "position", "regions"], "Boundaries")


def _print_joints(domain: "Domain") -> None:
    from simmerx.meshes.contact.assembly import ContactRules
    from simmerx.meshes.contact.ties import with_ties
    from simmerx.results.report.sections.joints import joint_table

    if (assembly := domain.assembly or with_ties(domain, ContactRules(automatic=False)).assembly) and assembly.joints:
        plane = domain.mesh.topology.dim == 2 and not domain.axisymmetric
        table(*joint_table(assembly.table(plane)), "Parts that touch")


def _write(found: "Survey", case: "Case", source: Path, folder: Path) -> None:
    from simmerx.meshes.selection.common_names import COMMON, PLANES
    from simmerx.meshes.shapes.from_file import ImportedShape
    from simmerx.meshes.writers import msh_text, vtu_bytes
    from simmerx.results.plots.mesh import mesh_picture
    from simmerx.results.report.mesh_report import mesh_page
    from simmerx.results.storage.output_folder import publish

    mesh, geometry = found.mesh, case.geometry
    assert geometry is not None
    if isinstance(geometry, ImportedShape):
        # The names that every body has would hide its own.
        common = set(COMMON) - case.boundaries.keys()
        own = {name: facets for name, facets in mesh.boundaries.items() if name not in common}
        planes = {name: facets for name, facets in mesh.boundaries.items() if name in PLANES}
        mesh = replace(mesh, boundaries=own or planes)
    page, picture, msh, vtu = _file_names(case, folder)
    title = case.title or source.name
    png = mesh_picture(mesh, title, geometry.up_axis)
    files: dict[str, str | bytes] = {
        page: mesh_page(found, mesh, title, geometry.up_axis, png).html(),
        picture: png,
        msh: msh_text(mesh),
        vtu: vtu_bytes(mesh, found.quality),
    }
    publish(folder, "mesh", files, case=case)
    say(f"Wrote {folder / picture}, and beside it the mesh in metres: {msh}, {vtu}.")
    say(f"To turn the mesh, and click a face for its name, open {folder / page}")


def _file_names(case: "Case", folder: Path) -> tuple[str, str, str, str]:
    """The mesh that is written takes another name if it would replace the one that was read."""
    from simmerx.results.storage.ownership import inputs_of

    inputs = {path.resolve() for path in inputs_of(case)}
    stem = "mesh_in_metres" if inputs & {(folder / name).resolve() for name in ("mesh.msh", "mesh.vtu")} else "mesh"
    return "mesh.html", "mesh.png", f"{stem}.msh", f"{stem}.vtu"


def _start_case(source: Path, found: "Survey", case: "Case", folder: Path) -> None:
    from simmerx.cli.scaffold import starting_case
    from simmerx.results.storage.atomic import writing

    written = case.written()
    for key in written["geometry"].keys() & {"file", "facets"}:
        if not (path := Path(written["geometry"][key])).is_absolute():
            written["geometry"][key] = os.path.relpath(path.absolute(), folder.resolve())
    target = folder / f"{source.stem}.toml"
    if os.path.lexists(target):
        say(f"{target} is there already, so no starting case was written.")
        return
    with writing(target), target.open("x", encoding="utf-8") as stream:
        stream.write(starting_case(source.stem, written, found))
    say(f"Wrote a case to start from. Edit it, or solve it as it is:\n  simmerx run {shlex.quote(str(target))}")
