// Work that waits, for a scenario to interrupt and to move the clock under.

import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

import { BinderObject, log, Service } from "hostel";

import { split } from "./support.js";

setTimeout(() => log.info("set at the top level"), 60_000);

/** @type {Record<string, (servers: Record<string, string>) => unknown>} */
const ACTIONS = {
  async timeout({ http }) {
    const response = await fetch(`http://${http}/stall`, { signal: AbortSignal.timeout(30_000) });
    log.info("waiting");
    await response.text().catch((error) => log.info(error.name));
  },

  async poll({ http }) {
    for (let round = 1; ; round++) {
      log.info(`round ${round} ${await (await fetch(`http://${http}/`)).text()}`);
      await sleep(1000);
    }
  },

  /** Holds about half of the process's resources. */
  async hold({ http, echo }) {
    const sockets = Array.from({ length: 15 }, () => net.connect(split(echo)));
    await Promise.all(sockets.map((socket) => once(socket, "connect")));
    const responses = await Promise.all(sockets.map(() => fetch(`http://${http}/stall`)));
    log.info("holding");
    const ends = [
      ...responses.map((each) => each.text()),
      ...sockets.map((each) => once(each, "close")),
    ];
    await Promise.race(ends).finally(() => log.info("let go"));
  },

  async neglect({ http }) {
    const responses = [];
    while (responses.length < 33) responses.push(await fetch(`http://${http}/stall`));
    await responses[0].text().catch((error) => log.info(error.cause.message));
    await Promise.allSettled(responses.map((response) => response.body?.cancel()));
  },

  timer: () => setTimeout(() => log.info("outlived"), 1000),

  async clocks() {
    const [date, elapsed] = [Date.now(), performance.now()];
    await new Promise((wake) => setTimeout(wake, 100 * 86_400_000 + 1));
    const skew = Math.abs(performance.timeOrigin + performance.now() - Date.now());
    log.info(`after ${Date.now() - date} ${performance.now() - elapsed}, in step ${skew <= 1}`);
  },

  microtask: () =>
    queueMicrotask(() => {
      throw new RangeError("in a microtask");
    }),
};

/** @type {import("hostel").Job} */
export async function nap({ extras }) {
  const response = await fetch(`http://${extras.http}/`);
  await sleep(5000);
  return { text: await response.text() };
}

/** Writes more than its process has memory. */
export function scribble() {
  const [fd, data] = [fs.openSync("/tmp/scribble", "w"), new Uint8Array(1_000_000)];
  for (let round = 0; round < 200; round++) fs.writeSync(fd, data, 0, data.length, 0);
}

class Echo extends BinderObject {
  /** @type {BinderObject["onTransact"]} */
  onTransact(_code, request) {
    return request.data;
  }
}

export class Waiter extends Service {
  /** @type {Service["onStartCommand"]} */
  onStartCommand(intent) {
    const servers = /** @type {Record<string, string>} */ (intent?.extras);
    if (intent?.action === "nap") {
      this.spawn(nap, intent, { onFinished: ({ text }) => log.info(`woke with ${text}`) });
    } else if (intent?.action === "scribble") {
      this.spawn(scribble, intent, { onFinished: () => log.info("scribbled") });
    } else {
      this.postDelayed(0, () => ACTIONS[intent?.action ?? ""](servers));
    }
    return "not-sticky";
  }

  onBind() {
    return new Echo();
  }
}
