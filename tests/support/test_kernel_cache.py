"""Most tests build a small package of their own around the real decorator, and run it in new processes."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from llvmlite import binding

KERNEL = """
from qiskit_tdepth.algebra.jit import kernel
from .inner.helpers import (
    scaled,
)

@kernel
def answer(value):
    return scaled(value)
"""
HELPERS = """
from qiskit_tdepth.algebra.jit import subroutine
from .. import constants

@subroutine
def scaled(value):
    return value * constants.FACTOR
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "toy" / "inner").mkdir(parents=True)
    files = {"__init__": "", "inner/__init__": "", "main": KERNEL, "inner/helpers": HELPERS}
    for name, text in {**files, "constants": "FACTOR = 2\n"}.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path / "toy"


def run(package, first="", **variables):
    """Return the kernel's answer, and whether it came from the cache."""
    code = f"{first}\nfrom toy.main import answer; print(answer(21), len(answer.stats.cache_hits))"
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", code]
    return tuple(
        map(int, subprocess.check_output(command, cwd=package.parent, env=environment | variables).split())
    )


def test_a_change_two_imports_away_recompiles(package):
    assert [run(package), run(package)] == [(42, 0), (42, 1)]
    stamp = (package / "constants.py").stat()
    (package / "constants.py").write_text("FACTOR = 3\n")
    os.utime(package / "constants.py", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert run(package) == (63, 0)


def test_what_numbas_own_cache_left_is_not_loaded(package):
    run(package, "import numba, qiskit_tdepth.algebra.jit as jit; jit.kernel = numba.njit(cache=True)")
    assert list(package.rglob("*.nbi"))
    (package / "constants.py").write_text("FACTOR = 3\n")
    assert run(package) == (63, 0)


def test_a_damaged_entry_is_rebuilt(package):
    run(package)
    [entry] = package.rglob("*.kernel")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]):
        entry.write_bytes(damaged)
        assert run(package) == (42, 0)
    assert run(package) == (42, 1)


WITH_WHEEL = """
import pathlib, qiskit_tdepth.support.kernels.cache as cache
cache.SHIPPED_FOLDER = pathlib.Path("shipped")
"""


@pytest.fixture
def shipped(package):
    """The package with kernels for a plain processor, as a wheel carries them, and an empty cache."""
    features = binding.get_host_cpu_features()
    baseline = ",".join(f"+{name}" for name in ("64bit", "sse", "sse2", "neon") if features.get(name))
    ship_at_exit = WITH_WHEEL + "import atexit; atexit.register(cache.ship, 'toy')"
    assert run(package, ship_at_exit, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=baseline) == (42, 0)
    for folder in list(package.rglob("__pycache__")):
        shutil.rmtree(folder)
    return package


def test_a_wheels_kernels_serve_until_precompile_replaces_them(shipped):
    assert run(shipped, WITH_WHEEL) == (42, 1)
    assert not list(shipped.rglob("*.kernel"))
    assert run(shipped, WITH_WHEEL + "cache.KernelCache.uses_shipped = False") == (42, 0)
    which = WITH_WHEEL + "from toy.main import answer; import numba\n"
    which += "code = answer._cache.code((numba.int64,))\n"
    which += "assert next(pathlib.Path('toy').rglob('*.kernel')).read_bytes().endswith(code)"
    assert run(shipped, which) == (42, 1)


@pytest.mark.parametrize("change", ["source", "processor", "numba", "llvmlite", "python"])
def test_a_wheels_kernels_are_not_loaded_where_they_do_not_fit(shipped, change):
    first = WITH_WHEEL
    variables = {}
    if change == "source":
        (shipped / "constants.py").write_text("FACTOR = 3\n")
    elif change == "processor":
        variables = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "+64bit,+sse"}
    elif change == "python":
        first += "import sys; sys.abiflags = 'other'"
    else:
        first += f"import {change}; {change}.__version__ += '.1'"
    assert run(shipped, first, **variables) == (63 if change == "source" else 42, 0)


