"""Find a Clifford+T sequence, called a *word*, for a one-qubit unitary by number theory."""
