"""Runs the linter and the type checker."""

import os
from pathlib import Path

from .component import prepare
from .tools import GUEST_PYTHON, SDK, run, tool, tools_folder


def lint(*folders: Path, annotated: bool = True) -> None:
    """Run ruff. Tests need not be `annotated`."""
    ruff = tools_folder("requirements-check.txt") / "bin" / "ruff"
    options: list[str | Path] = ["--quiet", "--no-cache", "--config", SDK / "ruff.toml", *folders]
    rules = () if annotated else ("--ignore=ANN",)
    run("ruff found faults", ruff, "check", *rules, *options)
    run("ruff would format these files", ruff, "format", "--diff", *options)


def check(app: Path, work: Path) -> None:
    """Run ruff and mypy on the app and on the SDK."""
    prepare(app, work)
    lint(app, SDK)

    # On `sys.path`, mypy takes them for installed packages, and trusts only those that have types.
    libraries = [str(work / "lib"), str(tools_folder("requirements.txt"))]
    os.environ["MYPYPATH"] = str(work / "bindings")
    mypy = tool(
        "requirements-check.txt", f"sys.path += {libraries}; import mypy.main as m; m.main()"
    )
    mypy += ["--disable-error-code=import-untyped"]
    mypy += ["--strict", "--follow-imports=silent", "--no-error-summary", "--config-file="]
    mypy += [f"--python-version={GUEST_PYTHON}", f"--cache-dir={work / 'mypy'}"]
    run("mypy found faults", *mypy, app, SDK / "hostel", SDK / "build.py", SDK / "recipe")
