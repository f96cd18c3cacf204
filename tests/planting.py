"""Plant a fault in the package's code, and ask the checker for its verdict."""

import inspect
import textwrap
import warnings
from types import CodeType

from qiskit.transpiler import PassManager

from qiskit_tdepth import TDepthOptimization
from qiskit_tdepth.errors import VerificationError


def plant(monkeypatch, function, old, new):
    """Change a piece of a function's source, wherever the function has been imported."""
    source = textwrap.dedent(inspect.getsource(function))
    assert old in source
    module = compile(source.replace(old, new), "<planted fault>", "exec")
    [code] = [
        own for own in module.co_consts if isinstance(own, CodeType) and own.co_name == function.__name__
    ]
    monkeypatch.setattr(function, "__code__", code)


def verdict_on(circuit, **options):
    manager = PassManager([TDepthOptimization(effort=1, verify=True, **options)])
    try:
        with warnings.catch_warnings(action="ignore"):
            manager.run(circuit)
    except VerificationError:
        return "different"
    return manager.property_set["tdepth_report"].verification
