"""Let reports open that were pickled with a certificate whose record types no longer exist.

A certificate belongs to the release that made it, so the checker answers "unchecked" for one of these.
"""

import sys
from types import ModuleType
from typing import Any

_RECORD_TYPES = {
    "opening": ["Opening"],
    "rewrites": [],
    "rewrites.blocks": ["Block", "RedoneBlocks"],
    "rewrites.branches": ["JoinedBranches"],
    "rewrites.formulas": ["TermOrders"],
    "rewrites.fourier": ["Additions"],
    "rewrites.prepared_states": ["PreparedStates"],
}


class EarlierRecord(tuple):
    """The fields of such a record."""

    def __new__(cls, *fields: Any) -> "EarlierRecord":
        return super().__new__(cls, fields)

    def __getnewargs__(self) -> tuple[Any, ...]:  # type: ignore[override]
        return tuple(self)


def register() -> None:
    """Provide the modules in which pickles look for these types."""
    for path, names in _RECORD_TYPES.items():
        module = ModuleType(f"{__package__}.{path}")
        vars(module).update(dict.fromkeys(names, EarlierRecord))
        sys.modules[module.__name__] = module
