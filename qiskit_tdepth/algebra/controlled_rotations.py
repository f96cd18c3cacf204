"""Write controlled operations as sequences of Pauli rotations."""

from .paulis import Controls, RotationSequence, inverse, product_phase


def controlled_rotation(controls: Controls, axis: int, angle: int, width: int) -> RotationSequence:
    """Rotate about an axis where the controls hold. The angle must be a multiple of 2^len(controls)."""
    sequence = [(axis, angle >> len(controls))]
    for control, sign in controls:
        sequence += [
            (pauli ^ control, part * sign * (1 - product_phase(pauli, control, width)))
            for pauli, part in sequence
        ]
    return sequence


def flip(controls: Controls, axis: int, other: int, width: int) -> RotationSequence:
    """Apply −i · axis where the controls hold; ``other`` is a Pauli that anticommutes with the axis alone."""
    if len(controls) <= 2:
        return controlled_rotation(controls, axis, 4, width)
    return rough_flip(controls, axis, other, width) + flip(controls[:-1], other, axis, width)


def rough_flip(controls: Controls, axis: int, other: int, width: int) -> RotationSequence:
    """Do as :func:`flip` with fewer rotations, but for phases that depend on the controls and ``other``."""
    if len(controls) <= 2:
        return flip(controls, axis, other, width)
    quarter = controlled_rotation(controls[-1:], axis, 2, width)
    return quarter + inverse(flip(controls[:-1], other, axis, width)) + inverse(quarter)
