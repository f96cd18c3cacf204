"""Keep the import paths working that earlier releases documented, or wrote into pickles."""

import sys
from importlib import import_module

_MOVED = {
    "display": "support.tables",
    "markers": "conversion.markers",
    "metrics": "api.metrics",
    "optimization": "api.optimization",
    "pauli_based": "pauli_based.driver",
    "report": "api.report",
    "synthesis": "api.synthesis",
}

for _old, _new in _MOVED.items():
    globals()[_old] = sys.modules[f"{__name__}.{_old}"] = import_module(f"{__package__}.{_new}")
