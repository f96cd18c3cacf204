"""Qiskit circuits to gate lists, and back."""
