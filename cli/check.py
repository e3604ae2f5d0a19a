"""simmerx check"""

from typing import Annotated

import typer

from simmerx.cli.options import CaseFile, Settings, load_case
from simmerx.cli.terminal import progress, say, table, warn
from simmerx.model.errors import blaming


def command(
    case_file: CaseFile,
    settings: Settings = None,
    mesh: Annotated[
        bool | None,
        typer.Option(
            "--mesh/--no-mesh",
            help="Also mesh the case, and check what needs the mesh. The default for a geometry from a file.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Validate a case without solving it."""
    case = load_case(case_file, settings)
    geometry = case.geometry
    names_known = geometry is None or None not in (
        geometry.region_names(),
        geometry.boundary_names(),
        geometry.axis_count,
    )
    meshed = not names_known if mesh is None else mesh
    if meshed:
        from simmerx.solvers.solver import Solver

        with blaming(case_file), progress("Meshing"):
            Solver().prepare(case)
    from simmerx.model.case_warnings import case_warnings
    from simmerx.model.files.csv.described import described_files
    from simmerx.model.materials.usage import material_rows, taken_for
    from simmerx.results.report.unit_format import moment

    say(f"{case_file} is valid: {f'a transient of {moment(case.time.end)}' if case.time else 'a steady case'}.")
    sections = ("parameters", "regions", "boundaries", "contacts", "nodes", "links", "heaters", "outputs")
    table([name, ", ".join(getattr(case, name))] for name in sections if getattr(case, name))
    table(material_rows(taken_for(case)), title="Materials from the library")
    for key, description in described_files(case):
        say(f"\n{key} reads " + description.replace("\n", "\n  "))
    for text in case_warnings(case):
        warn(text)
    if geometry is not None and not meshed:
        left = "probes and `where` boxes" if names_known else "names, probes and `where` boxes"
        say(f"To check its {left} against the mesh too, add --mesh.")
