"""Parts of the standard library that import, or read files, on first use."""

from . import raises, same


def check_dates() -> None:
    import calendar
    from datetime import datetime

    same(datetime.strptime("1 March 2024", "%d %B %Y").isoformat(), "2024-03-01T00:00:00")
    same(calendar.monthrange(2024, 2)[1], 29)


def check_time_zones() -> None:
    import zoneinfo
    from datetime import UTC, datetime

    paris = zoneinfo.ZoneInfo("Europe/Paris")
    hours = [datetime(2024, month, 1, 12, tzinfo=UTC).astimezone(paris).hour for month in (1, 7)]
    same(hours, [13, 14])
    assert "Asia/Kathmandu" in zoneinfo.available_timezones()
    with raises(zoneinfo.ZoneInfoNotFoundError):
        zoneinfo.ZoneInfo("Mars/Olympus")


def check_codecs() -> None:
    import codecs
    import encodings.aliases

    for name in set(encodings.aliases.aliases.values()) - {"bz2_codec", "mbcs"}:
        codecs.lookup(name)
    same("€".encode("cp1252"), b"\x80")
    same("日本".encode("shift_jis"), b"\x93\xfa\x96\x7b")
    same("bücher.example".encode("idna"), b"xn--bcher-kva.example")
    same(b"\xef\xbb\xbfabc".decode("utf-8-sig"), "abc")
    same("é".encode("ascii", "namereplace"), b"\\N{LATIN SMALL LETTER E WITH ACUTE}")


def check_archives() -> None:
    import gzip
    import shutil
    import tempfile
    from pathlib import Path

    same(gzip.decompress(gzip.compress(b"abc")), b"abc")
    for kind in ("zip", "gztar"):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in").mkdir()
            Path(folder, "in", "é.txt").write_text("packed")
            archive = shutil.make_archive(f"{folder}/all", kind, f"{folder}/in")
            shutil.unpack_archive(archive, f"{folder}/out")
            same(Path(folder, "out", "é.txt").read_text(), "packed")
        assert not Path(folder).exists()


def check_temporary_files() -> None:
    import tempfile

    import app

    same((app.TEMPORARY, tempfile.gettempdir()), ("/tmp", "/tmp"))
    for make in (tempfile.TemporaryFile, tempfile.NamedTemporaryFile):
        with make() as file:
            file.write(b"kept")
            file.seek(0)
            same(file.read(), b"kept")


def check_working_directory() -> None:
    import contextlib
    from pathlib import Path

    same(Path.cwd(), Path("/"))
    with contextlib.chdir("/data"):
        Path("here").write_text("relative")
    same(Path("/data/here").read_text(), "relative")
    same(Path.cwd(), Path("/"))


def check_copies() -> None:
    import shutil
    from pathlib import Path

    Path("/tmp/original").write_text("twin")
    shutil.copy("/tmp/original", "/tmp/first")
    shutil.copy2("/tmp/first", "/tmp/second")
    shutil.move("/tmp/second", "/data/moved")
    same(Path("/data/moved").read_text(), "twin")


def check_reading_in_append_mode() -> None:
    from pathlib import Path

    for earlier in ("", "line\n", "line\nline\n"):
        with Path("/data/appended").open("a+") as file:
            same(file.tell(), len(earlier))
            file.seek(0)
            same(file.read(), earlier)
            file.seek(0)
            file.write("line\n")


def check_null_device() -> None:
    import os
    from pathlib import Path

    same(Path(os.devnull).write_text("gone"), 4)
    same(Path(os.devnull).read_text(), "")


def check_email() -> None:
    import email
    import email.message
    import email.policy
    import mimetypes

    message = email.message.EmailMessage()
    message["Subject"] = "Grüße"
    message.set_content("Hallo")
    message.add_attachment(b"\0\1", maintype="image", subtype="png", filename="a.png")
    parsed = email.message_from_bytes(bytes(message), policy=email.policy.default)
    same(parsed["Subject"], "Grüße")
    same([part.get_content() for part in parsed.iter_attachments()], [b"\0\1"])
    same(mimetypes.guess_type("a.png")[0], "image/png")


