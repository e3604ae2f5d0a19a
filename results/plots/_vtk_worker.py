"""The program that `solid_picture` starts: it does the job in the folder that its argument names."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

_MOST_FACES = 80_000  # more would only darken the picture


def regions(solid: Any) -> list[Any]:
    """Cut one by one, or the two sides of a jump in temperature would merge."""
    return [solid.extract_cells(solid["region"] == region) for region in np.unique(solid["region"])]


def save_section(solid: Any, job: dict[str, Any], path: Path) -> None:
    normal = np.eye(3)[job["normal"]]
    cuts = [part.slice(normal, normal * job["position"], generate_triangles=True) for part in regions(solid)]
    cut = pyvista.merge([each for each in cuts if each.n_cells], merge_points=False)
    arrays = {name: cut.point_data[name] for name in ("temperature", "heat_flux", "velocity") if name in cut.point_data}
    draft = path.with_name("draft.npz")
    np.savez(draft, points=cut.points, cells=cut.regular_faces, region=cut.cell_data["region"], **arrays)
    draft.replace(path)


def draw(plotter: Any, solid: Any, view: str, job: dict[str, Any]) -> None:
    normal, up = np.eye(3)[job["normal"]], np.array(job["up"])
    right = 1 - normal - abs(up)
    toward = np.cross(right, up)
    body = solid
    if view == "cut":
        halves = [part.clip(toward, normal * job["position"]) for part in regions(solid)]
        body = pyvista.merge([half for half in halves if half.n_cells], merge_points=False)
    skin = body.extract_surface(algorithm="dataset_surface")
    plotter.clear_actors()
    colours = {"scalars": "temperature", "cmap": job["colours"], "clim": job["limits"], "show_scalar_bar": False}
    plotter.add_mesh(skin, ambient=0.62, diffuse=0.42, **colours)
    eye = toward + 0.45 * right + 0.55 * up
    lift = 1e-3 * solid.length * eye  # or lines would sink into the faces that they lie on
    if view == "skin" and skin.n_cells < _MOST_FACES:
        flat = solid.linear_copy().extract_surface(algorithm="dataset_surface", pass_pointid=True)
        plotter.add_mesh(_mesh_lines(solid, flat).translate(lift), color="black", opacity=0.3, lighting=False)
    outline = skin.extract_feature_edges(50, non_manifold_edges=False, manifold_edges=False, boundary_edges=False)
    if outline.n_cells:
        plotter.add_mesh(outline.translate(lift), color="#1d2530", lighting=False)
    plotter.enable_parallel_projection()
    plotter.view_vector(eye, up)
    _fill_view(plotter, np.array(skin.points), eye / np.linalg.norm(eye), up, job["size"])


def _mesh_lines(solid: Any, flat: Any) -> Any:
    """The skin's edges, through their middle points where the cells are quadratic."""
    corners = flat.point_data["vtkOriginalPointIds"][flat.regular_faces]
    edges = np.unique(np.sort(corners[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0).astype(np.int64)
    cells = solid.cell_connectivity.reshape(solid.n_cells, -1).astype(np.int64)
    if cells.shape[1] == 10:
        pairs = np.sort(cells[:, [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]].reshape(-1, 2))
        keys, first = np.unique(pairs @ [solid.n_points, 1], return_index=True)
        middles = cells[:, 4:].ravel()[first[np.searchsorted(keys, edges @ [solid.n_points, 1])]]
        edges = np.column_stack([edges[:, 0], middles, edges[:, 1]])
    return pyvista.PolyData(solid.points, lines=np.insert(edges, 0, edges.shape[1], axis=1).ravel())


def _fill_view(plotter: Any, points: Any, eye: Any, up: Any, size: list[int]) -> None:
    across = np.cross(up, eye) / np.linalg.norm(np.cross(up, eye))
    basis = np.array([across, np.cross(eye, across), eye])
    seen = points @ basis.T
    extent, centre = np.ptp(seen, axis=0), (seen.min(axis=0) + seen.max(axis=0)) / 2 @ basis
    plotter.camera.focal_point, plotter.camera.position = centre, centre + 3 * extent.max() * eye
    plotter.camera.parallel_scale = 0.55 * max(extent[1], extent[0] * size[1] / size[0])
    plotter.reset_camera_clipping_range()


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    # The section needs no OpenGL, so it is saved before anything can crash.
    save_section(pyvista.read(folder / "1.vtu"), job, folder / "section.npz")
    plotter: Any = pyvista.Plotter(off_screen=True, window_size=job["size"])
    plotter.set_background("white")
    plotter.add_axes(viewport=(0, 0, 0.2, 0.24), label_size=(0.3, 0.18), xlabel="x", ylabel="y", zlabel="z")
    for number in range(1, job["frames"] + 1):
        solid = pyvista.read(folder / f"{number}.vtu")
        for view in job["views"]:
            draw(plotter, solid, view, job)
            plotter.render()
            plotter.screenshot(folder / f"{view}{number}.png")
    plotter.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
