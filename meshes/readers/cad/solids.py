"""STEP, IGES, BREP and DXF files: their parts, named and meshed.

Parts are fused where that gives a sound model. The others are meshed apart, to be tied later where they touch.
"""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from simmerx.meshes.arrays import position
from simmerx.meshes.generate.coarsening import size_factor
from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.meshes.readers.cad.dxf import draw_section
from simmerx.meshes.readers.cad.fusing import Joined, Overlap, is_deep, is_worth_fusing, join
from simmerx.meshes.readers.cad.meshing import Failure, MeshRequest, bounds_of, mesh_solids
from simmerx.meshes.readers.cad.metadata import Step, colour_number
from simmerx.meshes.readers.cad.parts import FaceNames, Part, find_parts, label
from simmerx.meshes.readers.cad.sewing import healed
from simmerx.meshes.readers.cad.surfaces import mesh_with_sheets
from simmerx.meshes.readers.cad.units import MILLIMETRE, iges_units, step_units
from simmerx.meshes.readers.gmsh_model import with_cad_surfaces
from simmerx.meshes.readers.isolation import time_limit
from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.meshes.readers.source import Source
from simmerx.meshes.refinement.cad_surfaces import cad_surfaces_of
from simmerx.model.sections.geometry import default_fit
from simmerx.runtime.errors import InputError
from simmerx.runtime.progress import report_progress

READING = "Reading the CAD file"
# Beyond so many, overlaps are counted and not listed.
_MOST_OVERLAPS = 5
# Fitting and meshing an assembly of more faces a second time, only to check a result, would outlast the solve.
_MOST_FACES_TO_COARSEN = 1000


def read_cad(source: Source, request: MeshRequest, careful: bool = False) -> tuple[RawMesh, float]:
    """The mesh, and the metres per unit of its points.

    `careful` is for a model that crashed gmsh: nothing is fused or cut, and each part is meshed on its own.
    """
    report_progress(READING, 0.0)
    with gmsh_session() as gmsh, tempfile.TemporaryDirectory() as folder:
        warnings: list[str] = []
        stated, load = _loader(gmsh, *source.paths[0], Path(folder), warnings)
        names = load()
        if not gmsh.model.getEntities(2):
            raise InputError("the file holds no solids or faces", "Export the solid bodies, not a sketch or a mesh.")
        scale = source.scaling.resolve(stated, *bounds_of(gmsh), MILLIMETRE if stated else None)
        if request.sheets:
            return mesh_with_sheets(gmsh, names, source.omit, request, scale), scale
        parts = find_parts(gmsh, names, source.omit, warnings)
        if size_factor() > 1 and len(parts) > 1 and len(gmsh.model.getEntities(2)) > _MOST_FACES_TO_COARSEN:
            raise InputError("its features set the sizes of its cells, so it has no coarser mesh")

        def reload() -> list[Part]:
            gmsh.clear()
            return find_parts(gmsh, load(), source.omit, [])

        low, high = bounds_of(gmsh)
        fit = (source.fit or default_fit(scale * (high - low))) / scale
        raw = _Assembly(gmsh, parts, reload, request, scale, fit).mesh(careful)
        raw = with_cad_surfaces(raw, cad_surfaces_of(gmsh))
        numbers = {each: at for d in (1, 2) for at, each in enumerate(gmsh.model.getEntities(d), 1)}
    # Fusing leaves gaps in gmsh's numbers.
    raw.blocks = [replace(block, entity=numbers.get((block.dimension, block.entity))) for block in raw.blocks]
    raw.warnings[:0] = warnings
    return raw, scale


def _loader(
    gmsh: Any, path: Path, form: str, folder: Path, warnings: list[str]
) -> tuple[set[float], Callable[[], FaceNames]]:
    """The units that the file states, and a function that reads it into gmsh's empty model."""
    if form == "dxf":
        return draw_section(gmsh, path, warnings)
    text = path.read_bytes().removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    names_by_colour: dict[int, tuple[str, str]] = {}
    stated: set[float] = set()
    with time_limit(path):
        if form == "step":
            step = Step.of(text)
            step.check()
            stated, (text, names_by_colour) = step_units(gmsh, step, folder), step.painted()
        elif form == "iges":
            stated = iges_units(gmsh, text, folder)
        elif "CASCADE Topology" not in text[:200] or not re.search(r"\*\s+[-+ie]\d+ \d+[\s\d]*$", text[-200:]):
            raise damaged("it is not a whole BREP file")
    (copy := folder / f"model.{form}").write_bytes(text.encode("latin-1"))
    set_options({"Geometry.OCCImportLabels": 1, "Geometry.OCCExportOnlyVisible": 0})

    def load() -> FaceNames:
        try:
            with time_limit(copy):
                gmsh.model.occ.importShapes(str(copy), highestDimOnly=False)
        except Exception as error:  # gmsh raises nothing narrower
            raise damaged(str(error).replace(str(copy), path.name)) from None
        gmsh.model.occ.synchronize()
        painted = {
            face: names_by_colour.get(colour_number(*colour[:3]), ("", "")) if colour[3] else ("", "")
            for face in gmsh.model.getEntities(2)
            for colour in [gmsh.model.getColor(*face)]
        }
        # In STEP, gmsh labels faces after their part.
        labels = {face: (label(gmsh, face), "") for face in painted if form == "iges"}
        return labels if len(set(labels.values())) > 1 else painted

    return stated, load


