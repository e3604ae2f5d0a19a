"""What differs between cases, key by key."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simmerx.results.report.html import shortened

MISSING = "–"
_LONGEST_VALUE = 70


def differences(cases: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    """For each dotted key that the cases' plain data do not share, its value in each as text."""
    flat = [dict(_flattened(case)) for case in cases]
    found = {key: [each.get(key) for each in flat] for each in flat for key in each}
    return {
        key.removeprefix("parameters."): [_text(value) for value in values]
        for key, values in found.items()
        if any(value != values[0] for value in values)
    }


def _flattened(part: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(part, list | tuple) and part and all(isinstance(item, Mapping) for item in part):
        part = dict(enumerate(part))
    if not isinstance(part, Mapping):
        yield key, list(part) if isinstance(part, tuple) else part
        return
    for name, inner in part.items():
        yield from _flattened(inner, f"{key}.{name}" if key else str(name))


def _text(value: Any) -> str:
    if value is None:
        return MISSING
    text = f"{value:.10g}" if isinstance(value, float) else value
    return shortened(
        text if isinstance(text, str) else json.dumps(value, default=str, ensure_ascii=False), _LONGEST_VALUE
    )
