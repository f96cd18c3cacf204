"""Run the ``qiskit-tdepth`` command when the package is started as ``python -m qiskit_tdepth``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
