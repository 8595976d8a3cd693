"""Uses the standard library and popular packages as a service would, importing them on first use.

A start whose action names a module of `checks` runs that module's checks, one in each callback.
"""

import importlib
import logging
import os
import random
import secrets
import sys
import tempfile
import time
import uuid
from collections.abc import Callable

# These are in the snapshot. The other packages are first imported by their checks.
import bs4  # noqa: F401
import feedparser  # noqa: F401
import sqlalchemy.orm  # noqa: F401
from hostel import Bundle, Intent, Service, StartFlags, StartResult

log = logging.getLogger(__name__)

# The top level runs when the app is built.
os.environ.setdefault("MODE", "default")
sys.path.append("/data")
TEMPORARY = tempfile.gettempdir()
UNSEEDED, SEEDED = random.Random(), random.Random(7)


def draw(_intent: Intent) -> Bundle:
    """Note a number from each source of chance, and count those that were drawn before."""
    drawn = (random.random(), UNSEEDED.random(), uuid.uuid4(), secrets.token_hex())
    with open("/data/drawn", "a+") as file:  # noqa: PTH123
        file.seek(0)
        earlier = file.read().split()
        print(*drawn, file=file)
    repeats = sum(str(each) in earlier for each in drawn)
    print(f"earlier={len(earlier)} repeats={repeats} seeded={SEEDED.randrange(100)}")
    return {}


class Main(Service):
    def on_start_command(
        self, intent: Intent | None, flags: StartFlags, start_id: int
    ) -> StartResult:
        if not (intent and intent.action):
            return StartResult.NOT_STICKY
        module = importlib.import_module(f"checks.{intent.action}")
        self.passed = self.failed = 0
        for name, check in vars(module).items():
            if name.startswith("check_"):
                self.post_check(name, check)
        self.post_delayed(0, lambda: print(f"{self.passed} passed, {self.failed} failed"))
        return StartResult.NOT_STICKY

    def post_check(self, name: str, check: Callable[[], None]) -> None:
        def run() -> None:
            try:
                check()
                log.info("%s passed", name)
                self.passed += 1
            except Exception:
                log.exception("a check failed")
                self.failed += 1

        self.post_delayed(0, run)

    def dump(self, args: list[str]) -> str:
        match args:
            case ["draw"]:
                draw(Intent())
            case ["draw-in-worker"]:
                self.spawn(draw, Intent())
            case ["env", name]:
                return os.environ.get(name, "unset")
            case ["time"]:
                uptime = logging.makeLogRecord({}).relativeCreated
                return (
                    f"{time.strftime('%F %R')} up {uptime / 1000:.0f}s {time.process_time():.0f}s"
                )
            case ["ledger", step, mode]:
                ledger = importlib.import_module("ledger")
                return str(getattr(ledger, step)(mode))
            case _:
                importlib.import_module("shop.prices").fail()
        return ""
