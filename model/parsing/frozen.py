"""Tables and lists that cannot be changed, so that a case and its copies can share them."""

from typing import Any, NoReturn


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise TypeError("a case cannot be changed in place: use case.with_values({...}), which gives a changed copy")


class FrozenDict(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class FrozenList(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenList, (list(self),)


def frozen(part: Any) -> Any:
    """The part, with every plain table and list in it frozen."""
    if type(part) is dict:
        return FrozenDict({key: frozen(inner) for key, inner in part.items()})
    return FrozenList(map(frozen, part)) if type(part) is list else part
