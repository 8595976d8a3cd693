"""asyncio without threads: `asyncio.run` makes a `loop`, and `main_loop` runs on the host's."""
