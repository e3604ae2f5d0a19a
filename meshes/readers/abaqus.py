"""The mesh of an Abaqus or CalculiX input deck: its elements, sets and surfaces. Loads and materials are not read."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from simmerx.meshes.readers.abaqus_syntax import Card, element_type, is_shell, read_cards
from simmerx.meshes.readers.raw_mesh import KINDS, Block, Floats, Indices, RawMesh, damaged, kind_of, look_up
from simmerx.runtime.errors import InputError

# Each instance of a part has its own range of labels.
_RANGE = 2**40
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
# A set's instance, or "", and its name, both in capitals.
type Key = tuple[str, str]


def read_inp(path: Path) -> RawMesh:
    deck, parts = _Deck(), dict[str, list[Card]]()
    cards = iter(read_cards(path)[0])

    def until(end: str) -> list[Card]:
        taken: list[Card] = []
        for card in cards:
            if card.keyword == end:
                return taken
            taken.append(card)
        raise damaged(f"*END {end[3:]} is missing")

    for card in cards:
        if card.keyword == "PART":
            parts[card.options["NAME"].upper()] = until("ENDPART")
        elif card.keyword == "INSTANCE":
            deck.add_instance(card.options["NAME"], parts[card.options["PART"].upper()] + until("ENDINSTANCE"), card)
        else:
            deck.add(card, "")
    if not deck.instances:
        for name, inside in parts.items():
            deck.add_instance(name, inside, Card("INSTANCE", {}))
    return deck.raw_mesh()


class _Deck:
    def __init__(self) -> None:
        self.instances: dict[str, tuple[str, int]] = {}
        self.nodes: list[tuple[Indices, Floats]] = []
        # Per card: the type, the kind, the labels, and the nodes' labels.
        self.elements: list[tuple[str, str, Indices, Indices]] = []
        self.sets: dict[str, dict[Key, list[Indices]]] = {"NSET": {}, "ELSET": {}}
        self.surfaces: dict[Key, list[tuple[Indices, str]]] = {}
        self.spelling: dict[Key, str] = {}
        self.internal: set[Key] = set()
        self.sections: set[Key] = set()
        self.warnings: list[str] = []

    def add_instance(self, name: str, cards: list[Card], placement: Card) -> None:
        self.instances[name.upper()] = name, (len(self.instances) + 1) * _RANGE
        first_nodes, first_elements = len(self.nodes), len(self.elements)
        for card in cards:
            self.add(card, name.upper())
        self._extend("ELSET", "", name, [labels for _, _, labels, _ in self.elements[first_elements:]])
        moves = [np.array([float(word or 0) for word in row]) for row in placement.rows()]
        for _, points in self.nodes[first_nodes:]:
            for move in moves:
                points[:] = _turned(points, move) if len(move) == 7 else points + np.pad(move, (0, 3 - len(move)))

    def add(self, card: Card, scope: str) -> None:
        options = card.options
        if card.keyword in _GENERATORS or (card.keyword == "SYSTEM" and card.lines):
            raise InputError(f"*{card.keyword} is not supported", "Export a deck that lists every node and element.")
        if card.keyword == "NODE":
            self._add_nodes(card, scope)
        elif card.keyword == "ELEMENT":
            self._add_elements(card, scope)
        elif card.keyword in self.sets:
            self._add_set(card, scope)
        elif card.keyword == "SURFACE" and (sort := options.get("TYPE", "ELEMENT").upper()) in ("ELEMENT", "NODE"):
            if sort == "NODE":
                self._extend("NSET", scope, options["NAME"], [self._labels("NSET", r[0], scope) for r in card.rows()])
            else:
                faces = [(self._labels("ELSET", row[0], scope), "".join(row[1:2]).upper()) for row in card.rows()]
                self.surfaces.setdefault(self._key(scope, options["NAME"]), []).extend(faces)
        elif card.keyword in ("SOLIDSECTION", "SHELLSECTION"):
            name = options["ELSET"]
            if (scope, name.upper()) in self.internal:  # its material is the only name that the user gave it
                name = options.get("MATERIAL", name)
                self._extend("ELSET", "", name, [self._labels("ELSET", options["ELSET"], scope)])
                scope = ""
            self.sections.add((scope, name.upper()))

    def _key(self, scope: str, name: str) -> Key:
        self.spelling.setdefault((scope, name.upper()), name)
        return scope, name.upper()

    def _extend(self, sort: str, scope: str, name: str | None, labels: list[Indices]) -> None:
        if name:
            self.sets[sort].setdefault(self._key(scope, name), [np.empty(0, dtype=np.int64)]).extend(labels)

    def _offset(self, scope: str) -> int:
        return self.instances[scope][1] if scope else 0

    def _labels(self, sort: str, word: str, scope: str) -> Indices:
        """What a number or the name of a set stands for. Either may have an instance in front."""
        instance, _, rest = word.upper().partition(".")
        for inside, name in ((scope, word.upper()), (instance, rest)):
            if name.isdecimal() and (not inside or inside in self.instances):
                return np.array([int(name) + self._offset(inside)])
            if (inside, name) in self.sets[sort]:
                return np.concatenate(self.sets[sort][inside, name])
        raise damaged(f"the set {word} is used but not defined")

    def _add_nodes(self, card: Card, scope: str) -> None:
        if card.options.get("SYSTEM", "R").upper() != "R":
            raise InputError("the nodes are not in Cartesian coordinates", "Export them without SYSTEM=.")
        rows = [[*row, "", "", ""][:4] for row in card.rows()]
        table = np.array([[float(word.upper().replace("D", "E") or 0) for word in row] for row in rows]).reshape(-1, 4)
        labels = table[:, 0].astype(np.int64) + self._offset(scope)
        self.nodes.append((labels, table[:, 1:]))
        self._extend("NSET", scope, card.options.get("NSET"), [labels])

    def _add_elements(self, card: Card, scope: str) -> None:
        name = card.options["TYPE"]
        if (known := element_type(name)) is None:
            self.warnings.append(f"elements of type {name} are left out")
            self._extend("ELSET", scope, card.options.get("ELSET"), [])
            return
        kind, count = known
        numbers = np.array(" ".join(card.lines).replace(",", " ").split(), dtype=np.int64)
        if len(numbers) % (count + 1):
            raise damaged(f"an element of type {name} does not have {count} nodes")
        table = numbers.reshape(-1, count + 1) + self._offset(scope)
        self.elements.append((name, kind, table[:, 0], table[:, [1, 3, 2]] if known == ("line", 3) else table[:, 1:]))
        self._extend("ELSET", scope, card.options.get("ELSET"), [table[:, 0]])

    def _add_set(self, card: Card, scope: str) -> None:
        sort, source = card.keyword, card.options.get("INSTANCE", scope).upper()
        if card.options[sort].startswith("gmsh:"):  # meshio writes its own bookkeeping as if it were a set
            return
        if "GENERATE" in card.options:
            # Only labels that exist count, so a vast range costs nothing.
            known = [each[0] for each in self.nodes] if sort == "NSET" else [each[2] for each in self.elements]
            last_known = max((int((labels % _RANGE).max(initial=0)) for labels in known), default=0)
            ranges = [[int(word) for word in [*filter(None, row), "1"][:3]] for row in card.rows()]
            labels = [
                np.arange(first, min(last, max(last_known, 10**7)) + 1, step) + self._offset(source)
                for first, last, step in ranges
            ]
        elif sort == "NSET" and "ELSET" in card.options:
            labels = [self._nodes_of(self._labels("ELSET", card.options["ELSET"], source))]
        else:
            words = " , ".join(card.lines).replace('"', "").split(",")
            words = [word for each in words if (word := each.strip())]
            labels = [np.array([word for word in words if word.isdecimal()], dtype=np.int64) + self._offset(source)]
            labels += [self._labels(sort, word, source) for word in words if not word.isdecimal()]
        self._extend(sort, scope, card.options[sort], labels)
        if "INTERNAL" in card.options:
            self.internal.add(self._key(scope, card.options[sort]))

    def _nodes_of(self, elements: Indices) -> Indices:
        return np.concatenate([nodes[np.isin(labels, elements)].ravel() for _, _, labels, nodes in self.elements])

    def _names(self, keys: list[Key]) -> dict[Key, str]:
        """A set goes by its own name, with its instance in front if another has that name too."""
        keys = [key for key in keys if key not in self.internal]
        counts = Counter(name for _, name in keys)
        return {
            key: (f"{self.instances[key[0]][0]}." if key[0] and counts[key[1]] > 1 else "") + self.spelling[key]
            for key in keys
        }

    def raw_mesh(self) -> RawMesh:
        if not self.nodes or not self.elements:
            return RawMesh(np.empty((0, 3)), [])
        # A node that is defined again takes its last position.
        labels, points = (np.concatenate(each)[::-1] for each in zip(*self.nodes, strict=True))
        raw = RawMesh(points, [], warnings=self.warnings)
        dimension = max(KINDS[kind].dimension for _, kind, _, _ in self.elements)
        element_sets = self._names(list(self.sets["ELSET"]))
        raw.sections = {name for key, name in element_sets.items() if key in self.sections}
        members = {name: np.concatenate(self.sets["ELSET"][key]) for key, name in element_sets.items()}
        face_names = self._names(list(dict.fromkeys([*self.surfaces, *self.sets["NSET"]])))
        node_sets = {face_names[key]: list(each) for key, each in self.sets["NSET"].items() if key in face_names}
        for type_name, kind, elements, node_labels in self.elements:
            nodes = look_up(labels, node_labels, "node")
            raw.blocks += [Block(kind, nodes[np.isin(elements, each)], name) for name, each in members.items()]
            raw.blocks.append(Block(kind, nodes))
            for key, name in face_names.items():
                for side, chosen in _by_side(self.surfaces.get(key, [])).items():
                    if not (inside := np.isin(elements, chosen)).any():
                        continue
                    if KINDS[kind].dimension < dimension:
                        raw.blocks.append(Block(kind, nodes[inside], name))
                    elif not side:  # the elements' free faces
                        node_sets.setdefault(name, []).append(node_labels[inside].ravel())
                    elif face := _face(type_name, kind, side):
                        raw.blocks.append(Block(kind_of(dimension - 1, len(face)), nodes[inside][:, face], name))
        raw.node_sets = {
            name: np.flatnonzero(np.isin(labels, np.concatenate(each))) for name, each in node_sets.items()
        }
        # A deck has no end mark, so this is the only sign that elements are missing. A few reference nodes are usual.
        unused = len(np.setdiff1d(labels, np.concatenate([nodes.ravel() for _, _, _, nodes in self.elements])))
        if unused > 5 + 0.02 * len(labels):
            raw.warnings.append(f"{unused} of the {len(labels)} nodes are in no element; the file may be cut short")
        return raw


def _by_side(faces: list[tuple[Indices, str]]) -> dict[str, Indices]:
    sides: dict[str, list[Indices]] = {}
    for elements, side in faces:
        sides.setdefault(side, []).append(elements)
    return {side: np.concatenate(each) for side, each in sides.items()}


def _face(type_name: str, kind: str, side: str) -> tuple[int, ...] | None:
    """The corners of a numbered side; None for the top or bottom of a plane element."""
    if side in ("SPOS", "SNEG", "SP", "SN"):
        return None
    if match := re.fullmatch(r"([SE])([1-6])", side):
        # CalculiX counts a shell's bottom and top before its edges.
        number = int(match[2]) - (3 if is_shell(type_name) and match[1] == "S" else 1)
        if number < len(KINDS[kind].faces):
            return KINDS[kind].faces[number] if number >= 0 else None
    raise damaged(f"an element of type {type_name} has no side {side}")


def _turned(points: Floats, turn: Floats) -> Floats:
    """About the axis through two points, by an angle in degrees."""
    from scipy.spatial.transform import Rotation

    axis = (turn[3:6] - turn[:3]) / np.linalg.norm(turn[3:6] - turn[:3])
    return turn[:3] + Rotation.from_rotvec(axis * turn[6], degrees=True).apply(points - turn[:3])
