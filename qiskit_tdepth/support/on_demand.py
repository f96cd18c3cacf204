"""Compute a field of a result only when it is first read, since many callers never read the costly ones."""

from dataclasses import MISSING
from typing import Any


class OnDemand:
    """A dataclass field that may be given as a function, which is called when the field is first read.

    Args:
        default: The field's default.
        value_types: Types of values that can be called, but are no such function.
    """

    def __init__(self, default: Any = MISSING, value_types: tuple[type, ...] = ()) -> None:
        self._value_types = value_types
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Any, owner: type | None = None) -> Any:
        if result is None:
            return self._default
        value = vars(result).get(self._name, self._default)
        if callable(value) and not isinstance(value, self._value_types):
            value = vars(result)[self._name] = value()
        return value

    def __set__(self, result: Any, value: Any) -> None:
        vars(result)[self._name] = value
