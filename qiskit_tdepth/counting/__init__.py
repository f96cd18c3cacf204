"""Count the T gates of Qiskit circuits, and estimate those that arbitrary angles will take."""
