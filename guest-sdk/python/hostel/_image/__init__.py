"""Makes a snapshot of the interpreter behave like a Python that was started in the usual way.

The build runs the app's top level with its folders mounted, and every process starts from a copy
of the memory that results. By then the folders are gone, so their files are kept in that memory.
"""

import gc
import os
import sys

from . import files, fresh, missing, overlay, packing, stdlib
from .layout import APP, PACKAGES, SCRATCH, SHARED_CACHE, STDLIB

_packed: dict[str, dict[str, files.Packed]] = {}


def begin() -> None:
    """Call this before the app is imported, so that it binds no name that we replace."""
    # Compiling leaves litter in the heap, which the app's objects can then take the place of.
    _packed[STDLIB] = packing.pack_stdlib(f"{SHARED_CACHE}/stdlib.pack")
    _packed[PACKAGES] = packing.pack_packages(f"{SCRATCH}/packages.pack")
    overlay.install()
    missing.install()
    stdlib.install()
    fresh.watch()


def finish() -> None:
    """Call this last, while the folders can still be read."""
    fresh.stop_watching()
    _packed[APP] = packing.pack_app(f"{SCRATCH}/app.pack")
    while _packed:
        files.mount(*_packed.popitem())

    sys.path[:] = [each for each in sys.path if files.locate(each) and os.access(each, os.F_OK)]
    sys.path_importer_cache.clear()
    sys.dont_write_bytecode = True
    # A collection writes to every object that it visits, which would copy the shared pages.
    gc.collect()
    gc.freeze()
