"""Every public module of the standard library either imports, or says why it cannot."""

import functools
import importlib
import importlib.util
import pkgutil
import re
import sys

from . import raises, same

WINDOWS = "msvcrt nt winreg winsound"
UNIX = "fcntl grp pty pwd readline resource syslog termios tty"
SCREENS = "antigravity curses idlelib tkinter turtle turtledemo"
OTHERS = "bz2 ctypes ensurepip lzma pydoc_data venv"
IMPOSSIBLE = f"{WINDOWS} {UNIX} {SCREENS} {OTHERS}".split()
IMPOSSIBLE += ["compression.bz2", "compression.lzma", "compression.zstd", "encodings.bz2_codec"]
IMPOSSIBLE += ["asyncio.tools", "concurrent.futures.interpreter", "concurrent.interpreters"]
IMPOSSIBLE += ["dbm.gnu", "dbm.ndbm"]
STARTING_PROCESSES = "forkserver resource_tracker shared_memory sharedctypes"
IMPOSSIBLE += [f"multiprocessing.{name}" for name in STARTING_PROCESSES.split()]
# Programs, and modules that only other systems have a use for.
NOT_FOR_IMPORT = re.compile(r"__main__|mbcs|oem|popen_|synchronize|windows_")


def import_whole(name: str) -> None:
    if name in IMPOSSIBLE:
        with raises(ModuleNotFoundError, "': "):
            importlib.import_module(name)
        return
    module = importlib.import_module(name)
    for part in pkgutil.iter_modules(getattr(module, "__path__", []), f"{name}."):
        if not NOT_FOR_IMPORT.search(part.name):
            import_whole(part.name)


for each in sorted(sys.stdlib_module_names):
    if not each.startswith("_"):
        globals()[f"check_{each}"] = functools.partial(import_whole, each)


def check_asking_for_a_missing_module() -> None:
    same(importlib.util.find_spec("fcntl"), None)


def check_native_part_of_a_package() -> None:
    with raises(ModuleNotFoundError, "native code of pyyaml"):
        importlib.import_module("yaml._yaml")
