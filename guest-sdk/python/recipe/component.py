"""Turns an app into a component, with componentize-py."""

import shutil
from pathlib import Path

from . import world
from .tools import GUEST_PYTHON, SDK, BuildError, cached_packages, run, tool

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
    shutil.copytree(SDK / "hostel", work / "lib" / "hostel")
    if (app / "requirements.txt").is_file():
        pure = ("--only-binary=:all:", "--platform=any", f"--python-version={GUEST_PYTHON}")
        packages = cached_packages(app / "requirements.txt", *pure)
        shutil.copytree(packages, work / "lib", dirs_exist_ok=True)
    command = [*tool("requirements.txt", COMPONENTIZE_PY), "--quiet", *world.join(app, work)]
    run(f"the WIT in {app / 'wit'} has errors", *command, "bindings", work / "bindings")
    return command


def build(app: Path, output: Path, work: Path) -> None:
    command = prepare(app, work)
    # A copy, because the interpreter writes its caches beside the modules that it imports.
    ignored = shutil.ignore_patterns(".*", "*.wasm", "__pycache__", "venv", "wit")
    shutil.copytree(app, work / "app", ignore=ignored)
    output.parent.mkdir(parents=True, exist_ok=True)
    partial = output.with_name(f".{output.name}.partial")
    paths = ("--python-path", work / "app", "--python-path", work / "lib")
    componentize = ("componentize", *paths, "--output", partial, "hostel._entry")
    run(f"could not build {app}", *command, *componentize)
    partial.replace(output)
