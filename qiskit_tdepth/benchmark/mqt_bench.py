"""The algorithms of MQT Bench (arXiv:2204.13719), as a suite."""

from importlib.util import find_spec

from qiskit.circuit import QuantumCircuit

from ..errors import OptionError, check_integer

#: Many algorithms exist only at some sizes, such as adders at even ones.
_LARGER_SIZES = 3
_MOST_QUBITS = 4096


def mqt_suite(qubits: int = 8) -> dict[str, QuantumCircuit]:
    """Build each algorithm at a size, or at the next that it has. One with none near it is left out.

    Raises:
        OptionError: ``mqt.bench`` is not installed.
    """
    check_integer("qubits", qubits, 2, _MOST_QUBITS)
    if not find_spec("mqt") or not find_spec("mqt.bench"):
        raise OptionError('this suite needs the "mqt" extra: pip install mqt.bench')
    from mqt.bench import BenchmarkLevel, get_benchmark
    from mqt.bench.benchmarks import get_available_benchmark_names

    suite = {}
    for name in get_available_benchmark_names():
        for size in range(qubits, qubits + _LARGER_SIZES + 1):
            try:
                suite[f"{name}_{size}"] = get_benchmark(name, BenchmarkLevel.ALG, size)
            except ValueError:
                continue
            break
    return suite
