// Waiting for a pollable: on the host's event loop or, in a worker, by blocking.

/** @import { Pollable } from "wasi:io/poll@0.2.12" */

import * as host from "hostel:io/event-loop@0.1.0";
import { subscribeDuration } from "wasi:clocks/monotonic-clock@0.2.12";
import { poll } from "wasi:io/poll@0.2.12";

import { watches } from "../context.js";
import { callHost } from "../errors.js";
import { APPLICATION_ID } from "../scope.js";
import { thread } from "../start.js";
import { setPoll } from "../worker-loop.js";

/** @type {Map<Pollable, () => void>} */
const workerWatches = new Map();

/**
 * Calls `callback` once when the pollable is ready. Returns a function that cancels that.
 *
 * @type {(pollable: Pollable, callback: () => void) => () => void}
 */
export function watch(pollable, callback) {
  if (thread === "worker") {
    workerWatches.set(pollable, callback);
    setPoll(block);
    return () => unwatchInWorker(pollable);
  }
  // The watch is the application's, as a socket must stay usable during its owner's `onDestroy`.
  const token = watches.add(callback, APPLICATION_ID, (token) =>
    callHost(() => host.watch(APPLICATION_ID, token, pollable)),
  );
  return () => {
    watches.delete(token);
    host.unwatch(token);
  };
}

/** @param {Pollable} pollable */
function unwatchInWorker(pollable) {
  workerWatches.delete(pollable);
  if (workerWatches.size === 0) setPoll(undefined);
}

/** @param {number | undefined} timeout */
function block(timeout) {
  const watched = [...workerWatches];
  using alarm = timeout === undefined ? undefined : subscribeDuration(BigInt(timeout) * 1_000_000n);
  const ready = poll([...workerWatches.keys(), ...(alarm ? [alarm] : [])]);
  for (const index of ready.filter((index) => index < watched.length)) {
    const [pollable, callback] = watched[index];
    unwatchInWorker(pollable);
    callback();
  }
  return ready.includes(watched.length);
}
