"""The test guest that ../README.md describes, in Python."""

import logging

import hostel
from hostel import (
    Activity,
    Application,
    Binder,
    BinderObject,
    BindFlags,
    Bundle,
    ComponentName,
    Err,
    ErrorKind,
    HostelError,
    Intent,
    Notification,
    Parcel,
    Progress,
    Service,
    ServiceConnection,
    StartFlags,
    StartResult,
    Value,
    process,
)
from tour import Guide, Tourist
from waking import Blocking, Chores, Quick, Slow, Waiting, Waker
from wit_world import exports
from wit_world.imports import greeter

__all__ = ["Blocking", "Chores", "Guide", "Quick", "Slow", "Tourist", "Waiting"]

log = logging.getLogger(__name__)

ECHO, CALL_BACK = 1, 2


class App(Application):
    def on_create(self) -> None:
        log.warning("application in %s", process.name())


class Counter:
    def __init__(self, start: int) -> None:
        self.value = start

    def next(self) -> int:
        self.value += 1
        return self.value


class Greeter(BinderObject, exports.Greeter):
    def greet(self, who: greeter.Person) -> str:
        if not who.name:
            raise HostelError(ErrorKind.INVALID_ARGUMENT, "nobody to greet")
        name = " ".join([*who.titles, who.name])
        age = "" if who.age is None else f" ({who.age})"
        return f"{process.package_name()} greets {name}{age} for {hostel.caller().package}"

    def reverse(self, data: bytes) -> bytes:
        if not data:
            raise Err("nothing to reverse")
        return data[::-1]

    def descend(self, base: int, step: int, times: float) -> int:
        return base - int(step * times)

    def explode(self) -> None:
        fail()

    def on_transact(self, code: int, request: Parcel) -> bytes | None:
        if code == ECHO:
            return b"heard " + request.data
        if code == CALL_BACK:
            request.binders[0].send(ECHO, b"ping")
            return None
        raise HostelError(ErrorKind.SERVICE_SPECIFIC, "unknown code", code=42)


def fail() -> None:
    raise ValueError("deliberate failure")


async def doze() -> None:
    import asyncio  # Not at the top, so that the loop has to load while the app runs.

    await asyncio.sleep(30)
    log.info("woke")


def count_letters(intent: Intent) -> Bundle:
    text = str(intent.extras.get("text", ""))
    if not text:
        raise HostelError(ErrorKind.INVALID_ARGUMENT, "nothing to count")
    for done in range(1, len(text) + 1):
        hostel.report_progress({"done": done})
    return {"letters": len(text)}


def show(value: Value) -> str:
    if isinstance(value, bytes | list):
        return ",".join(map(str, value))
    return str(value).lower()


class Main(Service):
    def on_start_command(
        self, intent: Intent | None, flags: StartFlags, start_id: int
    ) -> StartResult:
        log.info("start %d flags=%d%s", start_id, flags, "" if intent else " without intent")
        match intent:
            case Intent(action="keep"):
                return StartResult.REDELIVER_INTENT
            case Intent(action="relay"):
                extras: dict[str, Value] = {"yes": True, "count": -3, "ratio": 0.5}
                extras |= {"word": "héllo", "raw": b"\1\2", "names": ["a", "b"]}
                self.start_service(Intent(component="Main", action="show", extras=extras))
            case Intent(action="show"):
                keys = ("yes", "count", "ratio", "word", "raw", "names")
                log.info("extras %s", " ".join(show(intent.extras[key]) for key in keys))
            case Intent(action="setting"):
                log.info("colour is %s", process.setting("colour") or "unset")
                print("printed")
            case Intent(action="foreground"):
                shown = Notification("work", "Working", "Half way", progress=Progress(1, 2))
                self.start_foreground(7, shown)
            case Intent(action="background"):
                self.stop_foreground()
            case Intent(action="timers"):
                self.post_delayed(1, lambda: log.info("tick"))
                self.post_delayed(10, lambda: log.info("late"))
                log.info("cancelled %s", show(self.post_delayed(2, fail).cancel()))
            case Intent(action="work" | "cancel"):
                worker = self.spawn(
                    count_letters,
                    intent,
                    on_progress=lambda progress: log.info("progress %s", progress["done"]),
                    on_finished=lambda result: log.info("finished %s", result["letters"]),
                    on_error=lambda error: log.info("failed %s", error.kind),
                )
                if intent.action == "cancel":
                    log.info("cancelled %s", show(worker.cancel()))
            case Intent(action="crash"):
                fail()
            case Intent(action="refused"):
                self.start_service(Intent(component="Missing"))
            case Intent(action="closure"):
                self.spawn(lambda _: None)
            case Intent(action="task"):
                self.create_task(doze())
        return StartResult.STICKY

    def on_bind(self, intent: Intent) -> Greeter:
        return Greeter()

    def dump(self, args: list[str]) -> str:
        return show(self.stop_self(int(args[0])))


class Listener(BinderObject):
    def on_transact(self, code: int, request: Parcel) -> None:
        log.info("called back with %s", request.data.decode())

    def on_released(self) -> None:
        log.info("listener released")


class Home(Waker, ServiceConnection):
    def __init__(self) -> None:
        self.providers: dict[str, Binder] = {}

    def on_service_connected(self, name: ComponentName, binder: Binder) -> None:
        self.providers[name.package] = binder

    def on_save_instance_state(self) -> Bundle:
        return {"page": 7}

    def on_restore_instance_state(self, saved: Bundle) -> None:
        log.info("restored page %s", saved["page"])

    def on_activity_result(self, request: int, code: int, data: Intent | None) -> None:
        log.info("result %d %d %s", request, code, data and data.action)

    def dump(self, args: list[str]) -> str:
        try:
            reply = self.wake(args)
            return self.run(args) if reply is None else reply
        except HostelError as error:
            return f"error {error.kind}" + (f" {error.code}" if error.code else "")

    def run(self, args: list[str]) -> str:
        match args:
            case ["bind", package]:
                return show(self.bind_service(Intent(package, "Main"), self))
            case ["bind-external", package]:
                self.bind_service(Intent(package, "Main"), self, BindFlags.EXTERNAL_SERVICE)
            case ["unbind"]:
                self.unbind_service(self)
            case ["wait"]:
                self.post_delayed(1, lambda: log.info("woke"))
            case ["pick"]:
                self.start_activity(Intent(component="Picker"), request=5)
            case ["transact", package, code, text]:
                return self.providers[package].transact(int(code), text.encode()).data.decode()
            case ["callback", package]:
                self.providers[package].transact(CALL_BACK, Parcel(binders=[Listener()]))
            case ["watch", package]:
                self.providers[package].link_to_death(lambda: log.info("provider died"))
            case [function, package, *rest]:
                with self.providers[package].select(timeout=5):
                    return call_typed(function, "".join(rest))
        return "ok"


def call_typed(function: str, text: str) -> str:
    if function == "greet":
        return greeter.greet(greeter.Person(text, ["Prof", "Dr"], 36))
    if function == "reverse":
        try:
            return greeter.reverse(text.encode()).decode()
        except Err as failure:
            return f"failed: {failure.value}"
    if function == "descend":
        return str(greeter.descend(-1, 4_000_000_000, 2.0))
    if function == "count":
        with greeter.Counter(40) as counter:
            return f"{counter.next()} {counter.next()}"
    greeter.explode()
    return "ok"


class Picker(Activity):
    def on_resume(self) -> None:
        self.set_result(hostel.RESULT_OK, Intent(action="picked"))
        self.finish()
