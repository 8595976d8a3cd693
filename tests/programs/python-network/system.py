"""Checks of logging, and of what a process lacks."""

import logging
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support import raises, same

early = logging.getLogger("early")
early.addHandler(logging.FileHandler("/data/early.log"))


def log_files() -> None:
    early.info("set up at the top")
    same(Path("/data/early.log").read_text(), "set up at the top\n")

    logging.basicConfig(filename="/data/app.log", level=logging.DEBUG)
    logging.basicConfig(filename="/data/ignored.log")
    logging.getLogger("own").debug("to both")
    same(Path("/data/app.log").read_text(), "DEBUG:own:to both\n")

    logging.basicConfig(format="%(name)s says %(message)s", force=True)
    same(len(logging.root.handlers), 1)


def gaps() -> None:
    with raises(RuntimeError, "Use a worker"):
        threading.Timer(1, print).start()
    with raises(RuntimeError, "Use a worker"):
        ThreadPoolExecutor().submit(print)
    with raises(OSError, "free space"):
        shutil.disk_usage("/data")
