"""Write a circuit as rotations and measurements of Pauli products, for lattice surgery."""
