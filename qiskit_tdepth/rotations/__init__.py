"""Lists of Pauli rotations of any width: extraction, merging and scheduling."""
