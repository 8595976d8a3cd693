"""What the Python recipe installs, and what it says, for packages that are made up here.

Run with: python3 -B -m unittest discover -s tests/recipes
"""

import contextlib
import io
import sys
import tempfile
import unittest
import zipfile
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "guest-sdk" / "python"))

from recipe import packages
from recipe.tools import BuildError

PURE = "py3-none-any"
NATIVE = "cp314-cp314-manylinux2014_x86_64"
SO = ".cpython-314-x86_64-linux-gnu.so"
GUARDED = "try:\n    from . import {}\nexcept ImportError:\n    {}\n"


class Requirements(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def publish(self, release: str, tag: str, files: dict[str, str], *requires: str) -> Path:
        name, version = release.split("-")
        metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        metadata += "".join(f"Requires-Dist: {each}\n" for each in requires)
        files = {
            **files,
            f"{release}.dist-info/METADATA": metadata,
            f"{release}.dist-info/WHEEL": f"Wheel-Version: 1.0\nTag: {tag}\n",
        }
        files[f"{release}.dist-info/RECORD"] = "".join(f"{path},,\n" for path in files)
        path = self.folder / f"{release}-{tag}.whl"
        with zipfile.ZipFile(path, "w") as wheel:
            for member, text in files.items():
                wheel.writestr(member, text)
        return path

    def publish_engine(self) -> Path:
        files = {"engine/__init__.py": "from ._core import run", f"engine/_core{SO}": ""}
        return self.publish("engine-3.0", NATIVE, files)

    def install(self, *lines: str) -> tuple[set[str], str]:
        """Return the releases that were installed, and the warnings."""
        requirements = self.folder / "requirements.txt"
        requirements.write_text("\n".join(["--no-index", f"--find-links={self.folder}", *lines]))
        with (
            mock.patch.object(packages, "cache_folder", self.cache_folder),
            contextlib.redirect_stderr(io.StringIO()) as stderr,
        ):
            self.lib = packages.installed(requirements)
        warnings = [it for it in stderr.getvalue().splitlines() if it.startswith("warning:")]
        return {each.stem for each in self.lib.glob("*.dist-info")}, "\n".join(warnings)

    def cache_folder(self, *inputs: bytes) -> Path:
        return self.folder / f"cache{hash(inputs)}"

    def test_optional_native_code_is_left_out(self) -> None:
        sources = {
            "direct": {"__init__.py": GUARDED.format("_fast", "pass")},
            "wrapped": {"__init__.py": GUARDED.format("c", "pass"), "c.py": "from . import _fast"},
            "compiled": {"__init__.py": "from . import _fast", "_fast.py": ""},
        }
        for name, files in sources.items():
            members = {f"{name}/{path}": text for path, text in {**files, f"_fast{SO}": ""}.items()}
            self.publish(f"{name}-1.0", NATIVE, members)
        self.assertEqual(self.install(*sources), ({f"{name}-1.0" for name in sources}, ""))
        self.assertEqual(list(self.lib.rglob("*.so")), [])
        self.assertEqual((self.lib / "direct/_fast.native").read_text(), "direct 1.0")

    def test_a_pure_wheel_of_the_same_version_is_preferred(self) -> None:
        self.publish_engine()
        self.publish("engine-3.0", PURE, {"engine/__init__.py": ""})
        self.assertEqual(self.install("engine"), ({"engine-3.0"}, ""))

    def test_needed_native_code_is_refused_by_name(self) -> None:
        self.publish_engine()
        self.publish("alone-1.0", NATIVE, {f"alone{SO}": ""})
        rethrown = {"loud/__init__.py": GUARDED.format("_c", "raise"), f"loud/_c{SO}": ""}
        self.publish("loud-1.0", NATIVE, rethrown)
        self.publish("shop-1.0", PURE, {"shop.py": ""}, "engine")
        with self.assertRaises(BuildError) as refusal:
            self.install("alone", "loud", "shop")
        self.assertEqual(
            str(refusal.exception).splitlines(),
            [
                "alone 1.0 needs native code (alone).",
                "shop 1.0 needs engine 3.0, which needs native code (engine._core).",
                "loud 1.0 needs native code (loud._c).",
                "An app can run only Python. Use another package, or pin a version that is pure "
                "Python.",
            ],
        )

    def test_a_native_wheel_that_is_named_by_its_path_is_refused(self) -> None:
        with self.assertRaisesRegex(BuildError, "engine 3.0 needs native code"):
            self.install(str(self.publish_engine()))

    def test_holding_back_is_reported_on_every_build_unless_pinned(self) -> None:
        self.publish_engine()
        self.publish("model-2.0", PURE, {"model.py": ""}, "engine")
        self.publish("model-1.0", PURE, {"model.py": ""})
        self.publish("shop-1.0", PURE, {"shop.py": ""}, "model")
        releases = {"model-1.0", "shop-1.0"}
        warning = (
            "warning: model is held back to the older 1.0, because model 2.0 needs engine 3.0, "
            "which needs native code (engine._core). Do without it, or accept that with "
            "model==1.0 in requirements.txt."
        )
        for _ in range(2):
            self.assertEqual(self.install("shop"), (releases, warning))
        self.assertEqual(self.install("shop", "model==1.0"), (releases, ""))

    def test_markers_are_the_guests(self) -> None:
        self.publish_engine()
        self.publish("extra-1.0", PURE, {"extra.py": ""})
        requires = (
            "engine; platform_machine != 'wasm32' or python_version < '3.14'",
            "extra; sys_platform == 'wasi'",
        )
        self.publish("shop-1.0", PURE, {"shop.py": ""}, *requires)
        self.assertEqual(self.install("shop"), ({"shop-1.0", "extra-1.0"}, ""))

    def test_a_change_to_an_included_file_is_noticed(self) -> None:
        for version in ("1.0", "2.0"):
            self.publish(f"shop-{version}", PURE, {"shop.py": ""})
            (self.folder / "base.txt").write_text(f"shop=={version}")
            self.assertEqual(self.install("-r base.txt"), ({f"shop-{version}"}, ""))

    def test_an_unknown_package_is_named(self) -> None:
        with self.assertRaisesRegex(BuildError, "No matching distribution found for absent"):
            self.install("absent")

    def test_an_empty_file_installs_nothing(self) -> None:
        self.assertEqual(self.install("# Nothing yet."), (set(), ""))
