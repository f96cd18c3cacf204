"""Extract, merge and schedule lists of Pauli rotations on any number of qubits."""
