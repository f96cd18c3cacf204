"""Hold the steps that every call takes to optimize a circuit. Read ``steps.py`` first."""
