"""Confirm the rewrites that the front end makes before a circuit is optimized.

The checker inspects the circuit that each rewrite produced, and never runs the rewrite again.
"""
