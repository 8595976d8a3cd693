import logging

from hostel import Intent, Service, StartFlags, StartResult

log = logging.getLogger(__name__)


class Main(Service):
    def on_start_command(
        self, intent: Intent | None, flags: StartFlags, start_id: int
    ) -> StartResult:
        name = intent.extras.get("name") if intent else None
        log.info("Hello, %s!", name or "world")
        self.stop_self(start_id)
        return StartResult.REDELIVER_INTENT
