"""Let ``pickle`` load the reports of earlier releases, whose certificates use types that no longer exist.

A certificate is valid only for the release that made it, so the checker answers "unchecked" for such a
certificate.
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
