"""Runs the linter and the type checker."""

import os
from pathlib import Path

from .component import prepare
from .tools import GUEST_PYTHON, SDK, cached_packages, run, tool


def check(app: Path, work: Path) -> None:
    """Run ruff and mypy on the app and on the SDK."""
    prepare(app, work)
    ruff = cached_packages(SDK / "requirements-check.txt") / "bin" / "ruff"
    options = ("--quiet", "--no-cache", "--config", SDK / "ruff.toml", app, SDK)
    run("ruff found faults", ruff, "check", *options)
    run("ruff would format these files", ruff, "format", "--diff", *options)

    os.environ["MYPYPATH"] = os.pathsep.join(str(work / each) for each in ("lib", "bindings"))
    mypy = tool("requirements-check.txt", "import mypy.main; mypy.main.main()")
    mypy += ["--strict", "--follow-imports=silent", "--no-error-summary", "--config-file="]
    mypy += [f"--python-version={GUEST_PYTHON}", f"--cache-dir={work / 'mypy'}"]
    run("mypy found faults", *mypy, app, work / "lib" / "hostel", SDK / "build.py")
