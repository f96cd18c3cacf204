"""Parse OpenQASM 3 text into a syntax tree, with the reference parser of the ``openqasm3`` package."""

import io
import re
from contextlib import redirect_stderr, suppress
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from openqasm3 import ast, parser

from ..limits import MAX_NESTING, check_size, fault
from ..qasm_source import line_at

_MOST_PARENTHESES = 256


class _GiveUp(ErrorListener):
    def syntaxError(self, *_details: Any) -> None:
        raise SyntaxError


def _parsed_quickly(text: str) -> ast.Program:
    """Parse in ANTLR's SLL mode, which is much faster on branches but may fail on a valid program."""
    lexer = parser.qasm3Lexer(InputStream(text))
    reader = parser.qasm3Parser(CommonTokenStream(lexer))
    for recognizer in (lexer, reader):
        recognizer.removeErrorListeners()
        recognizer.addErrorListener(_GiveUp())
    reader._interp.predictionMode = PredictionMode.SLL
    return parser.QASMNodeVisitor().visitProgram(reader.program())


def _check_brackets(source: str, name: str) -> None:
    """Refuse deep nesting before the parser spends its time on it. A switch takes two braces for a level."""
    braces = parentheses = 0
    for found in re.finditer(r"[{}()]", source):
        braces += (found[0] == "{") - (found[0] == "}")
        parentheses += (found[0] == "(") - (found[0] == ")")
        if braces > 2 * MAX_NESTING + 1:
            check_size(name, line_at(source, found.start()), nesting=braces)
        if parentheses > _MOST_PARENTHESES:
            cause = f"an expression nests more than {_MOST_PARENTHESES} parentheses, which is the limit"
            raise fault(name, line_at(source, found.start()), cause)


def syntax_tree(text: str, name: str) -> ast.Program:
    """Parse a file's text."""
    _check_brackets(text, name)
    with suppress(Exception):  # the full parser below decides, and names the line of any error
        return _parsed_quickly(text)
    try:
        with redirect_stderr(io.StringIO()) as complaints:
            return parser.parse(text)
    except RecursionError:
        raise
    except Exception as error:  # the parser lets several kinds through
        message = complaints.getvalue() or str(error)
        if found := re.match(r"(?:line |L)?(\d+)[,:]C?\d+:? (.*)", message):
            raise fault(name, int(found[1]), found[2]) from None
        token = getattr(next(iter(getattr(error.__cause__, "args", ())), None), "offendingToken", None)
        cause = f"syntax error at {token.text!r}" if token else message or "syntax error"
        raise fault(name, token and token.line, cause) from None
