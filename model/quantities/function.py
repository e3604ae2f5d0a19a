"""A value that is a Python function of the user's."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simmerx.model.quantities.discontinuities import sampled_switches
from simmerx.model.quantities.values import Breaks, Value
from simmerx.runtime.errors import InputError

# What the other variables are while the function is tried, or searched for jumps in one of them.
_SAMPLES = {"T": (300.0, 400.0, 350.0), "t": (0.0, 1.0, 60.0)}
_OTHER_SAMPLES = (0.0, 0.01, 0.1)


@dataclass(frozen=True)
class Function(Value):
    """Called with arrays in SI, by name. Where it fails, as outside its own table, its value is not a number.

    `constants` are the case's parameters that it takes. A pint quantity that it returns is converted to `unit`.
    """

    function: Callable[..., Any]
    names: frozenset[str]
    constants: tuple[tuple[str, float], ...]
    unit: str

    @classmethod
    def read(
        cls, function: Callable[..., Any], free: Collection[str], parameters: Mapping[str, float] | None, unit: str
    ) -> "Function":
        """Its arguments may be named as the `free` variables, or as the `parameters` (None while they are unknown)."""
        names, constants = set(), {}
        for name, argument in _arguments(function).items():
            by_name = argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
            if by_name and name in free:
                names.add(name)
            elif by_name and argument.default is not argument.empty:
                continue
            elif by_name and (parameters is None or name in parameters):
                constants[name] = parameters[name] if parameters else 1.0
            else:
                raise InputError(
                    f"the function's argument '{argument}' is neither a variable here nor a parameter",
                    f"Name its arguments from: {', '.join([*free, *(parameters or ())])}.",
                )
        value = cls(function, frozenset(names), tuple(constants.items()), unit)
        value._try()
        return value

    def _try(self) -> None:
        """A slip in the function shows now, with its own message, and alike on every rank."""
        try:
            with np.errstate(all="ignore"):
                float(self._call({name: np.float64(_SAMPLES.get(name, _OTHER_SAMPLES)[1]) for name in self.names}))
        except InputError:
            raise
        except (ValueError, ArithmeticError):  # the sample may lie outside its range
            pass
        except Exception as error:
            cause = f"the function fails with {type(error).__name__}: {error}"
            raise InputError(cause, "It is given numbers or NumPy arrays, and must return the same.") from error

    @property
    def variables(self) -> frozenset[str]:
        return self.names

    def _call(self, arguments: Mapping[str, Any]) -> Any:
        found = self.function(**arguments, **dict(self.constants))
        if hasattr(found, "m_as"):
            try:
                found = found.m_as(self.unit.replace(" ", "*") or "dimensionless")
            except TypeError:  # pint's DimensionalityError
                raise InputError(f"the function returns {found.units}", f"Return a unit like {self.unit}.") from None
        if found is None:
            raise InputError("the function returns nothing", "Add a return statement.")
        return found

    def _call_or_nan(self, *values: float) -> float:
        try:
            return float(self._call(dict(zip(self.names, values, strict=True))))
        except Exception:
            return np.nan

    def __call__(self, at: Mapping[str, Any]) -> Any:
        given = np.broadcast_arrays(*(np.asarray(at[name], float) for name in self.names))
        with np.errstate(all="ignore"):
            try:
                # Copies, since a function may well begin with T -= 273.15.
                found = self._call({name: each.copy()[()] for name, each in zip(self.names, given, strict=True)})
                return (np.asarray(found, float) + np.zeros(given[0].shape if given else ()))[()]
            except Exception:  # it takes only single numbers, or fails on some
                return np.vectorize(self._call_or_nan, otypes=[float])(*given)[()]

    @functools.lru_cache(maxsize=64)  # noqa: B019  (a few functions are kept alive, to save the search)
    def breaks(self, variable: str, low: float, high: float) -> Breaks:
        if variable not in self.names:
            return Breaks()
        others = self.names - {variable}
        found = [
            sampled_switches(lambda points, at=at: self({**at, variable: points}), low, high)  # type: ignore[misc]
            for index in range(len(_OTHER_SAMPLES) if others else 1)
            for at in [{name: _SAMPLES.get(name, _OTHER_SAMPLES)[index] for name in others}]
        ]
        jumps, peaks = (np.unique(np.concatenate(each)) for each in zip(*found, strict=True))
        return Breaks(jumps=jumps, peaks=peaks)

    def plain(self) -> str:
        return describe(self.function)


def _arguments(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError("this function's arguments have no names", "Wrap it, as in lambda T: f(T).") from None


def describe(function: Callable[..., Any]) -> str:
    """How a function is shown in a summary or a report."""
    name = getattr(function, "__name__", type(function).__name__).strip("<>")
    return f"<Python function {name}({', '.join(_arguments(function))})>"


def without_functions(written: Any) -> Any:
    """A case's data, with a stand-in for each function."""
    if isinstance(written, dict):
        return {key: without_functions(part) for key, part in written.items()}
    if isinstance(written, list):
        return list(map(without_functions, written))
    written = written.function if isinstance(written, Function) else written
    return _Absent(written) if callable(written) and not isinstance(written, Value) else written


class _Absent:
    """Stands in for a function that could not be pickled, so that its case can still be shown."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        required = [each for each in _arguments(function).values() if each.default is each.empty]
        self.__signature__ = inspect.Signature([each.replace(annotation=each.empty) for each in required])

    def __call__(self, **arguments: Any) -> float:
        return np.nan
