"""Read and write circuit and matrix files, for the command line and the benchmarks.

``reading.py`` and ``writing.py`` choose the format and call its reader or writer. ``limits.py`` holds the
size limits that every reader enforces.
"""
