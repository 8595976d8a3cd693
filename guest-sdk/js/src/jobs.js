// Describing and scheduling jobs.

/** @import * as api from "../hostel.js" */

import * as host from "hostel:runtime/jobs@0.1.0";

import { callHost } from "./errors.js";
import { process } from "./process.js";
import {
  checkObject,
  lowerBundle,
  lowerDuration,
  lowerFlags,
  lowerInteger,
  lowerIntent,
  lowerTexts,
} from "./values.js";

const PERSISTED = 1;

/** @type {Record<NonNullable<api.JobInfo["backoffPolicy"]>, number>} */
const BACKOFF_FLAGS = { exponential: 0, linear: 2 };

/** @type {(keyof api.JobInfo)[]} */
const JOB_KEYS = [
  "id",
  "service",
  "extras",
  "latency",
  "deadline",
  "period",
  "flex",
  "cron",
  "zone",
  "needs",
  "backoff",
  "backoffPolicy",
  "persisted",
];

/** @type {typeof api.jobs} */
export const jobs = Object.freeze({
  schedule: (job) => callHost(() => host.schedule(lowerJob(job))),
  enqueue: (job, item) => callHost(() => host.enqueue(lowerJob(job), lowerIntent(item))),
  cancel: (id) => callHost(() => host.cancel(lowerId(id))),
  cancelAll: () => callHost(() => host.cancelAll()),
  scheduled: () => [...host.scheduled()],
});

/** @param {number} id */
const lowerId = (id) => lowerInteger("a job's id", id, 0, 2 ** 32 - 1);

/** @type {(job: api.JobInfo) => host.Job} */
function lowerJob(job) {
  checkObject("a job", job, JOB_KEYS);
  if (typeof job.service !== "string") {
    throw new TypeError(`a job's service is the name of one in hostel.toml, such as "Main"`);
  }
  return {
    id: lowerId(job.id),
    service: { packageName: process.packageName, name: job.service },
    extras: lowerBundle(job.extras),
    latencyMs: lowerTime("latency", job.latency),
    deadlineMs: lowerTime("deadline", job.deadline),
    periodMs: lowerTime("period", job.period),
    flexMs: lowerTime("flex", job.flex),
    cron: job.cron,
    zone: job.zone,
    needs: lowerTexts("needs", job.needs),
    backoffMs: lowerTime("backoff", job.backoff),
    flags:
      (job.persisted ? PERSISTED : 0) |
      lowerFlags(BACKOFF_FLAGS, [job.backoffPolicy ?? "exponential"]),
  };
}

/**
 * Refuses the manifest's way to write a time, such as "15m", which would otherwise count as 0.
 *
 * @type {(key: string, time: number | undefined) => bigint | undefined}
 */
function lowerTime(key, time) {
  if (time === undefined) return undefined;
  if (typeof time === "number" && !Number.isNaN(time)) return lowerDuration(time);
  throw new TypeError(`${key} is a number of milliseconds, not ${time}`);
}
