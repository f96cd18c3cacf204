"""Keep the import path under which stored pickles and existing programs look for ``tradeoff``."""

from ..api.tradeoff import Point, Tradeoff, tradeoff

__all__ = ["Point", "Tradeoff", "tradeoff"]
