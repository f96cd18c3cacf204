"""Random inputs for the tests of the code that works on gate lists."""

import numpy as np
from oracles import BASIS, random_circuit

from qiskit_tdepth.conversion.lowering import lower

#: Five wires that lie in different 64-bit limbs.
SPREAD = np.array([0, 63, 64, 129, 70])


def random_gates(seed, width, length):
    return lower(random_circuit(seed, width, length, [*BASIS, "t", "cx", "cx"])).gates
