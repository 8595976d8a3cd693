"""Installs an app's requirements as pure Python, and says so when that costs something.

The newest versions are installed first, native or not. Packages that need their native code are
then held to pure wheels, and pip tries again. What it has to give up shows in the difference.
"""

import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePath

from . import native
from .tools import BuildError, cache_folder, tool

RECIPE = Path(__file__).resolve().parent
_REMEDY = "An app can run only Python. Use another package, or pin a version that is pure Python."


@dataclass
class _Package:
    version: str
    requires: set[str]
    is_requested: bool
    is_from_source: bool
    needed_extension: str | None


_Packages = dict[str, _Package]


class _PipError(BuildError):
    pass


def installed(requirements: Path) -> Path:
    """Return a folder with the packages, installing them once and repeating the warnings."""
    steps = [RECIPE / name for name in ("packages.py", "native.py", "guest_pip.py")]
    folder = cache_folder(*(file.read_bytes() for file in [*steps, *_included(requirements, [])]))
    if not folder.exists():
        print(f"Installing {requirements} into {folder}", file=sys.stderr)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch, "draft")
            warnings = _install(requirements, draft / "lib")
            (draft / "warnings").write_text("".join(f"warning: {it}\n" for it in warnings), "utf-8")
            if not folder.exists():  # Another build may have been quicker.
                draft.rename(folder)
    sys.stderr.write((folder / "warnings").read_text("utf-8"))
    return folder / "lib"


def _included(file: Path, seen: list[Path]) -> list[Path]:
    """Add to `seen` a requirements file, and those that it takes in with `-r` or `-c`."""
    if file.is_file() and file.resolve() not in seen:
        seen.append(file.resolve())
        pattern = r"^\s*(?:-r|-c|--requirement|--constraint)[\s=]*(\S+)"
        for name in re.findall(pattern, file.read_text("utf-8", "replace"), re.MULTILINE):
            _included(file.parent / name, seen)
    return seen


def _install(requirements: Path, target: Path) -> list[str]:
    """Fill `target`, and return warnings."""
    try:
        newest = _pip(requirements, target, {})
    except _PipError as failure:
        return _install_from_wheels(requirements, target, failure)

    # Without this, pip would look for a way out by building ever older releases.
    options = ["--only-binary=:all:"]
    options += [f"--no-binary={name}" for name, it in newest.items() if it.is_from_source]
    refused: _Packages = {}
    chosen = newest
    while unusable := {name: it for name, it in chosen.items() if it.needed_extension}:
        try:
            if unusable.keys() <= refused.keys():  # It is named by its file or address.
                raise _PipError
            refused = {**unusable, **refused}
            chosen = _pip(requirements, target, refused, *options)
        except _PipError:
            causes = [_cause(name, newest) for name, it in newest.items() if it.needed_extension]
            raise BuildError("\n".join([*causes, _REMEDY])) from None
    return _held_back(newest, chosen)


def _install_from_wheels(requirements: Path, target: Path, failure: _PipError) -> list[str]:
    """After a source package has failed to build, see whether older pure wheels will do."""
    try:
        chosen = _pip(requirements, target, {}, "--only-binary=:all:")
    except _PipError:
        chosen = None
    if chosen is None or any(it.needed_extension for it in chosen.values()):
        raise BuildError(
            f"pip could not install {requirements}:\n{failure}\n"
            f"If it failed to build a package, that one is likely to have native code. {_REMEDY}"
        )
    versions = ", ".join(f"{name} {it.version}" for name, it in chosen.items())
    return [f"the newest releases failed to install, so some are older: {versions}\n{failure}"]


def _pip(requirements: Path, target: Path, pure_only: _Packages, *options: str) -> _Packages:
    """Install into an emptied `target`, and strip the result of its native code."""
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    script = f"import runpy; runpy.run_path({str(RECIPE / 'guest_pip.py')!r})"
    command = [*tool("requirements.txt", script), ",".join(pure_only), "install", "--quiet"]
    command += ["--disable-pip-version-check", "--root-user-action=ignore", "--no-compile"]
    command += ["--no-warn-conflicts", "--report=-", f"--target={target}", *options]
    pip = subprocess.run(
        [*command, "-r", requirements], capture_output=True, encoding="utf-8", check=False
    )
    if pip.returncode != 0:
        raise _PipError(pip.stderr.strip())
    sys.stderr.write(pip.stderr)
    shutil.rmtree(target / "bin", ignore_errors=True)

    packages = {}
    for item in json.loads(pip.stdout)["install"] if pip.stdout.strip() else []:
        name, version = _canonical(item["metadata"]["name"]), item["metadata"]["version"]
        (distribution,) = importlib.metadata.distributions(name=name, path=[str(target)])
        files = [PurePath(file) for file in distribution.files or [] if file.parts[0] != ".."]
        url, needed_extension = item["download_info"]["url"], None
        if not url.endswith("-any.whl"):
            needed_extension = native.needed_extension(target, files)
            native.strip(target, files, f"{name} {version}")
        packages[name] = _Package(
            version=version,
            requires={_canonical(line) for line in distribution.requires or []},
            is_requested=item["requested"],
            is_from_source=not url.endswith(".whl"),
            needed_extension=needed_extension,
        )
    return dict(sorted(packages.items()))


def _canonical(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def _chains(start: str, packages: _Packages) -> dict[str, list[str]]:
    """Return `start` and all that it depends on, each with a shortest way there."""
    chains, queue = {start: [start]}, [start]
    for name in queue:
        for required in sorted(packages[name].requires & packages.keys() - chains.keys()):
            chains[required] = [*chains[name], required]
            queue.append(required)
    return chains


def _cause(name: str, packages: _Packages) -> str:
    """Say how the app comes to need the native package `name`."""
    ways = (_chains(root, packages).get(name) for root, it in packages.items() if it.is_requested)
    return _describe(min(filter(None, ways), key=len, default=[name]), packages)


def _describe(chain: list[str], packages: _Packages) -> str:
    needs = "".join(f"{name} {packages[name].version} needs " for name in chain[:1])
    needs += "".join(f"{name} {packages[name].version}, which needs " for name in chain[1:])
    return f"{needs}native code ({packages[chain[-1]].needed_extension})."


def _held_back(newest: _Packages, chosen: _Packages) -> list[str]:
    warnings = []
    for name, package in chosen.items():
        if name in newest and package.version != newest[name].version:
            chains = [
                it for it in _chains(name, newest).values() if newest[it[-1]].needed_extension
            ]
            reason = _describe(chains[0], newest) if chains else "another held package needs that."
            warnings.append(
                f"{name} is held back to the older {package.version}, because {reason} "
                f"Do without it, or accept that with {name}=={package.version} in requirements.txt."
            )
    return warnings
