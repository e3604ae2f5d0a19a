"""The table of which regions touch, and the warnings about those that barely do."""

from collections.abc import Sequence

import numpy as np

from simmerx.meshes.arrays import position
from simmerx.meshes.contact.assembly import ContactRules, Joint
from simmerx.meshes.contact.search import Meeting
from simmerx.meshes.contact.skin import Pair, Skin
from simmerx.model.patterns import matches

# Beyond so many pairs, a warning counts the rest.
_MOST_NAMED = 4
# A gap under this, in m, is within the roughness of a machined face.
_SMOOTHEST = 1.5e-6


def list_joints(
    skin: Skin, meetings: list[Meeting], tied: list[Meeting], fit: float, names: Sequence[str], revolved: bool
) -> tuple[Joint, ...]:
    """One for each pair of regions and way of meeting."""
    joints: dict[tuple[int, int, str], Joint] = {}

    def add(bodies: Pair, kind: str, area: float, gap: float, place: np.ndarray) -> None:
        first, second = sorted(skin.regions[list(bodies)].tolist())
        if earlier := joints.get((first, second, kind)):
            total = area + earlier.area
            area, gap = total, (area * gap + earlier.area * earlier.gap) / total if total else min(gap, earlier.gap)
        joints[first, second, kind] = Joint(names[first], names[second], kind, area, gap, tuple(place.tolist()))  # type: ignore[arg-type]

    for bodies, (area, place) in skin.fused.items():
        add(bodies, "fused", area, 0.0, place)
    for meeting in meetings:
        if meeting in tied and (points := meeting.points):
            area = float((points.weights[:, 0] * (2 * np.pi * points.places[:, 0] if revolved else 1)).sum())
            kind, gap = ("line or point", 0.0) if meeting.diverging else ("tied", meeting.gap)
            add(meeting.bodies, kind, area, gap, meeting.place)
        elif meeting.bodies not in skin.pinched:
            on_edge = meeting.diverging and meeting.gap <= fit and meeting.points is None
            add(meeting.bodies, "line or point" if on_edge else "not joined", 0.0, max(meeting.gap, 0.0), meeting.place)
    for bodies in skin.pinched.keys() - skin.fused.keys() - {each.bodies for each in tied}:
        add(bodies, "line or point", 0.0, 0.0, skin.pinched[bodies])
    return tuple(joints[key] for key in sorted(joints))


def joint_warnings(joints: Sequence[Joint], rules: ContactRules, fit: float) -> list[str]:
    """Of joints whose heat flow rests on a guess: ours or the mesh's."""
    given = [*rules.contacts, *(pair[::-1] for pair in rules.contacts)]
    sound = {
        (each.first, each.second) for each in joints if each.kind in ("fused", "tied") and each.first != each.second
    }
    doubtful = [each for each in joints if (each.first, each.second) not in sound]
    guessed = [
        each
        for each in joints
        if each.kind == "tied"
        and rules.automatic
        and rules.fit is None
        and not any(matches(a, each.first) and matches(b, each.second) for a, b in given)
    ]
    setting = f"geometry.fit = {_mm(fit)}"
    texts = [
        _naming(
            [each for each in doubtful if each.kind == "line or point"],
            "touch only along a line or at a point",
            f"The heat that crosses there depends on the mesh and on {setting}, and not on the parts. Give them "
            "a face in common, such as a flat, a weld or paste.",
        ),
        _naming(
            [each for each in doubtful if each.kind == "not joined"],
            "nearly touch, but no heat crosses the gap",
            f"If they should touch, name them in [contacts], or {'raise' if rules.automatic else 'set'} geometry.fit"
            + f" from {_mm(fit)}" * rules.automatic
            + ".",
        ),
        _naming(
            [each for each in guessed if each.gap > _SMOOTHEST],
            f"are apart by less than the default {setting}, and so touch with no resistance",
            "Give the gap a conductance in [contacts]; or set geometry.fit, which ends this warning.",
        ),
        _naming(
            [each for each in joints if each.kind == "tied" and each.gap < -fit],
            f"overlap by more than {setting}, and the shared volume counts in both",
            "Remove the overlap if their heat capacity matters.",
        ),
    ]
    return [text for text in texts if text]


def _naming(joints: list[Joint], what: str, remedy: str) -> str:
    if not joints:
        return ""
    named = []
    for joint in sorted(joints, key=lambda each: -each.area)[:_MOST_NAMED]:
        who = (
            f"two parts of '{joint.first}'" if joint.first == joint.second else f"'{joint.first}' and '{joint.second}'"
        )
        sized = joint.gap and joint.kind != "line or point"
        named.append(f"{who} ({_mm(abs(joint.gap)) if sized else f'near {position(np.array(joint.place))}'})")
    more = f" and {len(joints) - _MOST_NAMED} more pairs, which `simmerx mesh` lists," * (len(joints) > _MOST_NAMED)
    return f"{', '.join(named)}{more} {what}. {remedy}"


def _mm(length: float) -> str:
    return f"{1e3 * length:.2g} mm"
