"""The case as it was solved, laid out as a person would write it. TOML libraries give each number of a list a line."""

import json
import re
from collections.abc import Iterator
from typing import Any

from simmerx.model.case import Case
from simmerx.model.quantities.values import Value

_WIDTH = 100
_LONGEST_LIST = 500


def case_text(case: Case) -> str:
    written = case.written()
    blocks = ["\n".join(_entries({key: part for key, part in written.items() if not isinstance(part, dict)}))]
    for section, table in written.items():
        if not isinstance(table, dict):
            continue
        named = table and all(isinstance(part, dict) for part in table.values())
        tables = {f"{section}.{_key(name)}": part for name, part in table.items()} if named else {section: table}
        blocks += ["\n".join([f"[{name}]", *_entries(part)]) for name, part in tables.items()]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _entries(table: dict[str, Any]) -> Iterator[str]:
    for key, part in table.items():
        text = inline(part)
        if len(text) > _WIDTH and isinstance(part, list) and isinstance(part[0], dict):
            text = "[\n" + "".join(f"  {inline(item)},\n" for item in part) + "]"
        yield f"{_key(key)} = {text}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline(key)


def inline(part: Any) -> str:
    if isinstance(part, Value):
        part = part.plain()
    if isinstance(part, dict):
        return f"{{ {', '.join(f'{_key(key)} = {inline(value)}' for key, value in part.items())} }}"
    if isinstance(part, list):
        rest = [f"... and {len(part) - _LONGEST_LIST} more"] * (len(part) > _LONGEST_LIST)
        return f"[{', '.join([*map(inline, part[:_LONGEST_LIST]), *rest])}]"
    return json.dumps(part, ensure_ascii=False, default=str)
