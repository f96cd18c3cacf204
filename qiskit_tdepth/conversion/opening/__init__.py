"""Open gates: write definitions, controls, inverses and powers in plainer gates."""
