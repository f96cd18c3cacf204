"""Convert Qiskit circuits to the optimizer's gate lists, and back."""