#: Permissions do not bind root, so this refuses the writing itself in the folders that match.
READ_ONLY = """
import tempfile
def refuse(dir, real=tempfile.TemporaryFile):
    if {pattern!r} in str(dir):
        raise PermissionError(dir)
    return real(dir=dir)
tempfile.TemporaryFile = refuse
"""


def test_kernels_are_read_from_folders_that_are_not_writable(package, tmp_path):
    home = {"XDG_CACHE_HOME": str(tmp_path / "home")}
    assert run(package, **home) == (42, 0)
    read_only_package = READ_ONLY.format(pattern="__pycache__")
    assert run(package, read_only_package, **home) == (42, 1)
    # The entry beside the package is now out of date. The new one goes to the named folder.
    (package / "constants.py").write_text("FACTOR = 3\n")
    named = home | {"NUMBA_CACHE_DIR": str(tmp_path / "named")}
    assert run(package, read_only_package, **named) == (63, 0)
    assert run(package, READ_ONLY.format(pattern=""), **named) == (63, 1)


#: Changes to numba's private parts that leave numba itself working, and whether kernels are still kept.
CHANGED_NUMBA = {
    "no class of libraries": ("import sys; sys.modules['numba.core.codegen'] = None", True),
    "libraries that fail": (
        "import qiskit_tdepth.support.kernels.pipelines as own\n"
        "own._KernelLibrary._optimize_final_module = lambda self: self._codegen._gone()",
        True,
    ),
    "no lock and no options": (
        "import qiskit_tdepth.support.kernels.internals as own, numba.core.cpu as cpu\n"
        "del cpu.CPUTargetOptions; own.compiler_lock = lambda: None",
        True,
    ),
    "no processor": ("import numba.core.codegen as own; del own.CPUCodegen.magic_tuple", False),
    "other arguments to load": (
        "import numba.core.compiler as own; own.CompileResult._rebuild = lambda: None",
        False,
    ),
}


@pytest.mark.parametrize("change", CHANGED_NUMBA)
def test_kernels_work_when_numbas_private_parts_have_changed(package, change):
    code, is_kept = CHANGED_NUMBA[change]
    # The second kernel of one function stands for a later process.
    first = f"import numba\n{code}\nimport importlib, toy.main\n"
    first += "assert toy.main.answer(1) == 2; importlib.reload(toy.main)"
    assert run(package, first) == (42, is_kept)


def test_the_quicker_compiler_works_with_this_numba():
    from qiskit_tdepth.support.kernels import internals, pipelines

    assert pipelines._libraries_work()
    options = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True, "forceinline": True}
    assert internals.accepted_options(options | {"gone": True}) == options


def test_the_list_of_kernels_is_up_to_date():
    code = (
        "import json; from qiskit_tdepth.cli.precompiling import listed, needed_kernels\n"
        "print(json.dumps([needed_kernels(), listed()]))"
    )
    needed, listed = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert needed
    assert [entry for entry in needed if entry not in listed] == [], (
        "run python -m qiskit_tdepth.cli.precompiling"
    )


@pytest.mark.parametrize(
    ("first", "notices"),
    [("sys.stderr.isatty = lambda: True", 1), ("sys.modules['ipykernel'] = sys", 1), ("", 0)],
    ids=["terminal", "notebook", "pipe"],
)
def test_compiling_is_announced_once_to_anyone_who_watches(tmp_path, first, notices):
    code = f"""if 1:
        import sys
        from qiskit_tdepth.algebra.gate_codes import T
        from qiskit_tdepth.support.kernels import cache, compiling, folders
        cache.cache_folders = lambda source: folders.cache_folders(source)[:1]
        from qiskit_tdepth.gate_lists.gates import gate_list, t_depth
        from qiskit_tdepth.rotations.extraction import extract
        cache.KernelCache.uses_shipped = False
        compiling._start_helpers = lambda everything: None
        {first}
        gates = gate_list([(T, 0, 0)])
        print(t_depth(gates), extract(gates, 1).body.size)"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for expected in (notices, 0):  # the second process finds the kernels
        done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
        assert done.stdout.split() == ["1", "1"], done.stderr
        assert done.stderr.count("qiskit-tdepth precompile") == expected
