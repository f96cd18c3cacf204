"""Convert OpenQASM 2 with the classical extensions of pytket and MQT Core to OpenQASM 3.

The extensions add conditions on one bit, comparisons other than ``==``, blocks after ``if``, ``else``, and
assignments. Qiskit's OpenQASM 2 parser refuses them. OpenQASM 3 has them all, so the OpenQASM 3 reader takes
the converted text.
"""

import re

from .qasm3.runs import KEYWORDS
from .qasm_source import own_name

_CONDITION = re.compile(r"\bif\s*\(\s*+(?:(\w+)\s*(?:==|(!=))\s*(\d+)\s*\)\s*+(?!\{))?")
_ASSIGNMENT = re.compile(r"[\w\]]\s*=(?!=)")
_SINGLE_BIT = re.compile(r"\bcreg\s+(\w+)\s*\[\s*1\s*\]")
_DECLARED = re.compile(r"\b(?:qreg|creg|gate)\s+(\w+)")
_CALL_WITH_ANGLES = re.compile(r"(?:^|(?<=[;{}]))\s*+(?:if\s*\([^()]*\)\s*+)?+(?!if\b)\w+\s*\([^;{}]*+;")


def has_extensions(text: str) -> bool:
    """Tell whether a file needs more than plain OpenQASM 2, and ``!=`` on a register of one bit."""
    if "=" not in text and "if" not in text:
        return False
    single = set(_SINGLE_BIT.findall(text))
    for register, unequal, value in _CONDITION.findall(text):
        if not register or (unequal and (register not in single or value not in ("0", "1"))):
            return True
    return bool(_ASSIGNMENT.search(text))


def as_version_3(text: str) -> str:
    """Respell what means something else in OpenQASM 3, keeping every line in its place."""
    text = re.sub(r"\bOPENQASM\s+2(?:\.\d+)?", "OPENQASM 3.0", text)
    text = re.sub(r"\bopaque\b[^;]*;", lambda found: "\n" * found[0].count("\n"), text)
    if "^" in text:  # a power in an angle, and an exclusive or everywhere else
        text = _CALL_WITH_ANGLES.sub(lambda found: found[0].replace("^", "**"), text)
    for name in KEYWORDS.intersection(_DECLARED.findall(text)):
        text = re.sub(rf"\b{name}\b", own_name(f"own_{name}", text), text)
    return text
