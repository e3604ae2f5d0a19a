"""Groups from an array of numbers per cell, which is how VTK and XDMF files hold them."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from simmerx.meshes.arrays import Indices
from simmerx.meshes.readers.raw_mesh import KINDS, Block
from simmerx.model.errors import unknown
from simmerx.runtime.errors import InputError

# By the name alone, in order of trust.
_LIKELY = ("physical", "region|material|mat_?id|subdomain", "tag|marker|entity_?id|name_to_read|attribute|ref$|group")
_NEVER = re.compile("ghost|original|global|partition|rank|process|dim_tags", re.I)


def whole_numbers(values: np.ndarray) -> bool:
    if values.dtype.kind not in "iuf" or values.size != len(values):
        return False
    return values.dtype.kind != "f" or bool((np.isfinite(values) & (values == values.round())).all())


def choose_array(names: Collection[str], wanted: Collection[str]) -> str | None:
    """Which of the arrays of whole numbers holds the groups."""
    if chosen := [name for name in wanted if name in names]:
        return chosen[0]
    candidates = [name for name in names if not _NEVER.search(name)]
    for pattern in _LIKELY:
        if likely := [name for name in candidates if re.search(pattern, name, re.I)]:
            candidates = likely
            break
    if len(candidates) > 1:
        raise InputError(
            f"several arrays could number the groups: {', '.join(candidates)}",
            f'Name the right one, as in groups = "{candidates[0]}".',
            "geometry.groups",
        )
    return candidates[0] if candidates else None


def require_arrays(wanted: Collection[str], names: Collection[str]) -> None:
    for name in wanted:
        if name not in names:
            raise unknown("array of whole numbers per cell", name, names, "geometry.groups")


def tagged_blocks(
    kind: str, nodes: Indices, tags: np.ndarray | None, names: Mapping[tuple[int, int], str]
) -> list[Block]:
    """`names` are by tag and dimension."""
    if tags is None:
        return [Block(kind, nodes)]
    tags = tags.ravel()
    if len(numbers := np.unique(tags)) > 5000:
        remedy = "Choose another array with geometry.groups, or remove this one from the file."
        raise InputError(f"the array of groups has {len(numbers)} different numbers", remedy)
    return [
        Block(kind, nodes[tags == tag], names.get((int(tag), KINDS[kind].dimension), str(int(tag)))) for tag in numbers
    ]
