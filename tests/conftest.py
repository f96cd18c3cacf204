import os
import signal

from hypothesis import HealthCheck, settings

# Seeded, so every run tries the same cases. HYPOTHESIS_PROFILE=long tries many fresh ones.
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **_common)
settings.register_profile("brief", max_examples=10, derandomize=True, **_common)
settings.register_profile("long", max_examples=600, **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# A shell's background job ignores Ctrl-C, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
