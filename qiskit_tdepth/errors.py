"""The errors and warnings that this package raises."""

import sys
import warnings


class TDepthError(Exception):
    """Base of every error that names a fault in the input or a limit."""


class OptionError(TDepthError, ValueError):
    """An option has a value outside its range."""


class TargetError(TDepthError, ValueError):
    """The target cannot be synthesized; subclasses say why."""


class ShapeError(TargetError):
    """The target is not a square matrix whose size is a power of two."""


class NotFiniteError(TargetError):
    """The target holds NaN or infinity."""


class NotUnitaryError(TargetError):
    """The target is not unitary."""


class NotInRingError(TargetError):
    """No global phase puts the target's entries in Z[1/√2, i]."""


class NeedsAncillaError(TargetError):
    """The target is Clifford+T only with a clean ancilla."""


class TooWideError(TargetError):
    """The target has more qubits than the method handles."""


class LimitError(TDepthError):
    """The input or the search is past a stated limit."""


class MemoryLimitError(LimitError):
    """A search would need more memory than it was given."""


class CircuitFileError(TDepthError, ValueError):
    """A file cannot be read or written."""


class VerificationError(TDepthError):
    """An optimized circuit differs from its input."""


class ApproximationWarning(UserWarning):
    """A gate will be approximated, although one more qubit would make it exact."""


class UncountedWarning(UserWarning):
    """A gate cannot be opened, so the figures leave it out."""


class AdviceWarning(UserWarning):
    """An option has no effect, or a gate is left as it is. The message names the keyword that helps."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's own line, outside this package and Qiskit's pass managers."""
    libraries = __package__, "qiskit", "contextlib"
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in libraries:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def check_integer(name: str, value: object, least: int, most: int | None = None) -> None:
    """Raise :class:`OptionError` unless the option is an integer in the range."""
    index = getattr(value, "__index__", None)
    if isinstance(value, bool) or index is None or index() < least or (most is not None and index() > most):
        wanted = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise OptionError(f"{name} must be an integer {wanted}, not {value!r}")


def check_number(name: str, value: object, least: float, optional: bool = True) -> None:
    """Raise :class:`OptionError` unless the option is a number of at least ``least``, or an allowed None."""
    number = None if isinstance(value, bool) else getattr(value, "__float__", None)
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
