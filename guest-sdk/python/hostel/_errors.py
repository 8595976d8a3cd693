"""Refused requests, as exceptions."""

from collections.abc import Callable
from enum import StrEnum

from componentize_py_types import Err
from wit_world.imports import hostel_types as wit


class ErrorKind(StrEnum):
    """Why a request failed. `hostel:runtime/types` describes each kind."""

    NOT_FOUND = "not-found"
    SECURITY = "security"
    BACKGROUND_NOT_ALLOWED = "background-not-allowed"
    DROPPED = "dropped"
    NOT_REGISTERED = "not-registered"
    INVALID_ARGUMENT = "invalid-argument"
    ILLEGAL_STATE = "illegal-state"
    UNSUPPORTED = "unsupported"
    DEAD_OBJECT = "dead-object"
    TOO_LARGE = "too-large"
    WOULD_DEADLOCK = "would-deadlock"
    TIMED_OUT = "timed-out"
    LIMIT_EXCEEDED = "limit-exceeded"
    INCOMPATIBLE = "incompatible"
    UNAVAILABLE = "unavailable"
    SERVICE_SPECIFIC = "service-specific"
    OTHER = "other"


class HostelError(Exception):
    """A refused or failed request.

    Raise it to refuse a call: from `BinderObject.on_transact`, from a job, or from a typed function
    whose error type is `hostel:runtime/types.error`. It then reaches the caller, and is no crash.
    """

    def __init__(self, kind: ErrorKind, message: str, *, code: int = 0) -> None:
        """Make an error. `code` is your own number for a `SERVICE_SPECIFIC` one."""
        super().__init__(kind, message)
        self.kind = ErrorKind(kind)
        self.message = message
        self.code = code

    def __str__(self) -> str:
        """Return the kind and the message."""
        return f"{self.kind}: {self.message}"


def lift_error(error: wit.Error) -> HostelError:
    return HostelError(ErrorKind[error.kind.name], error.message, code=error.code)


def lower_error(error: HostelError) -> wit.Error:
    return wit.Error(wit.ErrorKind[error.kind.name], error.code, error.message)


def call_host[**P, R](function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
    """Call a generated binding, and raise its `hostel:runtime/types.error` as a `HostelError`."""
    try:
        return function(*args, **kwargs)
    except Err as refusal:
        if isinstance(refusal.value, wit.Error):
            raise lift_error(refusal.value) from None
        raise
