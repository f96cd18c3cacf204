"""Synthesize a small unitary exactly in few T layers, and prove lower bounds on its T-depth."""
