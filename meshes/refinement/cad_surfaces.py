"""The curved parts of a gmsh model, kept as text, so that any rank can later find points on them."""

import base64
import contextlib
import functools
import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.gmsh_session import gmsh_session
from simmerx.meshes.refinement.analytic_surfaces import Projection

# Opens the comment that ends a .msh file of ours. The number is the format's.
_NOTE = b"\n$Comments\nsimmerx drawing 1\n"
_NOT_CURVED = ("Line", "Plane", "Discrete", "Partition", "Unknown", "Boundary layer")
# All that is kept, or run, of a script for gmsh's own kernel: statements that draw, with nothing but numbers.
_NUMBERS = r"\{[-+.,e\d ]*\}"
_STATEMENT = re.compile(
    r"^(?:Point|Line|Circle|Ellipse|Spline|BSpline|Bezier|Curve Loop|Plane Surface|Surface)"
    rf" ?\(\d+\) = {_NUMBERS}(?: (?:In Sphere|Plane) ?{_NUMBERS})?;$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class CadSurfaces:
    """OpenCASCADE's part of the model, the part in gmsh's own kernel, and where each curved entity lies."""

    brep: str
    script: str
    # A dimension, a tag, and some points by which to know the entity again: saving loses the tags.
    entities: Sequence[tuple[int, int, Sequence[float]]]
    # Metres per unit, and the model's axes that the mesh has.
    scale: float = 1.0
    axes: Sequence[int] = (0, 1, 2)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Sequence[Projection]]:
        with gmsh_session() as gmsh, tempfile.TemporaryDirectory() as folder:
            with contextlib.suppress(Exception):  # gmsh raises nothing narrower; what is lost is reported later
                if self.script:
                    (path := Path(folder, "model.geo")).write_text(_statements(self.script))
                    gmsh.merge(str(path))
                if self.brep:
                    (path := Path(folder, "model.brep")).write_text(self.brep)
                    gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
                    gmsh.model.occ.synchronize()
            found = _curved_entities(gmsh)
            yield [functools.partial(self._nearest, gmsh, found, each) for each in self.entities]

    def _nearest(self, gmsh: Any, found: list[Any], entity: Any, points: NDArray) -> NDArray:
        """NaN where the entity cannot be found, or gmsh finds no point on it."""
        dimension, _, marks = entity
        alike = [each for each in found if each[0] == dimension]
        misfits = np.abs(np.reshape([each[2] for each in alike], (-1, len(marks))) - marks).max(axis=1)
        if not len(points) or misfits.min(initial=np.inf) > 1e-5 * np.abs(marks).max():
            return np.full_like(points, np.nan)
        full = np.tile(marks[:3], (len(points), 1))
        full[:, self.axes] = points / self.scale
        try:
            closest, _ = gmsh.model.getClosestPoint(dimension, alike[misfits.argmin()][1], full.ravel())
            return np.reshape(closest, full.shape)[:, self.axes] * self.scale
        except Exception:  # gmsh raises nothing narrower
            return np.full_like(points, np.nan)


def cad_surfaces_of(gmsh: Any) -> CadSurfaces:
    """The curved geometry of gmsh's current model."""
    entities = _curved_entities(gmsh)
    in_occ = set(gmsh.model.occ.getEntities()) if entities else set()
    kernels = {each[:2] in in_occ for each in entities}
    with tempfile.TemporaryDirectory() as folder:

        def written(ending: str) -> str:
            gmsh.write(str(path := Path(folder, f"model.{ending}")))
            return path.read_text(errors="replace")

        brep = written("brep") if True in kernels else ""
        return CadSurfaces(brep, _statements(written("geo_unrolled")) if False in kernels else "", entities)


def as_comment(cad: CadSurfaces) -> bytes:
    """The geometry as a comment section, to append to a .msh file."""
    text = json.dumps([cad.brep, cad.script, cad.entities])
    return _NOTE + base64.b64encode(text.encode()) + b"\n$EndComments\n"


def without_comment(content: bytes) -> tuple[bytes, CadSurfaces | None]:
    mesh, found, comment = content.partition(_NOTE)
    return mesh, CadSurfaces(*json.loads(base64.b64decode(comment.split()[0]))) if found else None


def _statements(script: str) -> str:
    """Points lose their cell sizes, which are variables."""
    return "\n".join(_STATEMENT.findall(re.sub(r", cl__\d+", "", script))) + "\n"


def _curved_entities(gmsh: Any) -> list[tuple[int, int, Sequence[float]]]:
    found: list[tuple[int, int, Sequence[float]]] = []
    for dimension, tag in (*gmsh.model.getEntities(1), *gmsh.model.getEntities(2)):
        if not gmsh.model.getType(dimension, tag).startswith(_NOT_CURVED):
            low, high = gmsh.model.getParametrizationBounds(dimension, tag)
            fractions = np.array([[0.2, 0.3], [0.5, 0.8], [0.9, 0.4]])[:, :dimension]
            marks = gmsh.model.getValue(dimension, tag, (low + fractions * (high - low)).ravel())
            if np.ptp(marks.reshape(3, 3), axis=0).max() > 1e-12 * np.abs(marks).max():  # not a sphere's pole
                found.append((dimension, tag, marks.tolist()))
    return found
