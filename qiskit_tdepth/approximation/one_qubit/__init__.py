"""The number theory that finds a word for one qubit."""
