"""Read and write the list of kernels and their argument types, from which they are compiled in advance.

``python -m qiskit_tdepth.cli.precompiling`` writes the list. A test checks that it is up to date.
"""

import json
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from numba import types

_FILE = Path(__file__).with_suffix(".json")
_PACKAGE = __name__.partition(".")[0]


def _path_of(member: Any) -> str:
    return f"{member.__module__.removeprefix(_PACKAGE)}:{member.__name__}"


def _member(path: str) -> Any:
    module, name = path.split(":")
    return getattr(import_module(module, _PACKAGE), name)


def _described(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return {_path_of(kind.instance_class): list(map(_described, kind))}
    if isinstance(kind, types.BaseTuple):
        return list(map(_described, kind))
    if isinstance(kind, types.Array):
        return f"{_described(kind.dtype)} {kind.ndim}{kind.layout}" + ("" if kind.mutable else " constant")
    return "boolean" if kind == types.boolean else kind.name


def _type(description: Any) -> Any:
    if isinstance(description, list):
        return types.BaseTuple.from_types(list(map(_type, description)))
    if isinstance(description, dict):
        [(path, members)] = description.items()
        return types.BaseTuple.from_types(list(map(_type, members)), _member(path))
    name, *array = description.split()
    if not array:
        return getattr(types, name)
    return types.Array(getattr(types, name), int(array[0][:-1]), array[0][-1], readonly=len(array) > 1)


class Listed(NamedTuple):
    """A kernel's path and its argument types as plain data, and whether most circuits need it."""

    path: str
    arguments: list[Any]
    is_usual: bool

    @classmethod
    def of(cls, kernel: Any, signature: Any, is_usual: bool) -> "Listed":
        """Describe a call."""
        return cls(_path_of(kernel), list(map(_described, signature)), is_usual)

    def resolved(self) -> tuple[Any, Any]:
        """Import the kernel, and return it with its signature."""
        return _member(self.path), tuple(map(_type, self.arguments))


def listed() -> list[Listed]:
    """Read the list, which is in the order of need."""
    return [Listed(*entry) for entry in json.loads(_FILE.read_text())]


def write_list(entries: list[Listed]) -> None:
    """Replace the list."""
    _FILE.write_text("[\n" + ",\n".join(map(json.dumps, entries)) + "\n]\n")
