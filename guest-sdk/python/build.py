"""Build a Python app into a Hostel component.

The app is a folder with an app.py, and may have a wit/ folder with one world and a requirements.txt
of pure-Python packages. The pinned tools are installed into the user's cache folder on first use.
Scratch files go to build/ in $HOSTEL_SCRATCH, which defaults to .hostel/ in the app.
"""

import argparse
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SDK = Path(__file__).resolve().parent
HOSTEL_WIT = SDK.parent.parent / "wit"
WORLD = "hostel-app"
GUEST_PYTHON = "3.14"

# Its own launcher would wrap every error in a traceback of itself, and then repeat the app's.
COMPONENTIZE_PY = r"""import componentize_py
try:
    componentize_py.script()
except AssertionError as error:
    if function := str(error).partition("called trapping stub: ")[2]:
        sys.exit(f"Top-level code runs when the app is built, and cannot call {function}.")
    sys.exit(str(error).partition("\n\n\nCaused by:")[0])
"""


class BuildError(Exception):
    """A failure that the author can mend, with the remedy in its message."""


def run(failure: str, *command: str | Path, cwd: Path | None = None) -> None:
    if subprocess.run(command, cwd=cwd, check=False).returncode != 0:
        raise BuildError(failure)


def install(requirements: Path, target: Path, *options: str) -> None:
    """Install packages into `target`, which appears only once it is whole."""
    target.parent.mkdir(parents=True, exist_ok=True)
    print(f"Installing {requirements} into {target}", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        venv, packages = Path(scratch, "venv"), Path(scratch, "packages")
        no_venv = "Python has no venv module. On Debian or Ubuntu: apt-get install python3-venv"
        run(no_venv, sys.executable, "-m", "venv", venv)
        python = venv / ("Scripts" if os.name == "nt" else "bin") / "python"
        pip = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *options)
        failure = f"pip could not install {requirements}"
        packages.mkdir()
        run(failure, python, *pip, "--target", packages, "-r", requirements)
        if not target.exists():  # Another build may have been quicker.
            packages.rename(target)


def cached_packages(requirements: Path, *options: str) -> Path:
    """Return a folder that has the packages of a requirements file, installing them once."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    key = requirements.read_bytes() + repr((sys.version_info[:2], options)).encode()
    target = cache / "hostel" / "tools" / f"python-{hashlib.sha256(key).hexdigest()[:16]}"
    if not target.exists():
        install(requirements, target, *options)
    return target


def tool(requirements: str, code: str) -> list[str]:
    """Return the command that runs `code` with one of the SDK's sets of tools, and nothing else."""
    packages = cached_packages(SDK / requirements)
    return [sys.executable, "-ISc", f"import sys; sys.path.append({str(packages)!r})\n{code}"]


def wit_source(folder: Path) -> str:
    """Return the WIT files of one package, without their comments."""
    text = "\n".join(path.read_text("utf-8") for path in sorted(folder.glob("*.wit")))
    return re.sub(r"//[^\n]*|/\*.*?\*/", "", text, flags=re.DOTALL)


def componentize_py(app: Path, work: Path) -> list[str]:
    """Join the app's world with Hostel's, and return the command that targets the result."""
    own, wit = app / "wit", work / "wit"
    hostel = wit_source(HOSTEL_WIT)
    version = re.findall(r"package hostel:runtime@(\S+);", hostel)[0]
    includes = f"include hostel:runtime/app@{version};"
    if own.is_dir():
        worlds = re.findall(r"\bworld\s+(\S+?)\s*\{", wit_source(own))
        if len(worlds) != 1:
            raise BuildError(
                f"{own} has {len(worlds)} worlds. It needs one, with the app's imports and exports."
            )
        shutil.copytree(own, wit)
        world = f"world {WORLD} {{ {includes} include {worlds[0]}; }}"
    else:
        world = f"package hostel:guest; world {WORLD} {{ {includes} }}"
    shutil.copytree(HOSTEL_WIT, wit / "deps" / "hostel-runtime", dirs_exist_ok=True)
    (wit / f"{WORLD}.wit").write_text(world)

    command = tool("requirements.txt", COMPONENTIZE_PY)
    command += ["--quiet", "--wit-path", str(wit), "--world", WORLD]
    # Fixed names, as the default ones change when the app has an interface called `types` too.
    for name in re.findall(r"\binterface\s+(\S+)", hostel):
        rename = f"hostel:runtime/{name}@{version}=hostel-{name}"
        command += ["--import-interface-name", rename, "--export-interface-name", rename]
    return command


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
    command = componentize_py(app, work)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("app", type=Path, help="the app's folder")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("output", type=Path, nargs="?", help="the component to write")
    action.add_argument("--check", action="store_true", help="run ruff and mypy instead")
    args = parser.parse_args()

    app = args.app.resolve()
    work = Path(os.environ.get("HOSTEL_SCRATCH") or app / ".hostel").resolve() / "build"
    os.environ["RUST_BACKTRACE"] = "0"  # It would bury the app's own traceback.
    try:
        if args.check:
            check(app, work)
        else:
            build(app, args.output.resolve(), work)
    except (BuildError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
