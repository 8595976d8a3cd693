"""Finds out from a package's imports whether it can do without its native code, and removes that.

No metadata says so. A wrong "yes" is the safer mistake, as the guest explains the failed import.
"""

import ast
import importlib.util
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath

_EXTENSION = re.compile(r"(\w+)(\.[\w-]+)?\.(so|pyd)")
_BUILD_LEFTOVER = re.compile(r".*\.(c|cpp|h|hpp|pxd|pxi|pyx|dll|dylib|so(\.\d+)*)")
_IMPORT_ERRORS = re.compile(r"ImportError|ModuleNotFoundError|\b(Base)?Exception\b")


@dataclass(frozen=True)
class _Import:
    module: str
    has_fallback: bool


def needed_extension(root: Path, files: list[PurePath]) -> str | None:
    """Return a native module that the package with these files cannot do without, if any."""
    sources = {_module_name(file): file for file in files if file.suffix == ".py"}
    # A compiler such as mypyc leaves the source beside its output, and a helper of its own.
    extensions = {_module_name(file) for file in files if _EXTENSION.fullmatch(file.name)}
    extensions = {name for name in extensions - sources.keys() if not name.endswith("__mypyc")}
    if not extensions:
        return None

    imports = {name: _imports_of(root, file) for name, file in sources.items()}
    needs = {name: name for name in extensions}
    while newly_broken := {
        name: needs[each.module]
        for name in imports.keys() - needs.keys()
        for each in imports[name]
        if each.module in needs and not each.has_fallback
    }:
        needs.update(newly_broken)

    optional = {each.module for found in imports.values() for each in found if each.has_fallback}
    public = {name for name in needs if not re.search(r"(^|\.)(_|tests?\b|testing\b)", name)}
    lost = public - {name for name in optional if "." in name} if sources else extensions
    return needs[min(lost)] if lost else None


def strip(root: Path, files: list[PurePath], package: str) -> None:
    """Delete native code. Each module leaves a mark, from which the guest explains its absence."""
    if not any(_EXTENSION.fullmatch(file.name) for file in files):
        return
    for path in (root / file for file in files):
        if extension := _EXTENSION.fullmatch(path.name):
            path.unlink(missing_ok=True)
            path.with_name(f"{extension[1]}.native").write_text(package, "utf-8")
        elif _BUILD_LEFTOVER.fullmatch(path.name):
            path.unlink(missing_ok=True)


def _module_name(file: PurePath) -> str:
    return ".".join([*file.parts[:-1], file.name.partition(".")[0]]).removesuffix(".__init__")


def _imports_of(root: Path, file: PurePath) -> list[_Import]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse((root / file).read_bytes())
    except (SyntaxError, ValueError):
        return []  # It is for a newer Python than the one that builds.
    return list(_imports_in(tree, ".".join(file.parts[:-1]), has_fallback=False))


def _imports_in(node: ast.AST, package: str, *, has_fallback: bool) -> Iterator[_Import]:
    if isinstance(node, ast.Import):
        yield from (_Import(alias.name, has_fallback) for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.level <= len(
        PurePath(*package.split(".")).parts
    ):
        base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        for module in (base, *(f"{base}.{alias.name}" for alias in node.names)):
            yield _Import(module, has_fallback)
    elif isinstance(node, ast.If) and re.fullmatch(
        r"(\w+\.)?TYPE_CHECKING", ast.unparse(node.test)
    ):
        for child in node.orelse:
            yield from _imports_in(child, package, has_fallback=has_fallback)
    elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        # These do not run on import, so they count only as a sign that a module is optional.
        inner = (each for it in node.body for each in _imports_in(it, package, has_fallback=False))
        yield from (each for each in inner if each.has_fallback)
    else:
        has_fallback = has_fallback or _survives_import_error(node)
        for part in ast.iter_child_nodes(node):
            if not isinstance(part, ast.expr):
                yield from _imports_in(part, package, has_fallback=has_fallback)


def _survives_import_error(node: ast.AST) -> bool:
    if isinstance(node, ast.With):
        return any(_IMPORT_ERRORS.search(ast.unparse(item)) for item in node.items)
    return isinstance(node, ast.Try) and any(
        (handler.type is None or _IMPORT_ERRORS.search(ast.unparse(handler.type)))
        and not isinstance(handler.body[-1], ast.Raise)
        for handler in node.handlers
    )
