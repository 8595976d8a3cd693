import { existsSync, readFileSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";

import { BinderObject, log, process, Service } from "hostel";

const RESULTS = "/data/results.jsonl";
const INTERVAL = 30_000;
const TIMEOUT = 10_000;

async function fetchResult(url: string): Promise<unknown> {
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT) });
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return response.json();
}

/** Answers any call with all the results so far. */
class Results extends BinderObject {
  onTransact() {
    return existsSync(RESULTS) ? readFileSync(RESULTS) : undefined;
  }
}

export class Poller extends Service {
  // The loop ends when the service is destroyed.
  async onCreate() {
    while (true) {
      await this.poll();
      await sleep(INTERVAL);
    }
  }

  async poll() {
    const url = process.setting("url");
    if (!url) return log.warn("there is nothing to poll until the setting `url` is given");
    try {
      const line = JSON.stringify(await fetchResult(url));
      await appendFile(RESULTS, `${line}\n`);
      log.info(`saved ${line}`);
    } catch (error) {
      console.error("polling failed:", error);
    }
  }

  onBind() {
    return new Results();
  }
}
