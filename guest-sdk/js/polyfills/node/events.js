// `node:events`. The `events` package has the emitter that old code can call without `new`, and
// unenv has the functions that Node has added since.

import EventEmitter from "events/";
import { addAbortListener, getEventListeners, on, once } from "unenv/node/events";

/** @type {(count: number, ...targets: { setMaxListeners?(count: number): void }[]) => void} */
function setMaxListeners(count, ...targets) {
  if (targets.length === 0) EventEmitter.defaultMaxListeners = count;
  // An EventTarget has no limit here.
  for (const target of targets) target.setMaxListeners?.(count);
}

export default Object.assign(EventEmitter, {
  addAbortListener,
  getEventListeners,
  on,
  once,
  setMaxListeners,
});
