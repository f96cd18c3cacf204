"""The examples in the manual and in the docstrings run, and the reference is complete."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import qiskit_tdepth
from qiskit_tdepth import benchmark, errors

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
#: A block of code, and the block of text that it must print, if one follows.
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def documented_objects():
    """Return everything that the API reference lists, by its full name."""
    found = {}
    for line in (ROOT / "docs" / "reference" / "api.md").read_text().splitlines():
        if line.startswith(".. currentmodule::"):
            current = line.split()[-1]
        elif entry := re.fullmatch(r"   ~?([\w.]+)", line):
            module, _, name = f"{current}.{entry[1]}".rpartition(".")
            found[f"{module}.{name}"] = getattr(import_module(module), name)
    return found


def arguments_of(documented):
    """List a function's arguments, or a class's own arguments or fields. Users construct no ``Mixture``."""
    if not inspect.isclass(documented):
        return list(inspect.signature(documented).parameters)
    if "__init__" in vars(documented) and documented is not qiskit_tdepth.Mixture:
        return list(inspect.signature(documented.__init__).parameters)[1:]
    return getattr(documented, "_fields", ())


DOCUMENTED = documented_objects()


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=name_of)
def test_the_examples_of_a_page_print_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, shown in EXAMPLE.findall(page.read_text()):
        exec(compile(code, name_of(page), "exec"), names)
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"{code}\nprints\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_of_a_page_work_in_the_repository(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_public_name_is_in_the_reference():
    public = [getattr(module, name) for module in (qiskit_tdepth, benchmark) for name in module.__all__]
    public += [member for member in vars(errors).values() if inspect.isclass(member)]
    assert [each for each in public if each not in DOCUMENTED.values()] == []


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_describes_each_argument_and_has_an_example_that_runs(name):
    documented = DOCUMENTED[name]
    text = inspect.getdoc(documented)
    for argument in arguments_of(documented):
        assert re.search(rf"^    \**{argument}: ", text, re.MULTILINE), argument
    assert "Returns:" in text or inspect.isclass(documented)
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    results = doctest.DocTestRunner(optionflags=FLAGS).run(examples)
    assert results.attempted and not results.failed
