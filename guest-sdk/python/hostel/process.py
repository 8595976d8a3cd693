"""The running process: who it is, and its package's settings."""

from typing import NoReturn

from wit_world.imports import hostel_process as host

__all__ = ["crash", "name", "package_name", "pid", "setting", "uid"]


def setting(key: str) -> str | None:
    """Read a setting that the operator gave this package. An isolated process has none."""
    return host.setting(key)


def package_name() -> str:
    """Return the name that the package is installed under, which may not be its manifest's."""
    return host.package_name()


def name() -> str:
    """Return `package`, or `package:name` for a process that the manifest names."""
    return host.process_name()


def uid() -> int:
    """Return the uid that this process runs as."""
    return host.uid()


def pid() -> int:
    """Return this process's number, which the host never reuses."""
    return host.pid()


def crash(cause: str) -> NoReturn:
    """Crash this process, with `cause` in the report."""
    host.crash(cause.encode(errors="backslashreplace").decode())
    raise AssertionError("the host returned from a crash")
