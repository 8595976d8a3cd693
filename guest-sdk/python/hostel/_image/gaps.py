"""Fills the gaps that the standard library has on WebAssembly."""

import errno
import os
from collections.abc import Buffer
from types import ModuleType
from typing import NoReturn

_NOBODY = 65534


def pbkdf2_hmac(
    hash_name: str, password: Buffer, salt: Buffer, iterations: int, dklen: int | None = None
) -> bytes:
    """Derive a key from a password (RFC 8018). `hashlib` has it only where there is OpenSSL."""
    import hmac

    keyed = hmac.new(bytes(password), digestmod=hash_name)
    size = keyed.digest_size
    length = size if dklen is None else dklen
    if iterations < 1 or length < 1:
        raise ValueError("the number of iterations and the key's length must be greater than 0")
    key = b""
    while len(key) < length:
        link, block = bytes(salt) + (len(key) // size + 1).to_bytes(4), 0
        for _ in range(iterations):
            mac = keyed.copy()
            mac.update(link)
            link = mac.digest()
            block ^= int.from_bytes(link)
        key += block.to_bytes(size)
    return key[:length]


class _Unmappable:
    """`mmap` exists on every desktop, so libraries import it even for what is seldom used."""

    def __init__(self, *_: object, **__: object) -> None:
        raise OSError(errno.ENOTSUP, "WebAssembly cannot map files into memory; read the file")


def _start_thread(*_: object, **__: object) -> NoReturn:
    raise RuntimeError(
        "can't start new thread: an app has only one. Use a worker (Context.spawn) for long work, "
        "a task (Context.create_task) to wait, or Context.post_delayed for a timer"
    )


def _disk_usage(path: object) -> NoReturn:
    raise OSError(errno.ENOTSUP, "WASI does not tell the size of a disk, or its free space", path)


def adapt(module: ModuleType) -> None:
    match module.__name__:
        case "hashlib":
            vars(module).update(pbkdf2_hmac=pbkdf2_hmac, __all__=(*module.__all__, "pbkdf2_hmac"))
        case "mmap":
            vars(module).update(mmap=_Unmappable, error=OSError, PAGESIZE=1 << 16)
            vars(module).update(ACCESS_DEFAULT=0, ACCESS_READ=1, ACCESS_WRITE=2, ACCESS_COPY=3)
        case "os":
            # Libraries expect these wherever the system is not Windows.
            for name in ("getuid", "geteuid", "getgid", "getegid"):
                vars(module)[name] = lambda: _NOBODY
        case "shutil":
            vars(module).update(disk_usage=_disk_usage)
        case "_thread":
            vars(module).update(start_new_thread=_start_thread, start_joinable_thread=_start_thread)
        case "threading":
            vars(module).update(_start_joinable_thread=_start_thread)
        case "tempfile":
            # The build has no /tmp for `gettempdir` to find, and libraries ask when imported.
            vars(module).update(tempdir=os.environ.get("TMPDIR") or "/tmp")
        case "_multiprocessing":
            # Empty, so that libraries can import a process pool that they do not use. Making one
            # then fails, as on any system without semaphores.
            pass
