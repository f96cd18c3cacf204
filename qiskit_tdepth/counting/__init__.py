"""Count the T gates of Qiskit circuits, and estimate the T gates that their arbitrary angles will take."""
