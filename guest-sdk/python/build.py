"""Build a Python app into a Hostel component.

The app is a folder with an app.py, and may have a wit/ folder with one world and a requirements.txt
of pure-Python packages. The pinned tools are installed into the user's cache folder on first use.
Scratch files go to build/ in $HOSTEL_SCRATCH, which defaults to .hostel/ in the app.
"""

import argparse
import os
import sys
from pathlib import Path

sys.dont_write_bytecode = True  # The SDK's folder is not ours to write in.

from recipe.component import build  # noqa: E402
from recipe.lint import check, lint  # noqa: E402
from recipe.tools import BuildError  # noqa: E402


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("app", type=Path, help="the app's folder")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("output", type=Path, nargs="?", help="the component to write")
    action.add_argument("--check", action="store_true", help="run ruff and mypy instead")
    action.add_argument("--lint", action="store_true", help="run only ruff, on any folder")
    args = parser.parse_args()

    app = args.app.resolve()
    work = Path(os.environ.get("HOSTEL_SCRATCH") or app / ".hostel").resolve() / "build"
    os.environ["RUST_BACKTRACE"] = "0"  # It would bury the app's own traceback.
    try:
        if args.check:
            check(app, work)
        elif args.lint:
            lint(app, annotated=False)
        else:
            build(app, args.output.resolve(), work)
    except (BuildError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
