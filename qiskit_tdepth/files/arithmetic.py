"""Evaluate simple angle expressions such as ``-3*pi/4``, for the readers of text formats."""

import math
import re

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FACTOR = rf"(-?)(pi|π|{_NUMBER})(?:\^(\d{{1,3}}))?"
_PRODUCT = re.compile(rf"{_FACTOR}(?:(?:[*/]|(?=pi|π)){_FACTOR})*", re.ASCII)
_STEP = re.compile(rf"([*/]?){_FACTOR}", re.ASCII)


def angle_from(text: str) -> float | None:
    """Evaluate products and quotients of numbers, π and their powers, or return None."""
    if not _PRODUCT.fullmatch(text := re.sub(r"\s*([-*/^])\s*", r"\1", text.strip())):
        return None
    value = 1.0
    try:
        for operator, sign, base, power in _STEP.findall(text):
            factor = (math.pi if base in ("pi", "π") else float(base)) ** int(power or 1) * (
                -1 if sign else 1
            )
            value = value / factor if operator == "/" else value * factor
    except ArithmeticError:
        return None
    return value if math.isfinite(value) else None
