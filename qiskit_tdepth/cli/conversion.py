"""Process the input files of the ``optimize`` and ``synth`` commands.

Each input is one job, which is read, handed to the command's function, and written with a summary. An input
that fails is reported, and the others go on.
"""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..api.batch import completed_jobs
from ..errors import CircuitFileError, OptionError
from ..files.limits import fault
from ..files.reading import display_name
from ..files.standard_output import write_stdout
from ..files.writing import SUFFIXES, check_writable, output_format, write_files
from .executors import executor_for
from .terminal import progress_bar, say


class Job(NamedTuple):
    """An input, its name, and where and how its result is written."""

    item: Any
    name: str
    output: str
    kind: str


class Outcome(NamedTuple):
    """What to write, by path if it is several files, and what to say in text, as JSON, and in notes."""

    data: bytes | dict[str, bytes]
    summary: str
    facts: dict[str, Any]
    notes: list[str | None]


def _destinations(arguments: Namespace, paths: list[str], to_folder: bool) -> list[Path | None]:
    """Return each input's output path without its suffix if the output is a folder, and otherwise None."""
    if (
        len(paths) == 1
        and not to_folder
        and not os.path.isdir(arguments.output or "-")
        and not os.path.isdir(arguments.inputs[0])
    ):
        check_writable(arguments.output or "-")
        return [None]
    if arguments.output in (None, "-"):
        raise OptionError("several inputs need -o FOLDER")
    stems = [Path(path).stem for path in paths]
    if clash := next((path for path, stem in zip(paths, stems) if stems.count(stem) > 1), None):
        raise fault(clash, None, "another input has the same name, so their outputs would collide")
    try:
        Path(arguments.output).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise fault(arguments.output, None, f"cannot make the folder: {error.strerror}") from None
    return [Path(arguments.output, stem) for stem in stems]


def convert(
    arguments: Namespace,
    paths: list[str],
    read: Callable[[str], tuple[Any, str]],
    work: Callable[[Job], Outcome],
    to_folder: bool = False,
    check: Callable[[Job], None] | None = None,
) -> int:
    """Read, work on and write each input. A bad one is reported, and the rest go on.

    ``check`` may refuse a job before any work starts. It runs in this process, which sees the output folder.
    """
    jobs = []
    written = 0
    for path, stem in zip(paths, _destinations(arguments, paths, to_folder)):
        try:
            item, source = read(path)
            output = "-" if stem else arguments.output or "-"
            kind = arguments.format or output_format(output, source)
            job = Job(item, display_name(path), f"{stem}{SUFFIXES[kind]}" if stem else output, kind)
            if check:
                check(job)
        except CircuitFileError as error:
            say(f"error: {error}")
        else:
            jobs.append(job)
    with (
        executor_for(arguments.jobs, arguments.scheduler) as executor,
        progress_bar(len(jobs), "file") as bar,
    ):
        for index, outcome in completed_jobs(work, jobs, executor):
            bar.update()
            written += _deliver(jobs[index], outcome, arguments.json)
    return written < len(paths)


def _deliver(job: Job, outcome: Outcome | Exception, as_json: bool) -> bool:
    """Write a result and its summary, and tell whether that went well."""
    try:
        if isinstance(outcome, Exception):
            raise outcome if isinstance(outcome, CircuitFileError) else fault(job.name, None, str(outcome))
        write_files(outcome.data if isinstance(outcome.data, dict) else {job.output: outcome.data})
    except CircuitFileError as error:
        say(f"error: {error}")
        return False
    notes = [note for note in outcome.notes if note]
    if as_json:
        facts = {"input": job.name, "output": job.output, **outcome.facts, "note": "; ".join(notes) or None}
        if job.output == "-":
            print(json.dumps(facts), file=sys.stderr, flush=True)
        else:
            write_stdout(json.dumps(facts) + "\n")
    else:
        say(f"{job.name}: {outcome.summary}")
        for note in notes:
            say(f"note: {note}")
    return True
