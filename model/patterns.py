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
