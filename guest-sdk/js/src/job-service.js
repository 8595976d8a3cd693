// A job service made of one function, which runs in a worker.

/** @import * as api from "../hostel.js" */

import { Service } from "./components.js";
import { explain } from "./crash.js";
import { HostelError } from "./errors.js";
import { JobRun } from "./job-run.js";
import { currentScope } from "./scope.js";
import { finishJob } from "./worker-loop.js";

/** A worker is given the name of the service's class, and finds what to run under this key. */
export const IN_WORKER = Symbol("in worker");

/** @type {typeof api.jobService} */
export function jobService(work) {
  if (typeof work !== "function") throw new TypeError("jobService takes the function to run");
  return class extends Service {
    /** @param {api.Intent} intent */
    static [IN_WORKER] = (intent) => runHere(work, intent);

    /** @param {api.JobRun} run */
    onStartJob(run) {
      return runInWorker(this, /** @type {JobRun} */ (run));
    }
  };
}

/** @type {(service: api.Service, run: JobRun) => Promise<void>} */
function runInWorker(service, run) {
  const { id, extras, expired } = run;
  const data = JSON.stringify({ token: String(JobRun.tokenOf(run)), id, expired });
  return new Promise((resolve, reject) => {
    const worker = service.spawn(
      /** @type {api.Job} */ (service.constructor),
      { data, extras },
      { onFinished: () => resolve(), onError: ({ message }) => reject(message) },
    );
    currentScope.onEnd(worker.cancel);
  });
}

/** @type {(work: (run: api.JobRun) => unknown, intent: api.Intent) => Promise<void>} */
async function runHere(work, { data, extras }) {
  const { token, id, expired } = JSON.parse(String(data));
  try {
    const run = new JobRun(BigInt(token), { id, extras, expired });
    // An exception in one of the function's timers fails the run too, and is no crash.
    await new Promise((resolve, reject) => {
      Promise.resolve(finishJob(work(run), reject)).then(resolve, reject);
    });
  } catch (error) {
    throw new HostelError("other", explain(error));
  }
}
