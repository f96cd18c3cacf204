"""Provide the exact algebra on which the rest of the package builds.

It covers the ring Z[1/√2, i], Pauli operators, Clifford tableaux and the channel representation.
"""
