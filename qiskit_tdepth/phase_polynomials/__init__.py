"""Searches on sets of commuting rotations."""
