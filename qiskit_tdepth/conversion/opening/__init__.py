"""Expand definitions, controls, inverses and powers into simpler gates, which is called *opening*."""
