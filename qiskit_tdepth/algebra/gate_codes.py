"""Define the integer code and the matrix of each gate.

``gate_lists/gates.py`` says how the rows of a gate list hold these codes.
"""

import numpy as np

#: The columns of a gate list.
CODE, WIRE, SECOND = range(3)
H, S, SDG, X, Y, Z, CX, T, TDG, RZ, RZDG, PIN_BIT, PIN_X, PIN_Z, PIN_Y = range(15)
NAMES = ("h", "s", "sdg", "x", "y", "z", "cx", "t", "tdg")
#: The one-qubit Paulis as ``x | z << 1``. Adding one to ``PIN_BIT`` gives its pin code.
LETTER_X, LETTER_Z, LETTER_Y = 1, 2, 3

_PHASES = {S: 1j, SDG: -1j, Z: -1, T: np.exp(0.25j * np.pi), TDG: np.exp(-0.25j * np.pi)}
#: The matrix of each one-qubit gate.
MATRICES = {
    H: np.array([[1, 1], [1, -1]], complex) / np.sqrt(2),
    X: np.array([[0, 1], [1, 0]], complex),
    Y: np.array([[0, -1j], [1j, 0]]),
    **{code: np.diag([1 + 0j, phase]) for code, phase in _PHASES.items()},
}
