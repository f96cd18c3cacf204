"""Rewrite a Qiskit circuit in simpler gates before it is optimized, with the help of spare qubits."""
