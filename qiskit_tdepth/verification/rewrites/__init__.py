"""Confirm the front end's rewrites. Each is read back from the circuit that it wrote, and never run again."""