def check_numbers() -> None:
    import decimal
    import fractions
    import statistics

    same(str(decimal.Decimal("1.10") + decimal.Decimal("2.205")), "3.305")
    same(statistics.mean([fractions.Fraction(1, 3), fractions.Fraction(2, 3)]), 0.5)


def check_hashes() -> None:
    import hashlib

    for name in hashlib.algorithms_guaranteed:
        hashlib.new(name, b"abc")
    same(hashlib.sha256(b"abc").hexdigest()[:16], "ba7816bf8f01cfea")
    # From RFC 6070.
    key = hashlib.pbkdf2_hmac("sha1", b"password", b"salt", 2)
    same(key.hex(), "ea6c014dc72d6f8ccd1ed92ace1d41f0d8de8957")
    key = hashlib.pbkdf2_hmac(
        "sha1", b"passwordPASSWORDpassword", b"saltSALT" * 4 + b"salt", 4096, 25
    )
    same(key.hex(), "3d2eec4fe41c849b80c8d83662c0e44a8b291a964cf2f07038")


def check_uuids() -> None:
    import uuid

    same(str(uuid.uuid5(uuid.NAMESPACE_DNS, "python.org")), "886313e1-3b8a-5372-9b90-0c9aee199e5d")
    same([each.version for each in (uuid.uuid1(), uuid.uuid4(), uuid.uuid7())], [1, 4, 7])


def check_log_files() -> None:
    import logging.handlers
    from pathlib import Path

    handler = logging.handlers.RotatingFileHandler("/data/log", maxBytes=8, backupCount=1)
    for word in ("first", "second"):
        handler.handle(logging.makeLogRecord({"msg": word}))
    handler.close()
    same([Path(f"/data/{name}").read_text() for name in ("log.1", "log")], ["first\n", "second\n"])


def check_stores() -> None:
    import shelve
    import sqlite3
    from contextlib import closing

    with shelve.open("/data/shelf") as shelf:
        shelf["key"] = {1, 2}
    with shelve.open("/data/shelf") as shelf:
        same(shelf["key"], {1, 2})
    with closing(sqlite3.connect("/data/plain.db")) as db:
        db.executescript("create table t (a); insert into t values (1); vacuum;")
        db.executescript("pragma temp.cache_size = 1; create temp table big (a);")
        db.executemany("insert into big values (?)", [("x" * 1000,)] * 200)
        same(db.execute("select count(*) from big").fetchone(), (200,))
        assert 'INSERT INTO "t" VALUES(1);' in db.iterdump()


def check_formats() -> None:
    import configparser
    import html
    import tomllib
    from xml.dom import minidom
    from xml.etree import ElementTree

    same(tomllib.loads("a = 1"), {"a": 1})
    same(html.unescape("&eacute;"), "é")
    same(ElementTree.fromstring("<a><b>1</b></a>").findtext("b"), "1")
    same(minidom.parseString("<a/>").toxml(), '<?xml version="1.0" ?><a/>')
    config = configparser.ConfigParser()
    config.read_string("[a]\nb = 1")
    same(config.getint("a", "b"), 1)


def check_platform() -> None:
    import os
    import platform
    import sysconfig

    same(os.geteuid(), 65534)
    same(platform.machine(), "wasm32")
    assert platform.platform().startswith("wasi")
    same(sysconfig.get_config_var("py_version_short"), "3.14")


def check_what_is_refused() -> None:
    import mmap
    import subprocess
    import threading
    from concurrent.futures import ProcessPoolExecutor

    with raises(OSError, "cannot map files"):
        mmap.mmap(-1, 1)
    with raises(RuntimeError, "thread"):
        threading.Thread(target=print).start()
    with raises(NotImplementedError, "lacks multiprocessing"):
        ProcessPoolExecutor()
    with raises(OSError, "does not support processes"):
        subprocess.run(["true"], check=True)
