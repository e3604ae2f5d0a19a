"""Patterns of names, in which * stands for any text and ? for one character."""

import functools
import re
from collections.abc import Collection, Iterable

from simmerx.model.errors import suggest, unknown
from simmerx.runtime.errors import InputError


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


@functools.lru_cache(maxsize=1024)
def _compiled(pattern: str) -> re.Pattern[str]:
    """Brackets are plain text, since CAD programs put them in names. Atomic groups keep the search linear."""
    first, *rest = (re.escape(piece).replace(r"\?", ".") for piece in pattern.split("*"))
    middle = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
    return re.compile(first + middle + (f".*{rest[-1]}" if rest else ""), re.I | re.S)


def matches(pattern: str, name: str) -> bool:
    """Whatever the letter case."""
    return bool(_compiled(pattern).fullmatch(name))


def matching(patterns: Iterable[str], names: Collection[str], what: str, key: str) -> list[str]:
    """The names that any of the patterns match. Each must match something; `what` is the noun for the error."""
    found: dict[str, None] = {}
    for pattern in patterns:
        if not (own := [pattern] if pattern in names else [name for name in names if matches(pattern, name)]):
            if not is_pattern(pattern):
                raise unknown(what, pattern, names, key)
            raise InputError(f"no {what} matches '{pattern}'", suggest(pattern.replace("*", ""), names), key)
        found |= dict.fromkeys(own)
    return list(found)


def specificity(pattern: str) -> tuple[bool, int, int]:
    """Greater for the more specific: a plain name, then the more letters, then the more ? marks."""
    return not is_pattern(pattern), len(pattern) - pattern.count("*") - pattern.count("?"), pattern.count("?")


def by_section(sections: Collection[str], names: Collection[str], what: str, table: str) -> dict[str, list[str]]:
    """For each section of a table, the names that it is the most specific one for. A plain name is its own."""
    members = {section: [] if is_pattern(section) and section not in names else [section] for section in sections}
    claims: dict[str, list[str]] = {}
    for pattern in (section for section, own in members.items() if not own):
        for name in matching([pattern], names, what, f"{table}.{pattern}"):
            claims.setdefault(name, []).append(pattern)
    for name in (name for name in names if name in claims and name not in sections):
        best, *rest = sorted(claims[name], key=specificity, reverse=True)
        if rest and specificity(rest[0]) == specificity(best):
            raise InputError(
                f"'{best}' and '{rest[0]}' both match '{name}', and neither is the more specific",
                f'Make one of them longer, or add [{table}."{name}"].',
                f"{table}.{rest[0]}",
            )
        members[best].append(name)
    return members


def member_name(contact: str, between: Iterable[str]) -> str:
    """The name of one of the contacts that a contact between patterns stands for."""
    return f"{contact} ({', '.join(between)})"
