"""Name the files that ``--samples`` writes, and refuse a folder that holds samples of an earlier run."""

import os
import re
from pathlib import Path

from ..files.limits import fault
from ..files.writing import check_writable
from .conversion import Job


def sample_paths(job: Job, count: int) -> list[str]:
    """Return the path of each of a job's samples."""
    path = Path(job.output)
    digits = len(str(count - 1))
    return [
        str(path.with_name(f"{path.stem}_sample_{number:0{digits}}{path.suffix}")) for number in range(count)
    ]


def check_no_stale_samples(count: int, job: Job) -> None:
    """Refuse a folder with samples of the same name that this run would not replace.

    They would pass for a part of the new mixture. They are not deleted, since nothing shows who wrote them.
    """
    path = Path(job.output)
    paths = sample_paths(job, count)
    check_writable(paths[0])
    replaced = {Path(own).name for own in paths}
    pattern = re.compile(rf"{re.escape(path.stem)}_sample_\d+\.\w+")
    if stale := [
        name for name in os.listdir(path.parent) if pattern.fullmatch(name) and name not in replaced
    ]:
        cause = f"the folder holds samples of an earlier run, such as {min(stale)}"
        raise fault(str(path.parent), None, f"{cause}; remove them or choose another folder")
