"""Turns an app into a component, with componentize-py."""

import os
import shutil
import sys
from pathlib import Path

from . import packages, world
from .tools import SDK, BuildError, cache_folder, run, tool, tools_folder

# Its own launcher would wrap every error in a traceback of itself, and then repeat the app's.
COMPONENTIZE_PY = r"""import componentize_py
try:
    componentize_py.script()
except AssertionError as error:
    if function := str(error).partition("called trapping stub: ")[2]:
        sys.exit(f"Top-level code runs when the app is built, and cannot call {function}.")
    sys.exit(str(error).partition("\n\n\nCaused by:")[0])
"""


def prepare(app: Path, work: Path) -> list[str]:
    """Fill `work/lib` with all that the app can import, for the build and for editors."""
    if not (app / "app.py").is_file():
        raise BuildError(f"{app} has no app.py, which is where a Python app's classes go.")
    for stale in ("wit", "lib", "bindings", "app"):
        shutil.rmtree(work / stale, ignore_errors=True)
    lib = work / "lib"
    shutil.copytree(SDK / "hostel", lib / "hostel")
    if (app / "requirements.txt").is_file():
        shutil.copytree(packages.installed(app / "requirements.txt"), lib, dirs_exist_ok=True)
    if not (lib / "tzdata").exists():  # `zoneinfo` turns to it, as there is no /usr/share.
        shutil.copytree(tools_folder("requirements.txt") / "tzdata", lib / "tzdata")
    command = [*tool("requirements.txt", COMPONENTIZE_PY), "--quiet"]
    command += world.join(app, work, command)
    run(f"the WIT in {app / 'wit'} has errors", *command, "bindings", work / "bindings")
    return command


def not_of_the_app(folder: str, names: list[str]) -> set[str]:
    """Pick what is neither the app's code nor its data, for `copytree` to leave behind."""
    patterns = (".*", "*.wasm", "*.scenario", "__pycache__", "node_modules", "venv", "wit")
    ignored = shutil.ignore_patterns(*patterns)(folder, names)
    return ignored | {name for name in names if Path(folder, name, "pyvenv.cfg").exists()}


def shared_cache() -> Path:
    """Return the folder in which builds keep the compiled standard library for each other."""
    inputs = (SDK / "requirements.txt", SDK / "hostel" / "_image" / "packing.py")
    folder = cache_folder(*(file.read_bytes() for file in inputs))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def guest_scratch(environment: Path) -> Path:
    """Return a folder that the guest can write in while it is built.

    componentize-py mounts the packages of the active environment, or else the system's. An
    environment of our own keeps those out of the app.
    """
    os.environ["VIRTUAL_ENV"] = str(environment)
    folder = environment / "lib" / "site-packages"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def build(app: Path, output: Path, work: Path) -> None:
    command = prepare(app, work)
    # A copy, because the interpreter writes its caches beside the modules that it imports.
    shutil.copytree(app, work / "app", ignore=not_of_the_app)
    output.parent.mkdir(parents=True, exist_ok=True)
    partial = output.with_name(f".{output.name}.partial")
    shared = shared_cache()
    scratch = guest_scratch(work / shared.name)
    # The guest knows these by their positions: see hostel/_image/layout.py.
    paths = [f"--python-path={folder}" for folder in (work / "app", work / "lib", shared)]
    componentize = ("componentize", *paths, f"--output={partial}", "hostel._entry")
    # Compiling the standard library litters the snapshot, so a build that does it is repeated.
    try:
        for _ in range(1 if any(shared.glob("*.pack")) else 2):
            (scratch / "warnings").write_text("")
            run(f"could not build {app}", *command, *componentize)
    finally:
        sys.stderr.write((scratch / "warnings").read_text("utf-8"))
    partial.replace(output)
