"""Synthesize a unitary exactly with the help of clean ancillas."""
