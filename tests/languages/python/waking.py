"""The jobs and receivers that ../README.md describes, and the commands of `Home` for them."""

import logging
import time
from dataclasses import replace

from hostel import (
    Activity,
    BroadcastResult,
    Delivery,
    Intent,
    IntentFilter,
    JobInfo,
    JobRun,
    JobService,
    OrderedBroadcast,
    Receiver,
    Service,
    StopReason,
    WorkItem,
    process,
)

log = logging.getLogger(__name__)

PLAN = [
    JobInfo(2, "Chores", extras={"text": "latency"}, latency=60),
    JobInfo(3, "Chores", extras={"text": "deadline"}, deadline=120, needs=["never"]),
    JobInfo(4, "Chores", extras={"text": "cron"}, cron="30 9 * * *", zone="Asia/Tokyo"),
    JobInfo(5, "Chores", extras={"text": "period"}, period=3600, flex=1200, persisted=True),
]
FILTERS = [
    IntentFilter(["test.ask"], priority=5),
    IntentFilter(
        ["test.view"], categories=["test.extra"], schemes=["https"], mime_types=["text/*"]
    ),
]


async def sleep(seconds: float) -> None:
    import asyncio  # Not at the top, so that the loop has to load while the app runs.

    await asyncio.sleep(seconds)


def start_straggler() -> None:
    """Start a task that must end with the run or delivery that is under way."""
    import asyncio

    async def straggle() -> None:
        await asyncio.sleep(6)
        log.info("straggled")

    asyncio.create_task(straggle())  # noqa: RUF006 - the SDK keeps it


def show_item(item: WorkItem) -> None:
    log.info("item %s %d", item.intent.action, item.deliveries)


class Chores(Service):
    def on_start_job(self, job: JobRun) -> bool:
        text = job.extras["text"]
        log.info("job %d %s expired=%s", job.id, text, str(job.expired).lower())
        if text == "again":
            self.post_delayed(1, lambda: job.finish(retry=True))
        while text == "drain" and (item := job.dequeue()):
            show_item(item)
            job.complete(item)
        return text in ("hold", "again", "drain")

    def on_stop_job(self, job: JobRun, reason: StopReason) -> bool:
        log.info("stopped %d %s", job.id, reason.name.lower())
        return True


class Blocking(JobService):
    def run(self, job: JobRun) -> None:
        if job.extras["text"] == "fail":
            raise ValueError("deliberate failure")
        if job.extras["text"] == "tell":
            self.send_broadcast(Intent(component="Quick", action="test.told"))
            self.post_delayed(1, print)
        time.sleep(5)
        log.info("done %d %s", job.id, job.extras["text"])


class Waiting(JobService):
    async def run(self, job: JobRun) -> None:
        if job.extras["text"] == "fail":
            raise ValueError("deliberate failure")
        start_straggler()
        await sleep(5)
        log.info("done %d %s", job.id, job.extras["text"])


def answer(delivery: Delivery, number: int, letter: str, **extras: str) -> None:
    was = delivery.result
    text = (was.text or "") + letter
    delivery.set_result(BroadcastResult(was.code + number, text, {**was.extras, **extras}))


class Quick(Receiver):
    def on_receive(self, delivery: Delivery) -> None:
        ordered = str(delivery.ordered).lower()
        log.info("quick %s from %s ordered=%s", delivery.intent.action, delivery.sender, ordered)
        answer(delivery, 1, "q", by="quick")
        if delivery.intent.extras.get("text") == "abort":
            delivery.abort()


class Slow(Receiver):
    async def on_receive(self, delivery: Delivery) -> None:
        self.post_delayed(3, lambda: log.info("late"))
        start_straggler()
        await sleep(20 if delivery.intent.extras.get("text") == "hang" else 1)
        answer(delivery, 10, "s")


def chore(service: str, text: str) -> JobInfo:
    extras = {"text": text}
    return JobInfo(1, service, extras=extras, needs=["power"], backoff=10, linear_backoff=True)


def show_answer(result: BroadcastResult) -> None:
    log.info("answer %d %s %s", result.code, result.text, result.extras.get("by"))


async def await_answer(broadcast: OrderedBroadcast) -> None:
    show_answer(await broadcast)


class Waker(Activity):
    def hear(self, delivery: Delivery) -> None:
        def reply() -> None:
            answer(delivery, 100, "r")
            delivery.finish()

        log.info("heard %s from %s", delivery.intent.action, delivery.sender)
        delivery.go_async()
        self.post_delayed(1, reply)

    def wake(self, args: list[str]) -> str | None:
        """Obey a command and return its reply, or return `None` if it is not one of these."""
        ask = Intent(process.package_name(), action="test.ask")
        match args:
            case ["schedule", service, text]:
                self.schedule_job(chore(service, text))
            case ["enqueue", action]:
                self.enqueue_work(chore("Chores", "drain"), Intent(action=action))
            case ["plan"]:
                for job in PLAN:
                    self.schedule_job(job)
            case ["jobs"]:
                return ",".join(map(str, sorted(self.scheduled_jobs())))
            case ["cancel-job", "all"]:
                self.cancel_all_jobs()
            case ["cancel-job", job_id]:
                self.cancel_job(int(job_id))
            case ["send", *permission]:
                self.send_broadcast(ask, permission="".join(permission) or None)
            case ["ask", text]:
                ask.extras["text"] = text
                initial = BroadcastResult(1, "i")
                self.send_ordered_broadcast(ask, initial, foreground=True, on_result=show_answer)
            case ["await"]:
                self.create_task(await_answer(self.send_ordered_broadcast(ask)))
            case ["block"]:
                import asyncio

                asyncio.run(await_answer(self.send_ordered_broadcast(ask)))
            case ["needs", name]:
                self.schedule_job(replace(PLAN[0], needs=name))
            case ["register", *permission]:
                for each in FILTERS:
                    self.register_receiver(self.hear, each, permission="".join(permission) or None)
            case ["unregister"]:
                self.unregister_receiver(self.hear)
            case ["query", action]:
                return ",".join(map(str, self.query_intent_services(Intent(action=action))))
            case _:
                return None
        return "ok"
