"""Approximate rotations by arbitrary angles with Clifford+T sequences, and recover them from those.

The code calls such a sequence of gates on one qubit a *word*.
"""