class _Assembly:
    """The attempts to mesh a model, each from the file afresh, since a Boolean operation cannot be undone."""

    def __init__(
        self,
        gmsh: Any,
        parts: list[Part],
        reload: Callable[[], list[Part]],
        request: MeshRequest,
        scale: float,
        fit: float,
    ) -> None:
        self._gmsh, self._parts, self._reload = gmsh, parts, reload
        self._request, self._scale, self._fit = request, scale, fit
        self._fresh = True

    def mesh(self, careful: bool) -> RawMesh:
        everything = set(range(len(self._parts)))
        cuts: list[Overlap] = []
        if len(everything) > 1 and not careful:
            joined = self._join((), ())
            if not joined.misfits and isinstance(outcome := self._mesh(joined), RawMesh):
                return outcome
            loose, cuts = joined.misfits, [each for each in joined.overlaps if is_deep(each, self._parts, self._fit)]
            if loose and is_worth_fusing(len(everything), len(loose)):
                joined = self._join(loose, [cut for cut in cuts if loose & {cut.loser, cut.winner}])
                if not joined.misfits and isinstance(outcome := self._mesh(joined), RawMesh):
                    return outcome
        # A part that fails goes without its cuts; if it has none, it is healed; if it has been, it is refused.
        uncut: list[Overlap] = []
        failed: dict[int, Failure] = {}
        while True:
            self._start_again()
            for index in failed:
                if body := healed(self._gmsh, self._parts[index].body):
                    self._parts[index] = replace(self._parts[index], body=body, faces={})
            joined = self._join(everything, [cut for cut in cuts if cut not in uncut])
            joined.uncut = uncut
            if isinstance(outcome := self._mesh(joined, careful), RawMesh):
                return outcome
            if outcome.keys() & failed.keys():
                raise self._refusal({index: failed[index] for index in outcome if index in failed})
            losers = {cut.loser for cut in cuts if cut not in uncut}
            uncut = [cut for cut in cuts if cut in uncut or cut.loser in outcome]
            failed |= {index: failure for index, failure in outcome.items() if index not in losers}

    def _start_again(self) -> None:
        if not self._fresh:
            self._parts, self._fresh = self._reload(), True

    def _join(self, loose: Collection[int], cuts: Collection[Overlap]) -> Joined:
        self._start_again()
        self._fresh = False
        report_progress(f"Fitting {len(self._parts)} parts together", 0.1 if not loose else 0.3)
        with time_limit(self._gmsh.model.getEntities(2)):
            return join(self._gmsh, self._parts, loose, cuts, self._fit)

    def _mesh(self, joined: Joined, careful: bool = False) -> RawMesh | dict[int, Failure]:
        """The mesh; or else what went wrong, by part."""
        model, dimension = self._gmsh.model, self._parts[0].body[0]
        if joined.misfits:
            return {index: Failure("its overlaps could not be cut out", None) for index in joined.misfits}
        for part, pieces in zip(self._parts, joined.pieces, strict=True):
            if pieces:
                model.addPhysicalGroup(dimension, [tag for _, tag in pieces], name=part.name)
        present = set(model.getEntities(2))
        for name, faces in joined.faces.items():
            if tags := sorted(tag for _, tag in present.intersection(faces)):
                model.addPhysicalGroup(2, tags, name=name)
        clusters = [[piece for index in cluster for piece in joined.pieces[index]] for cluster in joined.clusters]
        raw, failures = mesh_solids(self._gmsh, self._request, self._scale, list(filter(None, clusters)), careful)
        if failures:
            owners = {piece: index for index, pieces in enumerate(joined.pieces) for piece in pieces}
            return {owners[piece]: failure for piece, failure in failures.items()}
        raw.warnings[:0] = self._overlap_warnings(joined)
        return raw

    def _overlap_warnings(self, joined: Joined) -> list[str]:
        dimension, warnings = self._parts[0].body[0], []
        for overlaps, fate in (
            (joined.overlaps, "counts as '{}'"),
            (joined.uncut, "could not be cut out of the first"),
        ):
            shared: Counter[tuple[str, str]] = Counter()
            for each in overlaps:
                shared[self._parts[each.loser].name, self._parts[each.winner].name] += each.volume  # type: ignore[assignment]
            warnings += [
                f"'{loser}' and '{winner}' overlap by {volume * self._scale**dimension:.3g} "
                f"m{'²' if dimension == 2 else '³'}, which {fate.format(winner)}"
                for (loser, winner), volume in shared.most_common(_MOST_OVERLAPS)
            ]
            if len(shared) > _MOST_OVERLAPS:
                warnings[-1] += f"; {len(shared) - _MOST_OVERLAPS} more pairs overlap by less"
        return warnings

    def _refusal(self, failures: dict[int, Failure]) -> InputError:
        names = [self._parts[index].name for index in failures]
        reason, place = next(iter(failures.values()))
        where = "" if place is None else f" near {position(place * self._scale)}"
        others = f" ({len(names) - 1} more parts fail too)" if names[1:] else ""
        return part_refusal(names, f"{where}: {reason}{others}", len(self._parts) > len(names))


def part_refusal(names: list[str], detail: str, others_remain: bool = True) -> InputError:
    listed = ", ".join(f'"{name}"' for name in names)
    return InputError(
        f"gmsh could not mesh the part '{names[0]}'{detail}",
        f"Leave it out with omit = [{listed}] under [geometry]. " * others_remain
        + "A smaller mesh.size may help; or remove slivers and tiny features in the CAD program, and export STEP.",
        "geometry",
    )
