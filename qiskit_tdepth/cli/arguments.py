"""Define the subcommands, options and help texts of the ``qiskit-tdepth`` command."""

import argparse

from .. import __version__

_LIMITS = "Circuit files are limited to 64 MiB, 4,096 qubits and 5,000,000 gates, and matrices to 4 qubits."


def _ratio(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def _integers(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def _names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def parser() -> argparse.ArgumentParser:
    """Build the parser."""
    effort = argparse.ArgumentParser(add_help=False)
    effort.add_argument(
        "--effort", type=int, choices=(1, 2, 3), default=2, help="how hard to search, from 1 to 3 (default 2)"
    )
    shared = argparse.ArgumentParser(add_help=False, parents=[effort])
    where = shared.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, metavar="N", help="run on N processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")

    writing = argparse.ArgumentParser(add_help=False)
    writing.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="the output file, a folder for several inputs, or - for stdout (default)",
    )
    writing.add_argument(
        "--format",
        choices=("qasm2", "qasm3", "qpy", "qc"),
        help="the output format (default: from OUT's extension, or else the input's format)",
    )
    writing.add_argument(
        "--ancillas",
        type=int,
        default=0,
        metavar="K",
        help="add K ancilla qubits that start and end in the zero state",
    )
    writing.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop searching after this time, and keep the best result so far",
    )
    writing.add_argument(
        "--json",
        action="store_true",
        help="print each summary as a line of JSON: on stdout, or on stderr if the circuit goes there",
    )

    angles = argparse.ArgumentParser(add_help=False)
    angles.add_argument(
        "--error",
        type=float,
        metavar="EPS",
        help="approximate arbitrary angles within this total error in operator norm; "
        "0 keeps the angles exact and only arranges them in layers",
    )

    features = argparse.ArgumentParser(add_help=False, parents=[angles])
    features.add_argument(
        "--reorder-terms",
        action="store_true",
        help="reorder the terms of each PauliEvolutionGate in a QPY file, which changes its Trotter error",
    )
    features.add_argument(
        "--max-t-ratio",
        type=float,
        metavar="R",
        help="allow at most R times the lowest T-count found; 1 asks for the fewest T gates",
    )
    features.add_argument(
        "--max-t-per-layer",
        type=int,
        metavar="F",
        help="choose the result with the shortest running time on a machine that produces F T states in "
        "the time of one T layer",
    )
    features.add_argument(
        "--clean",
        type=_names,
        action="extend",
        default=[],
        metavar="NAMES",
        help="the registers or wires that start in the zero state, such as work,q[2],7,9-12",
    )
    features.add_argument(
        "--clean-inputs",
        action="store_true",
        help="assume that the wires which the file declares constant start with their declared values",
    )
    features.add_argument(
        "--feed-forward",
        action="store_true",
        help="uncompute AND gates on clean qubits by a measurement and a conditional CZ",
    )
    features.add_argument(
        "--fallback",
        action="store_true",
        help="with --error, approximate rotations with clean qubits and measurements, which saves about "
        "half of the T gates",
    )

    circuits = argparse.ArgumentParser(add_help=False, parents=[features])
    circuits.add_argument(
        "--native-toffoli",
        action="store_true",
        help="let ccx and ccz gates stay in the result, for a machine that runs each in one layer",
    )
    circuits.add_argument(
        "--max-cx-ratio",
        type=_ratio,
        default=8.0,
        metavar="R",
        help="let the CX count grow by at most a factor of R, or give none for no limit (default 8)",
    )

    top = argparse.ArgumentParser(
        prog="qiskit-tdepth", description="Lower the T-depth of quantum circuits.", epilog=_LIMITS
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = top.add_subparsers(dest="command")
    commands.add_parser(
        "demo", help="optimize an adder, and print its figures before and after (the default)"
    )
    commands.add_parser(
        "precompile", help="compile and cache the numba kernels now, for example in a container image"
    )

    optimize = commands.add_parser(
        "optimize", parents=[writing, circuits, shared], help="optimize circuit files", epilog=_LIMITS
    )
    optimize.add_argument(
        "inputs",
        nargs="*",
        default=["-"],
        metavar="IN",
        help="OpenQASM 2 or 3, QPY, .qc, .real or Quipper files, folders, or - for stdin (default)",
    )
    optimize.add_argument(
        "--verify", action="store_true", help="read the result back, and check it against the input"
    )
    optimize.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help="with --error, write N random circuits from a mixed approximation to the folder OUT; "
        "run each for one shot, as no single circuit is within the error",
    )
    optimize.add_argument(
        "--seed", type=int, default=0, metavar="K", help="the random seed for --samples (default 0)"
    )

    synth = commands.add_parser(
        "synth", parents=[writing, angles, shared], help="synthesize unitary matrices", epilog=_LIMITS
    )
    synth.add_argument(
        "inputs", nargs="*", default=["-"], metavar="MATRIX.npy", help="NumPy files, or - for stdin (default)"
    )
    synth.add_argument(
        "--method",
        choices=("auto", "paper", "mitm"),
        default="auto",
        help="the method of exact synthesis (default auto); "
        "paper is the published heuristic search, and mitm is meet-in-the-middle",
    )

    bench = commands.add_parser(
        "bench", parents=[shared], help="compare with Qiskit and other optimizers", epilog=_LIMITS
    )
    bench.add_argument(
        "inputs", nargs="*", metavar="FILE", help="circuit files or folders (default: the built-in suite)"
    )
    bench.add_argument(
        "--mqt",
        type=int,
        metavar="QUBITS",
        help="run the algorithms of MQT Bench at about this size, instead of the built-in suite",
    )
    bench.add_argument(
        "--tools",
        metavar="A,B",
        help="the optimizers to run, from tdepth, qiskit-1, qiskit-2, qiskit-3, pyzx, tzap, pytket and nwqec "
        "(default: all installed); also tdepth-fallback, tdepth-mixed and tdepth-both, which report "
        "expected values",
    )
    bench.add_argument(
        "--timeout",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="the time limit for each tool on each circuit (default 60)",
    )
    bench.add_argument(
        "--error",
        type=float,
        default=1e-3,
        metavar="EPS",
        help="the total error within which every tool approximates arbitrary angles (default 1e-3; "
        "0 leaves them uncounted)",
    )
    bench.add_argument("--csv", metavar="FILE", help="save the results to a CSV file")
    bench.add_argument(
        "--json",
        nargs="?",
        const="-",
        metavar="FILE",
        help="save the results to a JSON file; without FILE, print JSON instead of the table",
    )
    bench.add_argument("--plot", metavar="FILE", help="draw the results to a PNG, SVG or PDF file")

    tradeoff = commands.add_parser(
        "tradeoff", parents=[circuits, effort], help="show T-depth against added qubits", epilog=_LIMITS
    )
    tradeoff.add_argument("input", metavar="FILE", help="a circuit file, or - for stdin")
    tradeoff.add_argument(
        "--added",
        type=_integers,
        metavar="K,L",
        help="the numbers of qubits to add (default: 0, 1, 2, 4, ...)",
    )
    tradeoff.add_argument(
        "--mixed",
        action="store_true",
        help="with --error, give the expected figures of a mixed approximation, which draws a random "
        "circuit for each shot",
    )
    tradeoff.add_argument(
        "--front",
        action="store_true",
        help="print the Pareto front of qubits, T-depth and T-count, with the options that give each point",
    )
    tradeoff.add_argument("--json", action="store_true", help="print JSON instead of the table")
    tradeoff.add_argument("--plot", metavar="FILE", help="draw the results to a PNG, SVG or PDF file")

    layers = commands.add_parser(
        "layers",
        parents=[features, effort],
        help="write a circuit as layers of commuting Pauli rotations",
        epilog=_LIMITS,
    )
    layers.add_argument("input", metavar="FILE", help="a circuit file, or - for stdin")
    layers.add_argument(
        "-o", "--output", default="-", metavar="OUT", help="the output file, or - for stdout (default)"
    )
    layers.add_argument(
        "--format",
        choices=("json", "qpy"),
        help="the output format (default: from OUT's extension, or JSON on stdout)",
    )
    layers.add_argument(
        "--ancillas",
        type=int,
        default=0,
        metavar="K",
        help="add K ancilla qubits that start and end in the zero state",
    )
    layers.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop searching after this time, and keep the best result so far",
    )
    layers.add_argument("--verify", action="store_true", help="check the layers against the input")
    return top
