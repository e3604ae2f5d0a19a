"""The mesh of an Abaqus or CalculiX input deck: its elements, sets, surfaces and ties, but no loads."""

import functools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.meshes.arrays import Floats, Indices
from simmerx.meshes.readers.abaqus_syntax import Card, element_type, in_full, is_shell, read_cards
from simmerx.meshes.readers.raw_mesh import KINDS, Block, RawMesh, damaged, kind_of, look_up
from simmerx.runtime.errors import InputError

# Each instance of a part has its own range of labels.
_RANGE = 2**40
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
_COMBINATIONS: dict[str, Any] = {"UNION": np.union1d, "INTERSECTION": np.intersect1d, "DIFFERENCE": np.setdiff1d}
_PERFECT = "has no resistance unless [contacts] gives its regions one: the deck's conductances are not read"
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
        # Per pair of surfaces: the card, and the scope and name of each.
        self.pairs: list[tuple[Card, str, str, str]] = []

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
        elif card.keyword == "SURFACE":
            self._add_surface(card, scope)
        elif card.keyword in ("TIE", "CONTACTPAIR"):
            self.pairs += [(card, scope, row[0], "".join(row[1:2]) or row[0]) for row in card.rows()]
        elif card.keyword == "CONTACT":
            self.warnings.append("general *CONTACT is not read. Set geometry.fit to join the parts that touch.")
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

    def _readings(self, word: str, scope: str) -> list[Key]:
        """A name as it stands, and as what follows an instance and a dot. Quoted names may hold dots themselves."""
        word = word.upper()
        splits = [(word[: dot.start()], word[dot.end() :]) for dot in re.finditer(r"\.", word)]
        return [(scope, word), *(split for split in splits if split[0] in self.instances)]

    def _surface(self, word: str, scope: str) -> Key:
        for key in self._readings(word, scope):
            if key in self.surfaces or key in self.sets["NSET"]:
                return key
        raise damaged(f"the surface {word} is used but not defined")

    def _add_surface(self, card: Card, scope: str) -> None:
        name, sort = card.options["NAME"], in_full(card.options.get("TYPE", "ELEMENT"), ("ELEMENT", "NODE"))
        if "COMBINE" in card.options:
            how = in_full(card.options["COMBINE"] or "UNION", _COMBINATIONS)
            keys = [self._surface(word, scope) for row in card.rows() for word in row if word]
            combine = functools.partial(functools.reduce, _COMBINATIONS[how])
            if all(key in self.surfaces for key in keys):
                parts, none = [_by_side(self.surfaces[key]) for key in keys], np.empty(0, dtype=np.int64)
                sides = dict.fromkeys(side for part in parts for side in part)
                faces = [(combine([part.get(side, none) for part in parts]), side) for side in sides]
                self.surfaces[self._key(scope, name)] = faces
            else:
                self._extend("NSET", scope, name, [combine([np.concatenate(self.sets["NSET"][key]) for key in keys])])
        elif sort == "NODE":
            self._extend("NSET", scope, name, [self._labels("NSET", row[0], scope) for row in card.rows()])
        elif sort == "ELEMENT":
            faces = [(self._labels("ELSET", row[0], scope), "".join(row[1:2]).upper()) for row in card.rows()]
            self.surfaces.setdefault(self._key(scope, name), []).extend(faces)

    def _ties(self, face_names: dict[Key, str]) -> list[tuple[str, str]]:
        ties = []
        for card, scope, *surfaces in self.pairs:
            pair = f"*{'TIE' if card.keyword == 'TIE' else 'CONTACT PAIR'} of {' and '.join(surfaces)}"
            if "NOTEMPERATURE" in card.options:
                continue
            known = {*self.surfaces, *self.sets["NSET"]} & face_names.keys()
            keys = [next((key for key in self._readings(word, scope) if key in known), None) for word in surfaces]
            if not (keys[0] and keys[1]) or card.options.keys() & {"CYCLICSYMMETRY", "MULTISTAGE"}:
                self.warnings.append(f"the {pair} does not join two facing surfaces of the mesh, and is left out")
                continue
            ties.append((face_names[keys[0]], face_names[keys[1]]))
            if card.keyword == "CONTACTPAIR" and "TIED" not in card.options:
                self.warnings.append(f"the {pair} {_PERFECT}")
        return ties

    def _labels(self, sort: str, word: str, scope: str) -> Indices:
        """What a number or the name of a set stands for. Either may have an instance in front."""
        for inside, name in self._readings(word, scope):
            if name.isdecimal():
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
            words = [word for row in card.rows() for word in row if word]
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
        raw.ties = self._ties(face_names)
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
