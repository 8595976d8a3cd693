"""Where the build mounts things. The numbers follow the order in the recipe's `component.py`."""

STDLIB = "/python"
APP = "/0"
PACKAGES = "/1"
SHARED_CACHE = "/2"
SCRATCH = "/3"
