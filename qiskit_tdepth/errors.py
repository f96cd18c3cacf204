"""The errors and warnings of this package, and the checks of options that raise :class:`OptionError`."""

import sys
import warnings


class TDepthError(Exception):
    """The base class of every error that this package raises for a bad input or at a stated limit.

    Example:
        >>> from qiskit_tdepth import synthesize
        >>> from qiskit_tdepth.errors import TDepthError
        >>> try:
        ...     synthesize([[1, 1], [0, 1]])
        ... except TDepthError as error:
        ...     print(type(error).__name__)
        NotUnitaryError
    """


class OptionError(TDepthError, ValueError):
    """An option is out of range, or cannot be combined with another. The message names the option.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_tdepth import optimize
        >>> optimize(QuantumCircuit(1), effort=4)
        Traceback (most recent call last):
        qiskit_tdepth.errors.OptionError: effort must be an integer from 1 to 3, not 4
    """


class TargetError(TDepthError, ValueError):
    """The circuit or matrix cannot be handled as asked, for example because an angle is unbound.

    For a matrix that is to be synthesized, a subclass says what is wrong with it.

    Example:
        >>> from qiskit.circuit.library import real_amplitudes
        >>> from qiskit_tdepth import optimize
        >>> optimize(real_amplitudes(2), error=1e-3)
        Traceback (most recent call last):
        qiskit_tdepth.errors.TargetError: ...cannot be approximated...
    """


class ShapeError(TargetError):
    """The matrix is not a square matrix of numbers whose size is a power of two.

    Example:
        >>> from qiskit_tdepth import synthesize
        >>> synthesize([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
        Traceback (most recent call last):
        qiskit_tdepth.errors.ShapeError: the target's size, 3, is not a power of two
    """


class NotFiniteError(TargetError):
    """The matrix holds NaN or infinity.

    Example:
        >>> from qiskit_tdepth import synthesize
        >>> synthesize([[1, 0], [0, float("nan")]])
        Traceback (most recent call last):
        qiskit_tdepth.errors.NotFiniteError: the target holds NaN or infinity
    """


class NotUnitaryError(TargetError):
    """The matrix is not unitary.

    Example:
        >>> from qiskit_tdepth import synthesize
        >>> synthesize([[1, 1], [0, 1]])
        Traceback (most recent call last):
        qiskit_tdepth.errors.NotUnitaryError: the target is not unitary: U·U† is 1 from the identity
    """


class NotInRingError(TargetError):
    """The unitary has no exact Clifford+T circuit, because no global phase puts its entries in Z[1/√2, i].

    Example:
        >>> from qiskit.circuit.library import RZGate
        >>> from qiskit_tdepth import synthesize
        >>> synthesize(RZGate(0.3))
        Traceback (most recent call last):
        qiskit_tdepth.errors.NotInRingError: the target is not in the ring...
    """


class NeedsAncillaError(TargetError):
    """The unitary has an exact Clifford+T circuit only with an ancilla. Pass ``ancillas=1``.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> from qiskit_tdepth import synthesize
        >>> synthesize(TGate().control())
        Traceback (most recent call last):
        qiskit_tdepth.errors.NeedsAncillaError: the target needs an ancilla...
    """


class TooWideError(TargetError):
    """The unitary has more than four qubits, or more than two if it must be approximated.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_tdepth import synthesize
        >>> synthesize(QuantumCircuit(5))
        Traceback (most recent call last):
        qiskit_tdepth.errors.TooWideError: the target has 5 qubits...
    """


class LimitError(TDepthError):
    """The input or the search is past one of the limits that the manual states. The message names the limit.

    Example:
        >>> from qiskit_tdepth import draw_layers
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> draw_layers(toffoli_chain(100))
        Traceback (most recent call last):
        qiskit_tdepth.errors.LimitError: the circuit has 2,955 gates, and at most 2,000 are drawn
    """


class MemoryLimitError(LimitError):
    """A search would need more memory than its ``memory_limit`` allows.

    Example:
        >>> from qiskit.circuit.library import CCXGate
        >>> from qiskit_tdepth import synthesize
        >>> synthesize(CCXGate(), method="mitm", memory_limit=1000)
        Traceback (most recent call last):
        qiskit_tdepth.errors.MemoryLimitError: ...but memory_limit is 1,000...
    """


class CircuitFileError(TDepthError, ValueError):
    """A circuit or a matrix cannot be read from a file, or cannot be written in the requested format.

    Example:
        >>> from qiskit_tdepth import PauliLayers
        >>> PauliLayers.from_json("[]")
        Traceback (most recent call last):
        qiskit_tdepth.errors.CircuitFileError: cannot read the Pauli layers...
    """


class VerificationError(TDepthError):
    """``verify=True`` found that a result differs from its input. That is a fault in this package.

    Example:
        >>> from qiskit_tdepth import optimize
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> from qiskit_tdepth.errors import VerificationError
        >>> circuit = toffoli_chain(3)
        >>> try:
        ...     result = optimize(circuit, verify=True)
        ... except VerificationError:
        ...     result = circuit
    """


class ApproximationWarning(UserWarning):
    """A gate will be approximated, although one more qubit would make it exact.

    Example:
        >>> import warnings
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.circuit.library import MCXGate
        >>> from qiskit_tdepth import optimize
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = optimize(QuantumCircuit(5).compose(MCXGate(4)), error=0)
        >>> print(caught[0].category.__name__)
        ApproximationWarning
    """


class UncountedWarning(UserWarning):
    """The figures leave out a gate's T gates, because it has no definition or is too large to be expanded.

    Example:
        >>> import warnings
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.circuit import Gate
        >>> from qiskit_tdepth import optimize
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = optimize(QuantumCircuit(1).compose(Gate("opaque", 1, [])), error=0)
        >>> print(caught[0].category.__name__)
        UncountedWarning
    """


class AdviceWarning(UserWarning):
    """An option has no effect, or a high-level gate is left as it is. The message names a remedy.

    Example:
        >>> import warnings
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_tdepth import optimize
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = optimize(QuantumCircuit(1), feed_forward=True)
        >>> print(caught[0].category.__name__)
        AdviceWarning
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's own line, outside this package and Qiskit's pass managers."""
    libraries = __package__, "qiskit", "contextlib"
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in libraries:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def _is_array(value: object) -> bool:
    """Tell whether a value is a NumPy array with axes, whose conversion to a number would fail."""
    return getattr(value, "ndim", 0) > 0


def check_integer(name: str, value: object, least: int, most: int | None = None) -> None:
    """Raise :class:`OptionError` unless the option is an integer in the range."""
    index = None if _is_array(value) else getattr(value, "__index__", None)
    if isinstance(value, bool) or index is None or index() < least or (most is not None and index() > most):
        wanted = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise OptionError(f"{name} must be an integer {wanted}, not {value!r}")


def check_number(name: str, value: object, least: float, optional: bool = True) -> None:
    """Raise :class:`OptionError` unless the option is a number of at least ``least``, or an allowed None."""
    number = None if isinstance(value, bool) or _is_array(value) else getattr(value, "__float__", None)
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise OptionError(f"{name} is too large for a floating-point number")
    if not (value is None and optional) and (number is None or not number() >= least):
        raise OptionError(
            f"{name} must be {'None or ' * optional}a number of at least {least:g}, not {value!r}"
        )


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Raise :class:`OptionError` unless the option is one of the choices."""
    if value not in choices:
        raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
