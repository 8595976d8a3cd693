"""A database that is killed in mid-transaction, after SQLite has begun to overwrite its file."""

import sqlite3
from pathlib import Path

FILE = Path("/data/ledger.db")
_left_open: list[sqlite3.Connection] = []


def _connect(journal_mode: str) -> sqlite3.Connection:
    db = sqlite3.connect(FILE, timeout=0)
    db.execute(f"pragma journal_mode = {journal_mode}")
    db.execute("pragma cache_size = 5")
    return db


def interrupt(journal_mode: str) -> str:
    db = _connect(journal_mode)
    with db:
        db.execute("drop table if exists entries")
        db.execute("create table entries (amount, note)")
        db.executemany("insert into entries values (1, ?)", [("committed" * 50,)] * 500)
    db.execute("update entries set amount = 2, note = ?", ["pending.." * 50])
    _left_open.append(db)
    (mode,) = db.execute("pragma journal_mode").fetchone()
    return f"{mode} spilled={b'pending..' in FILE.read_bytes()}"


def audit(journal_mode: str) -> str:
    db = _connect(journal_mode)
    rows, total = db.execute("select count(*), sum(amount) from entries").fetchone()
    (integrity,) = db.execute("pragma integrity_check").fetchone()
    db.close()
    return f"rows={rows} total={total} {integrity}"
