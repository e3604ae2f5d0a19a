"""From a file's groups, which may overlap or be missing, to regions that hold each cell once, and to boundaries."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from simmerx.meshes.arrays import Floats, Indices, number_rows, position
from simmerx.meshes.readers.raw_mesh import KINDS, Block, RawMesh
from simmerx.meshes.readers.to_simplices import split_faces
from simmerx.meshes.serial_mesh import as_keys
from simmerx.model.patterns import is_pattern, matches, matching
from simmerx.runtime.errors import InputError

FACET_WORDS = {1: "point", 2: "edge", 3: "face"}


def respell(names: Iterable[str], wanted: Collection[str]) -> dict[str, str]:
    """Each name as the case spells it, if they differ in letter case alone."""
    spelled = {name: name for name in names}
    for word in wanted:
        alike = [name for name in spelled if name.casefold() == word.casefold()]
        if len(alike) == 1 and alike[0] not in wanted:
            spelled[alike[0]] = word
    return spelled


def omit_groups(raw: RawMesh, omit: Collection[str]) -> RawMesh:
    """Without the cells of the groups that these patterns match, and without the faces that only those cells had."""
    if not omit:
        return raw
    dimension = max(block.dimension for block in raw.blocks)
    cells = [block for block in raw.blocks if block.dimension == dimension]
    grouped = any(block.group for block in cells)
    names = {block: block.group or _nameless(block.entity or 0, grouped) for block in cells}
    omitted = matching(omit, set(names.values()) - {"ungrouped"}, "part", "geometry.omit")
    kept, used = {}, np.zeros(len(raw.points), dtype=bool)
    for block in cells:
        gone = [other.corners for other in cells if names[other] in omitted and other.kind == block.kind]
        kept[block] = ~np.isin(as_keys(block.corners), as_keys(np.vstack([block.corners[:0], *gone])))
        used[block.corners[kept[block]]] = True
    if not used.any():
        raise InputError("this leaves out every part", "Keep at least one.", "geometry.omit")

    def remaining(blocks: list[Block]) -> list[Block]:
        rows = (kept[block] if block in kept else used[block.corners].all(axis=1) for block in blocks)
        return [replace(b, nodes=b.nodes[own]) for b, own in zip(blocks, rows, strict=True) if own.any()]

    raw.blocks, raw.on_curved = remaining(raw.blocks), list(map(remaining, raw.on_curved))
    return raw


def choose_regions(
    members: list[tuple[Block, Indices]], centres: Floats, raw: RawMesh, wanted: Collection[str]
) -> tuple[Indices, tuple[str, ...]]:
    """Each cell's region, and the names. `members` has every block with the numbers of its cells.

    Of a cell's groups, those that the case names count first, then those that the file gives a material, and of
    these the innermost. Cells that are left in two are a region of their own, "one+other".
    """
    spelled = respell((block.group for block, _ in members if block.group), wanted)
    # A pattern that spells out part of a name chooses among groups as a name does.
    patterns = [name for name in wanted if is_pattern(name) and name.strip("*?")]
    chosen = {*wanted, *(name for name in spelled.values() if any(matches(each, name) for each in patterns))}
    # Cells with the same groups form a piece.
    pieces = np.zeros(len(centres), dtype=np.int64)
    entities = np.zeros(len(centres), dtype=np.int64)
    unused = 1
    for block, cells in members:
        _, within = np.unique(pieces[cells], return_inverse=True)
        pieces[cells], entities[cells] = unused + within, block.entity or 0
        unused += int(within.max()) + 1
    _, examples, pieces = np.unique(pieces, return_index=True, return_inverse=True)
    extents: dict[str, set[int]] = {}
    for block, cells in members:
        if block.group:
            extents.setdefault(spelled[block.group], set()).update(np.unique(pieces[cells]).tolist())
    sections = {spelled.get(name) for name in raw.sections}

    owners = []
    for piece, example in enumerate(examples):
        groups = [name for name, extent in extents.items() if piece in extent]
        named = [name for name in groups if name in chosen]
        if shared := [name for name in wanted if "+" in name and set(name.split("+")) <= set(groups)]:
            owners.append(max(shared, key=len))
            continue
        among = named or [name for name in groups if name in sections] or groups
        inner = [name for name in among if not any(extents[other] < extents[name] for other in among)]
        if not named:
            inner = [name for at, name in enumerate(inner) if all(extents[name] != extents[o] for o in inner[:at])]
        owner = "+".join(inner) or _nameless(entities[example], bool(extents))
        if len(named) > 1 and len(inner) > 1:
            raise InputError(
                f"{(pieces == piece).sum()} cells, the first at {position(centres[example])}, are in both "
                f"'{inner[0]}' and '{inner[1]}'",
                f'Keep one of the two regions, or give the shared cells a material under [regions."{owner}"].',
                f"regions.{inner[1]}",
            )
        raw.warnings += [
            f"the cells that are in both '{name}' and '{owner}' count as '{owner}' alone"
            for name in named
            if name not in inner
        ]
        owners.append(owner)
    for name in extents:
        if name in wanted and name not in owners:
            others = ", ".join(sorted({owners[piece] for piece in extents[name]}))
            raise InputError(f"all its cells belong to other regions: {others}", "Remove it.", f"regions.{name}")
    names = in_order(dict.fromkeys([*(name for name in extents if name in owners), *owners]))
    return np.array([names.index(owner) for owner in owners])[pieces], tuple(names)


def _nameless(entity: int, beside_groups: bool) -> str:
    if beside_groups:
        return f"ungrouped_{entity}" if entity else "ungrouped"
    return str(entity or 1)


def in_order(names: Iterable[str]) -> list[str]:
    """Names as they came, then numbers rising."""
    return sorted(names, key=lambda name: int(name) if name.isdecimal() else -1)


def name_boundaries(raw: RawMesh, facets: Indices, outer: np.ndarray, wanted: Collection[str]) -> dict[str, Indices]:
    """The vertices of each group of faces, and of the faces that each set of nodes covers."""
    dimension = facets.shape[1]
    listed: dict[str, list[Indices]] = {}
    for block in raw.blocks:
        if block.dimension == dimension - 1 and (block.group or block.entity is not None):
            name = block.group or f"{FACET_WORDS[dimension]}_{block.entity}"
            listed.setdefault(name, []).append(split_faces(block.corners)[0])
    cells = [block for block in raw.blocks if block.dimension == dimension]
    asked = {name.casefold() for name in wanted}
    node_sets = {
        name: nodes
        for name, nodes in raw.node_sets.items()
        if name not in listed and (name.casefold() in asked or not _repeats_cells(name, nodes, cells))
    }
    listed |= {name: _covered_faces(cells, nodes, len(raw.points)) for name, nodes in node_sets.items()}
    rows = {name: np.vstack(parts) for name, parts in listed.items() if parts}

    named = np.zeros(1 + max(int(each.max(initial=0)) for each in (facets, *rows.values())), dtype=bool)
    for each in rows.values():
        named[each] = True
    candidates = np.logical_and.reduce(named[facets.T])
    facets, outer = facets[candidates], outer[candidates]
    _, numbers = number_rows(np.vstack([facets, *rows.values()]))
    facet_of = np.full(numbers.max(initial=0) + 1, -1)
    facet_of[numbers[: len(facets)]] = np.arange(len(facets))
    ends = np.cumsum([len(facets), *map(len, rows.values())])
    boundaries = {}
    for name, start, end in zip(rows, ends, ends[1:], strict=False):
        found = facet_of[numbers[start:end]]
        if (found < 0).any():
            raw.warnings.append(f"{(found < 0).sum()} elements of '{name}' lie on no cell's side, and are left out")
        found = np.unique(found[found >= 0])
        if name in node_sets and outer[found].any():
            found = found[outer[found]]
        if len(found):
            boundaries[name] = facets[found]
    spelled = respell(boundaries, wanted)
    return {spelled[name]: boundaries[name] for name in in_order(boundaries)}


def _repeats_cells(name: str, nodes: Indices, cells: list[Block]) -> bool:
    """Abaqus/CAE and gmsh write the nodes of each group of cells as a set of the same name, which is no boundary."""
    alike = [block for block in cells if block.group.casefold() == name.casefold() and len(block.nodes)]
    return bool(alike) and all(np.isin(block.corners, nodes).all() for block in alike)


def _covered_faces(blocks: list[Block], nodes: Indices, point_count: int) -> list[Indices]:
    """Faces that have all their nodes in the set; all their corners, if it has no mid-edge nodes."""
    chosen = np.zeros(point_count, dtype=bool)
    chosen[nodes] = True
    with_middles = any(block.middles is not None and chosen[block.middles].any() for block in blocks)
    found = []
    for block in blocks:
        kind = KINDS[block.kind]
        near = block.nodes[chosen[block.corners].any(axis=1)]
        for face in kind.faces:
            needed = list(face)
            if with_middles and block.middles is not None:
                needed += [kind.corners + at for at, edge in enumerate(kind.edges) if set(edge) <= set(face)]
            found.append(split_faces(near[chosen[near[:, needed]].all(axis=1)][:, face])[0])
    return found
