"""Implement the synthesis methods of arXiv:2101.03142."""
