"""Makes a snapshot of the interpreter behave like a Python that was started in the usual way.

The build runs the app's top level with its folders mounted, and every process starts from a copy
of the memory that results. By then the folders are gone, so their files are kept in that memory.
"""

import _thread
import gc
import os
import sys
import threading

from . import files, fresh, gaps, missing, overlay, packing
from .layout import APP, PACKAGES, SCRATCH, SHARED_CACHE, STDLIB

_BUILD_ONLY_PATHS = [each for each in sys.path if each not in (STDLIB, APP, PACKAGES)]


def begin() -> None:
    """Call this before the app is imported, so that it binds no name that we replace."""
    # Compiling leaves litter in the heap, which the app's objects can then take the place of.
    files.mount(STDLIB, packing.pack_stdlib(f"{SHARED_CACHE}/stdlib.pack"))
    files.mount(PACKAGES, packing.pack_packages(f"{SCRATCH}/packages.pack"))
    sys.dont_write_bytecode = True
    overlay.install()
    missing.install()
    for module in (os, _thread, threading):
        gaps.adapt(module)
    fresh.watch()


def finish() -> None:
    """Call this last, while the folders can still be read."""
    fresh.stop_watching()
    files.mount(APP, packing.pack_app(f"{SCRATCH}/app.pack"))
    files.is_building = False

    sys.path[:] = [each for each in sys.path if each not in _BUILD_ONLY_PATHS]
    sys.path_importer_cache.clear()
    # A collection writes to every object that it visits, which would copy the shared pages.
    gc.collect()
    gc.freeze()
