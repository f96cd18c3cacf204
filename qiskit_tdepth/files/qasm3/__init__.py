"""Read and write OpenQASM 3.

``reading.py`` lists the steps of reading. The reference parser makes a syntax tree. ``interpreter.py``
evaluates every part of the tree that is known before the circuit runs, and records the operations as the
plain data of ``program.py``. ``building.py`` makes a circuit of that data only if it is within the size
limits. ``writing.py`` writes a circuit as text.
"""
