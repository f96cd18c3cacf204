"""Circuits as integer arrays, and local rewrites of them."""
