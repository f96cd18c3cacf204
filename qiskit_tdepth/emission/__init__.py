"""Turn layers of Pauli rotations into gates, and route those gates on a coupling graph."""
