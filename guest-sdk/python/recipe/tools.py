"""Installs the pinned tools into the user's cache folder, and runs them."""

import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SDK = Path(__file__).resolve().parent.parent
GUEST_PYTHON = "3.14"


class BuildError(Exception):
    """A failure that the author can mend, with the remedy in its message."""


def run(failure: str, *command: str | Path, cwd: Path | None = None) -> None:
    if subprocess.run(command, cwd=cwd, check=False).returncode != 0:
        raise BuildError(failure)


def install(requirements: Path, target: Path) -> None:
    """Install packages into `target`, which appears only once it is whole."""
    target.parent.mkdir(parents=True, exist_ok=True)
    print(f"Installing {requirements} into {target}", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        venv, packages = Path(scratch, "venv"), Path(scratch, "packages")
        no_venv = "Python has no venv module. On Debian or Ubuntu: apt-get install python3-venv"
        run(no_venv, sys.executable, "-m", "venv", venv)
        python = venv / ("Scripts" if os.name == "nt" else "bin") / "python"
        pip = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
        failure = f"pip could not install {requirements}"
        packages.mkdir()
        run(failure, python, *pip, "--target", packages, "-r", requirements)
        if not target.exists():  # Another build may have been quicker.
            packages.rename(target)


def cache_folder(*inputs: bytes) -> Path:
    """Return the place in the user's cache for what is made from `inputs`."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    key = hashlib.sha256(repr((sys.version_info[:2], inputs)).encode()).hexdigest()
    return cache / "hostel" / "tools" / f"python-{key[:16]}"


def tools_folder(requirements: str) -> Path:
    """Return the folder that has one of the SDK's sets of tools, installing them once."""
    target = cache_folder((SDK / requirements).read_bytes())
    if not target.exists():
        install(SDK / requirements, target)
    return target


def tool(requirements: str, code: str) -> list[str]:
    """Return the command that runs `code` with one of the SDK's sets of tools, and nothing else."""
    packages = tools_folder(requirements)
    return [sys.executable, "-ISc", f"import sys; sys.path.append({str(packages)!r})\n{code}"]
