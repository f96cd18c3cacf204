"""The steps that every call takes. Read ``steps.py`` first."""
