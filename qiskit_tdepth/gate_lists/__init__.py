"""Represent circuits as integer arrays, called gate lists, and rewrite them locally."""
