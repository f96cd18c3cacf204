"""Simulate a circuit on all basis states at once, with a Boolean function for the value of each wire.

``constructions.py`` uses this to check the circuits that replace arithmetic and multi-controlled gates.
"""
