"""Plain values, and their conversion to and from the generated types."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntFlag

from wit_world.imports import hostel_types as wit

from . import process

type Value = bool | int | float | str | bytes | Sequence[str]
"""One extra. An `int` has to fit 64 bits with a sign."""

type Bundle = Mapping[str, Value]
"""Values by key."""

type WitBundle = list[tuple[str, wit.Value]]


@dataclass(frozen=True)
class ComponentName:
    """A service, activity or receiver."""

    package: str
    name: str

    def __str__(self) -> str:
        """Return `package/Name`."""
        return f"{self.package}/{self.name}"


class IntentFlags(IntFlag):
    """How an intent is to be handled."""

    NONE = 0
    FROM_BACKGROUND = 0x4
    """Do not launch a process that keeps crashing."""
    NEW_TASK = 0x1000_0000
    """Put the activity in its own package's task."""


@dataclass
class Intent:
    """Whom to reach, and with what.

    A component without a package is one of this package. In a package without a component, the
    intent filters choose.
    """

    package: str | None = None
    component: str | None = None
    _: KW_ONLY
    action: str | None = None
    data: str | None = None
    """A URI."""
    mime_type: str | None = None
    categories: list[str] = field(default_factory=list)
    extras: dict[str, Value] = field(default_factory=dict)
    flags: IntentFlags = IntentFlags.NONE
    user: int | None = None
    """The target's user. Without one, the caller's."""


@dataclass(frozen=True)
class Progress:
    """How far a piece of work has come. A total of 0 is unknown."""

    done: int
    total: int = 0


@dataclass
class Notification:
    """What the user is shown while a service is in the foreground."""

    channel: str
    """One of the manifest's `notification-channels`."""
    title: str
    text: str = ""
    _: KW_ONLY
    progress: Progress | None = None
    extras: dict[str, Value] = field(default_factory=dict)


def milliseconds(seconds: float) -> int:
    # Rounding to microseconds first keeps 1.1 s from becoming 1101 ms.
    return max(0, math.ceil(round(seconds * 1000, 3)))


# The generated bindings crash the process on a number that does not fit, where these raise.
def lower_u32(what: str, number: int) -> int:
    return _lower_integer(what, number, range(2**32))


def lower_s32(what: str, number: int) -> int:
    return _lower_integer(what, number, range(-(2**31), 2**31))


def _lower_integer(what: str, number: int, fitting: range) -> int:
    if not isinstance(number, int) or not fitting.start <= number < fitting.stop:
        bounds = f"from {fitting.start} to {fitting.stop - 1}"
        raise ValueError(f"{what} is {number!r}, but must be an integer {bounds}")
    return number


def lower_names(what: str, names: Sequence[str]) -> list[str]:
    if isinstance(names, str):  # It would pass for a sequence of its letters.
        raise TypeError(f"{what} is {names!r}, but must be a list: write [{names!r}]")
    return list(names)


def lift_bundle(bundle: WitBundle) -> dict[str, Value]:
    return {key: value.value for key, value in bundle}


def lower_bundle(bundle: Bundle | None) -> WitBundle:
    return [(key, _lower_value(key, value)) for key, value in (bundle or {}).items()]


def _lower_value(key: str, value: object) -> wit.Value:
    match value:
        case bool():
            return wit.Value_Boolean(value)
        case int() if -(2**63) <= value < 2**63:
            return wit.Value_Integer(value)
        case float():
            return wit.Value_Real(value)
        case str():
            return wit.Value_Text(value)
        case bytes() | bytearray():
            return wit.Value_Bytes(bytes(value))
        case [*texts] if all(isinstance(text, str) for text in texts):
            return wit.Value_Texts([str(text) for text in texts])
    raise TypeError(
        f"{key!r} is {value!r}, but a bundle holds only bool, 64-bit int, float, str, bytes and "
        "lists of str"
    )


def lift_name(name: wit.ComponentName) -> ComponentName:
    return ComponentName(name.package_name, name.name)


def lift_intent(intent: wit.Intent) -> Intent:
    return Intent(
        intent.package_name,
        intent.component,
        action=intent.action,
        data=intent.data,
        mime_type=intent.mime_type,
        categories=intent.categories,
        extras=lift_bundle(intent.extras),
        flags=IntentFlags(intent.flags),
        user=intent.user,
    )


def lower_intent(intent: Intent) -> wit.Intent:
    is_own = intent.package is None and intent.component is not None
    return wit.Intent(
        process.package_name() if is_own else intent.package,
        intent.component,
        intent.action,
        intent.data,
        intent.mime_type,
        list(intent.categories),
        lower_bundle(intent.extras),
        int(intent.flags),
        intent.user,
    )


def lower_notification(notification: Notification) -> wit.Notification:
    progress = notification.progress
    return wit.Notification(
        notification.channel,
        notification.title,
        notification.text,
        None if progress is None else wit.Progress(progress.done, progress.total),
        lower_bundle(notification.extras),
    )
