// Work for later: the host wakes the app when it is time, whether or not a process is running.

import type { Bundle, Intent, IntentInit, Service } from "../hostel.js";

/**
 * Makes a job service of one function. Export it under the service's name.
 *
 * The function may block or be `async`. It runs in a worker, which has memory of its own and no ANR
 * timer. Returning finishes the run. An exception is logged and means a retry, and so does a stop,
 * which ends the function wherever it is.
 */
export function jobService(work: (run: JobRun) => unknown): typeof Service;

/**
 * What to run, and when. With none of the times it runs once, as soon as its conditions are on. Any
 * other key is a `TypeError`.
 */
export interface JobInfo {
  /** The app's own number for it, from 0 to 2^32 - 1. */
  id: number;
  /** A service of this package that has the permission `hostel.bind-job-service`. */
  service: string;
  /** Handed to each run. */
  extras?: Bundle;
  /** It does not run sooner than this. */
  latency?: number;
  /** From then on it runs whatever its latency and conditions. */
  deadline?: number;
  /** It repeats this often. A job that repeats has no latency or deadline. */
  period?: number;
  /** How long before the end of each period it may run; by default the whole period. */
  flex?: number;
  /** It repeats at the minutes that the five fields of a crontab match. */
  cron?: string;
  /** The IANA time zone of `cron`; by default UTC. */
  zone?: string;
  /** The conditions that must be on. The system turns them on and off. */
  needs?: string[];
  /** The wait before the first retry; by default 30 s. */
  backoff?: number;
  /** Whether each further retry doubles the wait, as by default, or adds `backoff` to it. */
  backoffPolicy?: "exponential" | "linear";
  /** It outlasts the host. */
  persisted?: boolean;
}

/** This app's jobs. A refused request throws a `HostelError`. */
export const jobs: {
  /** Adds a job, or replaces the one with its id. A persisted one is stored when this returns. */
  schedule(job: JobInfo): void;
  /**
   * Adds a work item to a job, which is scheduled unless it exists and is described the same way.
   * The job may not be persisted.
   */
  enqueue(job: JobInfo, item: IntentInit): void;
  /** Removes a job. An unknown id is no error. */
  cancel(id: number): void;
  /** Removes every job. */
  cancelAll(): void;
  /** Returns the ids of the jobs, running ones included. */
  scheduled(): number[];
};

/** One run of a job. The `setTimeout`s, requests and sockets that it begins end with it. */
export interface JobRun {
  /** The job's id. */
  readonly id: number;
  readonly extras: Bundle;
  /** Whether the job's deadline has come. */
  readonly expired: boolean;
  /** Ends a run for which `onStartJob` returned `true`. It does nothing once the run has ended. */
  finish(options?: { retry?: boolean }): void;
  /**
   * Takes the job's first waiting item. A run that is being stopped gets none. If no item is waiting
   * or incomplete, this also ends the run, so leave nothing to do after it.
   */
  dequeue(): WorkItem | undefined;
  /** Drops an item that this run has dequeued. A retry delivers the others again. */
  complete(item: WorkItem): void;
}

/** An intent that `jobs.enqueue` has added to a job. */
export interface WorkItem {
  readonly intent: Intent;
  /** How often it has been dequeued, this time included. */
  readonly deliveries: number;
}

/**
 * Why a run must end: its job was cancelled or replaced, a condition is off, its time is up, or for a
 * reason that is newer than this SDK.
 */
export type StopReason = "cancelled" | "condition" | "timeout" | "other";
