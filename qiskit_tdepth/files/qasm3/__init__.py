"""OpenQASM 3.

``reading.py`` lists the steps of reading. The reference parser makes a syntax tree. ``interpreter.py`` runs
all of the tree that is known before the circuit runs, and leaves the plain data of ``program.py``. Only when
that is within the size limits does ``building.py`` make a circuit of it. ``writing.py`` writes.
"""
