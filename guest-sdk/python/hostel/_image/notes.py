"""Warnings for the author. The build shows what the top level prints only if it fails."""

from .layout import SCRATCH


def warn(message: str) -> None:
    with open(f"{SCRATCH}/warnings", "a", errors="replace") as file:
        print("warning:", message, file=file)
