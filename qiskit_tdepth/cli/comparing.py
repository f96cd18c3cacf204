"""Run the ``bench`` and ``tradeoff`` commands.

``bench`` compares optimizers on a set of circuits. ``tradeoff`` shows how one circuit's T-depth changes as
qubits are added.
"""

import io
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from qiskit.circuit import QuantumCircuit

from ..api.tradeoff import Tradeoff
from ..api.tradeoff import tradeoff as measure_tradeoff
from ..benchmark import Results, Row, available_tools, builtin_suite, compare, mqt_suite
from ..errors import CircuitFileError, OptionError
from ..files.reading import FORMATS, circuit_paths, display_name, read_circuit
from ..files.standard_output import write_stdout
from ..files.writing import check_writable, write_bytes
from .executors import executor_for
from .options import shared_keywords, with_clean_wires
from .terminal import progress_bar, say


def _check_plot(path: str | None) -> None:
    if path and (Path(path).suffix.lower() not in (".png", ".svg", ".pdf") or not find_spec("matplotlib")):
        raise OptionError(
            '--plot takes a .png, .svg or .pdf file, and needs the "plot" extra: pip install matplotlib'
        )
    check_writable(path or "-")


def _save_plot(results: Results | Tradeoff, path: str | None) -> None:
    if path:
        results.plot().savefig(image := io.BytesIO(), format=Path(path).suffix.lower()[1:], dpi=150)
        write_bytes(path, image.getvalue())


def tradeoff(arguments: Namespace) -> int:
    """Tabulate a circuit's figures against added qubits."""
    _check_plot(arguments.plot)
    circuit, clean = with_clean_wires(read_circuit(arguments.input)[0], arguments)
    found = measure_tradeoff(
        circuit,
        arguments.added,
        effort=arguments.effort,
        max_cx_ratio=arguments.max_cx_ratio,
        clean_qubits=clean,
        native_toffoli=arguments.native_toffoli,
        mixed=arguments.mixed,
        **shared_keywords(arguments),
    )
    if arguments.json:
        write_stdout(f"{found.to_json(arguments.front)}\n")
    else:
        write_stdout(f"{found.front_table() if arguments.front else found}\n")
    _save_plot(found, arguments.plot)
    return 0


def _bench_inputs(inputs: list[str], mqt_size: int | None) -> tuple[dict[str, QuantumCircuit], list[Row]]:
    """Read the circuits, and make a row of each file that cannot be read."""
    if not inputs and mqt_size is None:
        return {circuit.name: circuit for circuit in builtin_suite()}, []
    circuits = {} if mqt_size is None else mqt_suite(mqt_size)
    paths = circuit_paths(inputs)
    unreadable = []
    stems = [Path(display_name(path)).stem for path in paths]
    for path, stem in zip(paths, stems):
        name = stem if stems.count(stem) == 1 else path
        try:
            circuits[name] = read_circuit(path)[0]
        except CircuitFileError as error:
            say(f"error: {error}")
            unreadable.append(Row(name, None, "input", error=str(error)))
    return circuits, unreadable


def bench(arguments: Namespace) -> int:
    """Compare optimizers."""
    files = {
        path: method
        for path, method in ((arguments.csv, Results.to_csv), (arguments.json, Results.to_json))
        if path
    }
    for path in filter(None, (*files, arguments.plot)):
        check_writable(path)
        if path != "-" and Path(path).suffix.lower() in FORMATS:
            raise OptionError(
                f"{path} looks like a circuit, and would be overwritten; put inputs before the options"
            )
    _check_plot(arguments.plot)
    circuits, unreadable = _bench_inputs(arguments.inputs, arguments.mqt)
    if not circuits:
        return 1
    tools = [name.strip() for name in arguments.tools.split(",")] if arguments.tools else available_tools()

    def save(results: Results, last: bool = False) -> None:
        for path, method in files.items():
            if last or path != "-":
                write_bytes(
                    path, method(Results(results.rows + unreadable)).encode(errors="backslashreplace")
                )
        bar.update(not last)

    with (
        executor_for(arguments.jobs, arguments.scheduler) as executor,
        progress_bar(len(circuits) * len(tools), "run") as bar,
    ):
        results = compare(
            circuits,
            tools,
            timeout=arguments.timeout,
            effort=arguments.effort,
            error=arguments.error,
            executor=executor,
            on_row=save,
        )
    save(results, last=True)
    if "-" not in files:
        write_stdout(f"{Results(results.rows + unreadable)}\n")
    _save_plot(results, arguments.plot)
    if results.interrupted:
        raise KeyboardInterrupt
    return bool(unreadable)
