// One run of a job, from `onStartJob` to its end.

/** @import * as api from "../hostel.js" */

import * as host from "hostel:runtime/jobs@0.1.0";

import { answer, explain } from "./crash.js";
import { callHost, HostelError } from "./errors.js";
import { log } from "./process.js";
import { currentScope, resume } from "./scope.js";
import { checkObject, liftIntent } from "./values.js";

/** @type {api.StopReason[]} */
const STOP_REASONS = ["cancelled", "condition", "timeout"];

/**
 * The runs that the host may still stop.
 *
 * @type {Map<bigint, JobRun>}
 */
const runs = new Map();

export class JobRun {
  #token;
  #scope;

  /** @type {Map<api.WorkItem, bigint>} */
  #incomplete = new Map();

  /** The host ends a run that has found no work left, so `finish` has nothing to add. */
  #isDrained = false;

  /**
   * @param {bigint} token
   * @param {Pick<api.JobRun, "id" | "extras" | "expired">} details
   */
  constructor(token, { id, extras, expired }) {
    this.id = id;
    this.extras = extras;
    this.expired = expired;
    this.#token = token;
    this.#scope = currentScope.branch();
    runs.set(token, this);
    this.#scope.onEnd(() => runs.delete(token));
  }

  /** @param {JobRun} run */
  static tokenOf = (run) => run.#token;

  /**
   * Calls `onStartJob`, and returns whether the run goes on.
   *
   * @type {(service: api.Service, run: JobRun) => boolean}
   */
  static start(service, run) {
    resume(run.#scope);
    const result = /** @type {unknown} */ (service.onStartJob(run));
    if (result instanceof Promise) {
      result.then(
        () => run.finish(),
        (error) => {
          log.error(`job ${run.id} failed: ${explain(error)}`);
          run.finish({ retry: true });
        },
      );
    } else if (!result) {
      run.#scope.warnIfBusy("onStartJob", "return true");
      run.#scope.end();
    }
    return Boolean(result);
  }

  /**
   * Calls `onStopJob`, and returns whether to retry.
   *
   * @type {(service: api.Service, token: bigint, reason: number) => boolean}
   */
  static stop(service, token, reason) {
    const run = runs.get(token);
    // It has finished while the stop was on its way.
    if (!run) return false;
    const retry = answer("onStopJob", service.onStopJob(run, STOP_REASONS[reason] ?? "other"));
    run.#scope.end();
    return Boolean(retry);
  }

  /** @type {api.JobRun["finish"]} */
  finish(options = {}) {
    checkObject("the argument of finish", options, ["retry"]);
    if (this.#isDrained) return;
    host.jobFinished(this.#token, Boolean(options.retry));
    this.#scope.end();
  }

  /** @type {api.JobRun["dequeue"]} */
  dequeue() {
    const found = callHost(() => host.dequeueWork(this.#token));
    if (found) {
      const item = { intent: liftIntent(found.intent), deliveries: found.deliveries };
      this.#incomplete.set(item, found.id);
      return item;
    }
    this.#isDrained = this.#incomplete.size === 0;
    if (this.#isDrained && this.#hasEndedInHost()) this.#scope.end();
    return undefined;
  }

  /** @type {api.JobRun["complete"]} */
  complete(item) {
    const id = this.#incomplete.get(item);
    if (id === undefined) {
      throw new HostelError("invalid-argument", "that item is complete, or not from this run");
    }
    callHost(() => host.completeWork(this.#token, id));
    this.#incomplete.delete(item);
  }

  /** A run that is being stopped finds no work either, but only one that has ended is refused. */
  #hasEndedInHost() {
    try {
      callHost(() => host.dequeueWork(this.#token));
      return false;
    } catch (error) {
      if (error instanceof HostelError && error.kind === "security") return true;
      throw error;
    }
  }
}
