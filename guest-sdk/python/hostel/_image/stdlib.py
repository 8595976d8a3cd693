"""Fills the gaps that the standard library has on WebAssembly."""

from collections.abc import Buffer
from types import ModuleType

from .hooks import after_import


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


def _complete_hashlib(hashlib: ModuleType) -> None:
    vars(hashlib).update(pbkdf2_hmac=pbkdf2_hmac, __all__=(*hashlib.__all__, "pbkdf2_hmac"))


def install() -> None:
    after_import("hashlib", _complete_hashlib)
