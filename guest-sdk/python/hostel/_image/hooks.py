"""Adjusts a module of the standard library when it is imported, so that others pay nothing."""

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_adjustments: dict[str, Callable[[ModuleType], object]] = {}


class _AdjustingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _adjustments[self.name](module)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, _target: object = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _adjustments else None
        if spec and spec.origin:
            spec.loader = _AdjustingLoader(name, spec.origin)
        return spec


sys.meta_path.insert(0, _Finder)


def after_import(name: str, adjust: Callable[[ModuleType], object]) -> None:
    """Call `adjust` with the module `name`, now or once it is imported."""
    _adjustments[name] = adjust
    if name in sys.modules:
        adjust(sys.modules[name])
