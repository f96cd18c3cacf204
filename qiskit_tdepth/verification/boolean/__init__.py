"""Run a construction on all basis states at once, with Boolean functions for its wires."""
