"""A geometry that the user brings: a CAD file or a mesh."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, PrivateAttr

from simmerx.meshes.contact.assembly import ContactRules
from simmerx.meshes.domain import Domain
from simmerx.meshes.readers.length_unit import Scaling
from simmerx.meshes.readers.source import CAD_FORMS, FORMS, MESH_FORMS, Source
from simmerx.meshes.selection.exposure import radiating
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import Shape
from simmerx.model.errors import suggest
from simmerx.model.files.encoding import locate
from simmerx.model.parsing.context import current_scope
from simmerx.model.parsing.field_types import Length, Measured, Name, as_list
from simmerx.model.quantities.units import unit as read_unit
from simmerx.model.sections.boundaries import LAWS
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm

if TYPE_CHECKING:
    from simmerx.model.case import Case


class ImportedShape(Shape):
    """A geometry whose faces may have no names, and so gets some that every body has."""

    names_its_faces = False

    def contact_rules(self, case: "Case") -> ContactRules:
        return ContactRules(False, None, tuple(contact.between for contact in case.contacts.values()))

    def mesh_inputs(self, case: "Case") -> Hashable:
        """The case's names choose among groups that overlap, and say what the rest is."""
        sections: list[Any] = [case.regions, case.boundaries, case.nodes, case.heaters, case.links, case.contacts]
        laws = tuple(tuple(boundary.given(*LAWS)) for boundary in case.boundaries.values())
        return tuple(frozenset(names) for names in sections), laws, radiating(case)


class FileGeometry(ImportedShape):
    """A CAD file or a mesh as a case's geometry.

    Args:
        file: The path, from the folder of the case file.
        unit: The unit of length of a file that states none, such as "mm".
        scale: A factor on every length.
        axisymmetric: For 2D: x is the radius and y the axis.
        facets: A second mesh file that holds the boundaries.
        groups: The arrays that number the regions and boundaries, in VTK and XDMF files.
        merge_nodes: Join the nodes of a mesh that coincide.
        allow_script: Let a .geo file run.
        fit: Parts within this length of each other, apart or overlapping, touch (m).
        omit: The parts to leave out, by names or patterns.
    """

    shape_name = "file"

    file: str
    unit: str | None = None
    scale: Annotated[float, Measured("", above=0)] = 1.0
    axisymmetric: bool | None = None
    facets: str | None = None
    groups: Annotated[tuple[str, ...], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = ()
    merge_nodes: bool = False
    allow_script: bool = False
    fit: Length | None = None
    omit: Annotated[tuple[Name, ...], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = ()

    _folder: Path = PrivateAttr(default_factory=lambda: current_scope().folder.absolute())

    @classmethod
    def spell(cls, written: Mapping[str, Any]) -> dict[str, Any]:
        return super().spell({key: os.fspath(v) if isinstance(v, os.PathLike) else v for key, v in written.items()})

    def check(self) -> None:
        for key in self.given("file", "facets"):
            self._check_path(key)
        if self.unit is not None:
            _metres(self.unit)
        form = self.paths()[0][1]
        if form == "geo" and not self.allow_script:
            raise InputError(
                "a .geo file is a program, which can run any command on this computer",
                "If you trust it, add allow_script = true under [geometry], or give simmerx mesh --allow-script.",
                "file",
            )
        if form != "geo" and self.allow_script:
            self.forbid("allow_script", because="on a file that is not a .geo script")
        if form not in MESH_FORMS.values():
            self.forbid("facets", "groups", "merge_nodes", because="on a file that is not a mesh")

    def _check_path(self, key: str) -> None:
        path = self._path(getattr(self, key))
        known = FORMS if key == "file" else MESH_FORMS
        if path.suffix.lower() not in known:
            remedy = f"Export the {'model' if key == 'file' else 'faces'} as one of: {', '.join(known)}."
            raise InputError(f"files that end in '{path.suffix}' cannot be read", remedy, key)
        if not os.path.isfile(path):  # noqa: PTH113  (it never raises)
            near = sorted(each.name for each in path.parent.glob("*") if each.suffix.lower() in known)
            remedy = suggest(path.name, near) if near else "A path counts from the folder of the case file."
            raise InputError(f"there is no file {path}", remedy, key)

    def _path(self, written: str) -> Path:
        return locate(written, self._folder)

    def paths(self) -> list[tuple[Path, str]]:
        """The file and any file of facets, each with its format."""
        found = [self._path(written) for written in (self.file, self.facets) if written is not None]
        return [(path, FORMS[path.suffix.lower()]) for path in found]

    @property
    def is_cad(self) -> bool:
        return self.paths()[0][1] in CAD_FORMS.values()

    @property
    def source(self) -> Source:
        scaling = Scaling(None if self.unit is None else _metres(self.unit), self.scale)
        return Source(self.paths(), scaling, self.groups, self.merge_nodes, self.omit, self.fit)

    @property
    def revolved(self) -> bool:
        """An Abaqus deck says so by its type of element."""
        if self.axisymmetric is not None or Path(self.file).suffix.lower() != ".inp":
            return bool(self.axisymmetric)
        from simmerx.meshes.readers.dispatch import survey_deck

        return survey_deck(self.paths()[0][0])[1]

    def mesh_inputs(self, case: "Case") -> Hashable:
        from simmerx.meshes.readers.dispatch import fingerprint, sources

        contents = tuple(fingerprint(each) for path, form in self.paths() for each in sources(path, form))
        return super().mesh_inputs(case), contents

    def contact_rules(self, case: "Case") -> ContactRules:
        """The parts of a mesh are apart on purpose, unless the case says otherwise."""
        return replace(super().contact_rules(case), automatic=self.is_cad or self.fit is not None, fit=self.fit)

    def serial_mesh(self, case: "Case") -> SerialMesh:
        from simmerx.meshes.readers.dispatch import read_file

        self._refuse_size(case)
        return read_file(self.source, case)

    def domain(self, case: "Case", comm: Comm) -> Domain:
        from simmerx.meshes.readers.xdmf_parallel import read_in_parallel

        self._refuse_size(case)
        return read_in_parallel(self.source, case, comm) or super().domain(case, comm)

    def _refuse_size(self, case: "Case") -> None:
        if case.mesh.size and self.paths()[0][1] in MESH_FORMS.values():
            remedy = "Remove it. For a finer mesh write refine = 1, which halves every edge."
            raise InputError(f"{self.file} is a mesh already, and keeps its own sizes", remedy, "mesh.size")


def _metres(written: str) -> float:
    words = written.strip()
    for spelling in (words.lower(), words):
        try:
            if (found := read_unit(spelling)).base == "m":
                return found.factor
        except InputError:
            continue
    raise InputError(f"'{written[:40]}' is not a unit of length", 'Write "m", "mm", "in" or the like.', "unit")
