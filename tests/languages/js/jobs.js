// The job services that ../README.md describes, and `Home`'s commands for them.

/** @import * as api from "hostel" */

import { jobs, jobService, log, Service } from "hostel";

const MINUTE = 60_000;

const sleep = (/** @type {number} */ delay) => new Promise((wake) => setTimeout(wake, delay));

/** @type {(service: string, text: string) => api.JobInfo} */
const describe = (service, text) => ({
  id: 1,
  service,
  extras: { text },
  needs: ["power"],
  backoff: 10_000,
  backoffPolicy: "linear",
});

/** @type {(id: number, text: string, times: Partial<api.JobInfo>) => void} */
const plan = (id, text, times) =>
  jobs.schedule({ id, service: "Chores", extras: { text }, ...times });

/** @type {Record<string, (...args: string[]) => string | void>} */
export const jobCommands = {
  schedule: (service, text) => jobs.schedule(describe(service, text)),
  enqueue: (action, service = "Chores") => jobs.enqueue(describe(service, "drain"), { action }),
  plan() {
    plan(2, "latency", { latency: MINUTE });
    plan(3, "deadline", { deadline: 2 * MINUTE, needs: ["never"] });
    plan(4, "cron", { cron: "30 9 * * *", zone: "Asia/Tokyo" });
    plan(5, "period", { period: 60 * MINUTE, flex: 20 * MINUTE, persisted: true });
  },
  jobs: () => String(jobs.scheduled().sort((one, other) => one - other)),
  "cancel-job": (id) => (id === "all" ? jobs.cancelAll() : jobs.cancel(Number(id))),
  "schedule-json"(job) {
    try {
      return jobs.schedule(JSON.parse(job));
    } catch (error) {
      return String(error);
    }
  },
};

export class Chores extends Service {
  /** @param {api.JobRun} run */
  onStartJob(run) {
    const { text } = run.extras;
    log.info(`job ${run.id} ${text} expired=${run.expired}`);
    if (text === "again") setTimeout(() => run.finish({ retry: true }), 1000);
    if (text === "hold" || text === "hasty") setInterval(() => log.info("still here"), 3 * MINUTE);
    if (text === "drain") drain(run);
    return text === "hold" || text === "again" || text === "drain";
  }

  /** @type {(run: api.JobRun, reason: api.StopReason) => boolean} */
  onStopJob(run, reason) {
    log.info(`stopped ${run.id} ${reason}`);
    return true;
  }
}

/** @param {api.JobRun} run */
function drain(run) {
  /** @type {api.WorkItem | undefined} */
  let item;
  while ((item = run.dequeue())) {
    log.info(`item ${item.intent.action} ${item.deliveries}`);
    run.complete(item);
  }
}

/** @param {api.JobRun} run */
async function work({ id, extras }) {
  if (extras.text === "fail") throw new RangeError("deliberate failure");
  await sleep(5000);
  log.info(`done ${id} ${extras.text}`);
}

// JavaScript has no sleep that blocks, so the worker awaits one.
export const Blocking = jobService((run) => {
  if (run.extras.text === "stuck") return new Promise(() => {});
  if (run.extras.text === "stray") setTimeout(() => JSON.parse("stray"), 1000);
  return run.extras.text === "drain" ? drain(run) : work(run);
});

export class Waiting extends Service {
  /** @param {api.JobRun} run */
  async onStartJob(run) {
    await work(run);
  }
}
