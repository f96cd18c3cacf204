"""Build the algorithms of MQT Bench (arXiv:2204.13719) as a suite of circuits for the benchmark."""

from importlib.util import find_spec

from qiskit.circuit import QuantumCircuit

from ..errors import OptionError, check_integer

#: Many algorithms exist only at some sizes, such as adders at even ones.
_LARGER_SIZES = 3
_MOST_QUBITS = 4096


def mqt_suite(qubits: int = 8) -> dict[str, QuantumCircuit]:
    """Build every algorithm of MQT Bench (arXiv:2204.13719), as circuits for :func:`compare`.

    Args:
        qubits: The number of qubits. An algorithm that does not exist at this size is built with up to three
            more qubits, or else is left out.

    Returns:
        The circuits, by names such as ``"qft_8"``.

    Raises:
        OptionError: The number of qubits is out of range, or the ``mqt`` extra is not installed.

    Example:
        >>> from qiskit_tdepth.benchmark import mqt_suite
        >>> print(mqt_suite(4)["qft_4"].num_qubits)
        4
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
