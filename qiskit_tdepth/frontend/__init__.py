"""From a Qiskit circuit to a plainer one, with the help of spare qubits."""
