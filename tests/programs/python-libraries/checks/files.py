"""The app and its packages find their own modules, data files and metadata."""

import importlib
import os
from pathlib import Path

from . import raises, same

HERE = Path(__file__).resolve().parent.parent
SHOP = HERE / "shop"
PRICES = "item,price\ncafé,3\n"


def check_own_modules() -> None:
    import inspect
    import pkgutil

    same([module.name for module in pkgutil.iter_modules([str(SHOP)])], ["prices"])
    prices = importlib.import_module("shop.prices")
    same(prices.VAT, 20)
    assert inspect.getsource(prices.fail).startswith("def fail")
    with raises(ModuleNotFoundError, "shop.absent"):
        importlib.import_module("shop.absent")


def check_resources() -> None:
    import importlib.resources
    import pkgutil

    prices = importlib.resources.files("shop") / "data" / "prices.csv"
    same(prices.read_text(), PRICES)
    with importlib.resources.as_file(prices) as path, path.open() as file:
        same((file.name, file.mode, list(file)), (str(path), "r", PRICES.splitlines(True)))
    same(pkgutil.get_data("shop", "data/prices.csv"), PRICES.encode())


def check_paths() -> None:
    prices = SHOP / "templates" / ".." / "data" / "prices.csv"
    same((prices.is_file(), prices.is_dir(), prices.stat().st_size), (True, False, 19))
    same((os.access(prices, os.R_OK), os.access(prices, os.W_OK)), (True, False))
    same(list(SHOP.rglob("*.csv")), [prices.resolve()])
    assert "receipt.txt" in [name for _, _, names in os.walk(SHOP) for name in names]
    same((HERE / "assets" / "greeting.txt").read_text(), "hello\n")


def check_errors() -> None:
    with raises(FileNotFoundError, "absent"):
        (SHOP / "absent").read_text()
    with raises(IsADirectoryError):
        SHOP.read_text()
    with raises(NotADirectoryError):
        list((SHOP / "prices.py").iterdir())
    with raises(OSError, "Read-only"):
        (SHOP / "new").write_text("")
    with raises(OSError, "copy it to /tmp"):
        os.open(SHOP / "prices.py", os.O_RDONLY)


def check_copying_out() -> None:
    import shutil

    shutil.copytree(SHOP / "data", "/tmp/copy")
    same(Path("/tmp/copy/prices.csv").read_text(), PRICES)
    shutil.rmtree("/tmp/copy")


def check_modules_in_granted_folders() -> None:
    Path("/data/plugin.py").write_text("ANSWER = 42")
    importlib.invalidate_caches()
    same(importlib.import_module("plugin").ANSWER, 42)


def check_metadata() -> None:
    from importlib import metadata

    same(metadata.version("PyYAML"), "6.0.5")
    (entry,) = metadata.entry_points(group="markdown.extensions", name="tables")
    same(entry.load().__name__, "TableExtension")
    with raises(metadata.PackageNotFoundError):
        metadata.version("pip")
