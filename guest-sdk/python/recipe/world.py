"""Joins the app's WIT world with Hostel's."""

import re
import shutil
from pathlib import Path

from .tools import SDK, BuildError

HOSTEL_WIT = SDK.parent.parent / "wit"
WORLD = "hostel-app"


def wit_source(folder: Path) -> str:
    """Return the WIT files of one package, without their comments."""
    text = "\n".join(path.read_text("utf-8") for path in sorted(folder.glob("*.wit")))
    return re.sub(r"//[^\n]*|/\*.*?\*/", "", text, flags=re.DOTALL)


def join(app: Path, work: Path) -> list[str]:
    """Join the app's world with Hostel's, and return componentize-py's options for the result."""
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

    options = ["--wit-path", str(wit), "--world", WORLD]
    # Fixed names, as the default ones change when the app has an interface called `types` too.
    for name in re.findall(r"\binterface\s+(\S+)", hostel):
        rename = f"hostel:runtime/{name}@{version}=hostel-{name}"
        options += ["--import-interface-name", rename, "--export-interface-name", rename]
    return options
