import logging
from pathlib import Path
from urllib.request import urlopen

from hostel import JobRun, JobService, process


class Poll(JobService):
    # It runs when hostel.toml says, and may block. An exception is logged, and means a retry.
    def run(self, job: JobRun) -> None:
        url = process.setting("url")
        if not url:
            logging.warning("nothing to poll; run `hostel config {{name}} url URL`")
            return
        with urlopen(url, timeout=30) as response, Path("/data/answers.txt").open("ab") as file:
            answer = response.read()
            file.write(answer + b"\n")
        logging.info("%s", answer.decode(errors="replace"))
