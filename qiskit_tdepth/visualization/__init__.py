"""Drawings of circuits in which the layers of T gates are marked."""
