"""Rewrite the reversible logic that a user wrote in X, CX and Toffoli gates, for a lower depth in AND gates.

``stretches.py`` finds that logic in a circuit, and ``pieces.py`` chooses how to write each part of it.
"""
