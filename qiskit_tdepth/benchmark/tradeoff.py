"""The import path at which stored tradeoffs and earlier programs look for these names."""

from ..api.tradeoff import Point, Tradeoff, tradeoff

__all__ = ["Point", "Tradeoff", "tradeoff"]
