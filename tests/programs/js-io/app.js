// Network, files and the engine's globals, used as ordinary programs use them.

/** @import { Job } from "hostel" */

import { log, Service } from "hostel";

import { clients } from "./clients.js";
import { engine } from "./engine.js";
import { fetching } from "./fetch.js";
import { files } from "./files.js";
import { messages } from "./messages.js";
import { refusals } from "./refusals.js";
import { reports } from "./reports.js";
import { sockets } from "./sockets.js";
import { nextTurn } from "./support.js";

export { nap, scribble, Waiter } from "./waiter.js";

/**
 * Checks by name. Each is given the addresses of the servers.
 *
 * @typedef {Record<string, (servers: Record<string, string>) => unknown>} Suite
 */

/** Some of each kind. A scenario takes a job that computes for long for one that hangs. */
const sample = Object.fromEntries(
  Object.entries({ ...engine, ...fetching, ...files, ...sockets }).filter(([name]) =>
    /random|GET|streamed|abort|three forms|in order|TLS|datagrams/.test(name),
  ),
);

/** @type {Record<string, Suite>} */
const SUITES = { clients, engine, fetching, files, messages, refusals, reports, sample, sockets };

/**
 * Runs the suite that the action names.
 *
 * @type {(...args: Parameters<Job>) => Promise<{ summary: string }>}
 */
export async function runSuite({ action = "", extras }) {
  const checks = Object.entries(SUITES[action]);
  let failed = 0;
  for (const [name, check] of checks) {
    log.debug(name);
    await nextTurn();
    try {
      await check(/** @type {Record<string, string>} */ (extras));
    } catch (error) {
      failed++;
      console.error(`${name}:`, error);
    }
  }
  return { summary: `${action}: ${checks.length - failed} passed, ${failed} failed` };
}

export class Checks extends Service {
  /** @type {Service["onStartCommand"]} */
  onStartCommand(intent) {
    /** @param {{ summary?: unknown }} result */
    const report = ({ summary }) => log.info(summary);
    if (intent?.extras.in === "worker") this.spawn(runSuite, intent, { onFinished: report });
    else if (intent) runSuite(intent).then(report);
    return "not-sticky";
  }
}
