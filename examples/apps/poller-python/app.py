"""Polls a JSON API, keeps every result in a file, and answers calls meanwhile."""

import asyncio
import json
import logging
from pathlib import Path

import httpx
from hostel import BinderObject, Intent, Parcel, Service, process

log = logging.getLogger(__name__)

RESULTS = Path("/data/results.jsonl")
INTERVAL = 60


async def poll(url: str) -> None:
    async with httpx.AsyncClient(timeout=30) as client:
        while True:
            try:
                response = await client.get(url)
                result = response.raise_for_status().json()
            except (httpx.HTTPError, json.JSONDecodeError) as error:
                log.warning("could not poll: %r", error)
            else:
                with RESULTS.open("a") as file:
                    print(json.dumps(result), file=file)
            await asyncio.sleep(INTERVAL)


class Results(BinderObject):
    def on_transact(self, code: int, request: Parcel) -> bytes:
        lines = RESULTS.read_text().splitlines() if RESULTS.exists() else []
        return f"{len(lines)} so far, the last is {lines[-1] if lines else None}".encode()


class Poller(Service):
    def on_create(self) -> None:
        if url := process.setting("url"):
            self.create_task(poll(url))
        else:
            log.error("nothing to poll: run `hostel config poller-python url URL`")

    def on_bind(self, intent: Intent) -> Results:
        return Results()
