"""Pictures of a 3D field. VTK draws them in a process of its own, since without a working OpenGL it crashes."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simmerx.results.fields.gather import cutting_plane, vertical_axis
from simmerx.results.plots.raster import HEAT, band_names
from simmerx.results.storage.vtu import piece_text
from simmerx.solvers.post.snapshot import Grid, Snapshot

RENDERER = [sys.executable, "-P", str(Path(__file__).with_name("_vtk_worker.py"))]
VIEW_SIZE = (840, 720)


@dataclass
class SolidViews:
    """What could be drawn. `images` has one PNG per frame for each view; `failure` says why some are missing."""

    plane: tuple[int, float]
    section_axes: tuple[int, int]
    section: Snapshot | None = None
    images: dict[str, list[bytes]] = field(default_factory=dict)
    failure: str = ""


def draw_solid(
    grid: Grid, frames: Iterable[Snapshot], limits: tuple[float, float], up: str | None, views: Sequence[str]
) -> SolidViews:
    """The views are "skin" and "cut". The section is that of the first frame."""
    normal, position = cutting_plane(grid, up)
    vertical = vertical_axis(up)
    drawn = SolidViews((normal, position), (3 - normal - vertical, vertical))
    try:
        with tempfile.TemporaryDirectory(prefix="simmerx-") as name:
            folder, count = Path(name), 0
            for count, frame in enumerate(frames, 1):
                (folder / f"{count}.vtu").write_text(piece_text(frame), encoding="utf-8")
            job = {
                "frames": count,
                "views": list(views),
                "normal": normal,
                "position": position,
                "up": (np.eye(3)[vertical] * (-1 if up and up[0] == "-" else 1)).tolist(),
                "limits": [float(limit) for limit in limits],
                "colours": band_names(HEAT),
                "size": VIEW_SIZE,
            }
            (folder / "job.json").write_text(json.dumps(job), encoding="utf-8")
            drawn.failure = _render(folder, timeout=120 + count * (10 + len(grid.cells) / 5000))
            if (folder / "section.npz").exists():
                drawn.section = _section(folder / "section.npz", grid, drawn.section_axes)
            for view in () if drawn.failure else views:
                drawn.images[view] = [(folder / f"{view}{n}.png").read_bytes() for n in range(1, count + 1)]
    except OSError as error:
        drawn.failure = str(error)
    return drawn


def _render(folder: Path, timeout: float) -> str:
    # A display that is named but gone, as after ssh -X, is worse than none.
    headless = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    for environment in [headless, *([dict(os.environ)] if "DISPLAY" in os.environ else [])]:
        try:
            done = subprocess.run(
                [*RENDERER, str(folder)],
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=timeout,
            )
        except subprocess.TimeoutExpired:
            return f"VTK took more than {timeout:.0f} s"
        if done.returncode == 0:
            return ""
    last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
    return f"VTK crashed with signal {-done.returncode}" if done.returncode < 0 else last_words or "VTK failed"


def _section(path: Path, solid: Grid, axes: tuple[int, int]) -> Snapshot:
    order = [*axes, 3 - sum(axes)]
    with np.load(path) as cut:
        grid = Grid(cut["points"][:, order], cut["cells"], cut["region"], solid.region_names, {}, 2, 1, False)
        velocity = cut["velocity"][:, order] if "velocity" in cut else None
        return Snapshot(grid, None, cut["temperature"], cut["heat_flux"][:, order], velocity)
