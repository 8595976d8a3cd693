// What every component can ask of the host.

/** @import * as api from "../hostel.js" */

import * as host from "hostel:runtime/context@0.1.0";
import * as hostWorkers from "hostel:runtime/workers@0.1.0";

import { appExports } from "./app.js";
import { awaitedResults, receivers, register, sendOrdered, unregister } from "./broadcasts.js";
import { callHost, HostelError } from "./errors.js";
import { Registry } from "./registry.js";
import { lowerBundle, lowerDuration, lowerFlags, lowerIntent } from "./values.js";

/** @type {Record<api.BindFlag, number>} */
const BIND_FLAGS = {
  "auto-create": 1 << 0,
  "debug-unbind": 1 << 1,
  "not-foreground": 1 << 2,
  "above-client": 1 << 3,
  "allow-oom-management": 1 << 4,
  "waive-priority": 1 << 5,
  important: 1 << 6,
  "adjust-with-activity": 1 << 7,
  "important-background": 1 << 23,
  "allow-whitelist-management": 1 << 24,
  "foreground-service-while-awake": 1 << 25,
  "foreground-service": 1 << 26,
  "treat-like-activity": 1 << 27,
  visible: 1 << 28,
  "showing-ui": 1 << 29,
  "not-visible": 1 << 30,
  "external-service": 1 << 31,
};

/**
 * Each connection, with the binder that it holds for each `package/Name`.
 *
 * @type {Registry<{ listener: api.ServiceConnection, binders: Map<string, api.Binder> }>}
 */
export const connections = new Registry();

/** @type {Registry<() => void>} */
export const timers = new Registry();

/**
 * What to do when each watched pollable is ready.
 *
 * @type {Registry<() => void>}
 */
export const watches = new Registry();

/** @type {Registry<api.WorkerListeners>} */
export const workers = new Registry();

/** @type {WeakMap<object, bigint>} */
const contextIds = new WeakMap();

/** @type {bigint | undefined} */
let idBeingCreated;

/** @param {Context} context */
export const idOf = (context) => /** @type {bigint} */ (contextIds.get(context));

export class Context {
  constructor() {
    if (idBeingCreated === undefined) {
      throw new TypeError(`only the host can make a ${new.target.name}: start it or bind to it`);
    }
    contextIds.set(this, idBeingCreated);
    idBeingCreated = undefined;
  }

  /** @type {api.Context["onTrimMemory"]} */
  onTrimMemory() {}

  /** @type {api.Context["startService"]} */
  startService(intent) {
    return callHost(() => host.startService(lowerIntent(intent)));
  }

  /** @type {api.Context["startForegroundService"]} */
  startForegroundService(intent) {
    return callHost(() => host.startForegroundService(lowerIntent(intent)));
  }

  /** @type {api.Context["stopService"]} */
  stopService(intent) {
    return callHost(() => host.stopService(lowerIntent(intent)));
  }

  /** @type {api.Context["bindService"]} */
  bindService(intent, listener, flags) {
    const [id, bits] = [idOf(this), lowerFlags(BIND_FLAGS, flags ?? ["auto-create"])];
    const token =
      findConnection(id, listener) ?? connections.add({ listener, binders: new Map() }, id);
    return callHost(() => host.bindService(id, token, lowerIntent(intent), bits));
  }

  /** @type {api.Context["unbindService"]} */
  unbindService(listener) {
    const token = findConnection(idOf(this), listener);
    if (token === undefined) {
      throw new HostelError("not-registered", "this component has not bound that connection");
    }
    endConnection(token);
    callHost(() => host.unbindService(idOf(this), token));
  }

  /** @type {api.Context["queryIntentServices"]} */
  queryIntentServices(intent) {
    return callHost(() => host.queryIntentServices(lowerIntent(intent)));
  }

  /** @type {api.Context["sendOrderedBroadcast"]} */
  sendOrderedBroadcast(intent, options) {
    return sendOrdered(idOf(this), intent, options);
  }

  /** @type {api.Context["registerReceiver"]} */
  registerReceiver(listener, filter, options) {
    register(idOf(this), listener, filter, options);
  }

  /** @type {api.Context["unregisterReceiver"]} */
  unregisterReceiver(listener) {
    unregister(idOf(this), listener);
  }

  /** @type {api.Context["startActivity"]} */
  startActivity(intent, { request } = {}) {
    callHost(() => host.startActivity(idOf(this), lowerIntent(intent), request));
  }

  /** @type {api.Context["postDelayed"]} */
  postDelayed(delay, callback) {
    if (typeof callback !== "function") {
      throw new TypeError("postDelayed takes the delay in milliseconds, and then a function");
    }
    return postDelayed(idOf(this), delay, callback);
  }

  /** @type {api.Context["spawn"]} */
  spawn(job, intent = {}, listeners = {}) {
    const name = nameOfJob(job);
    const token = workers.add(listeners, idOf(this), (token) =>
      callHost(() => hostWorkers.spawn(idOf(this), token, name, lowerIntent(intent))),
    );
    return cancellable(workers, token, hostWorkers.cancel);
  }
}

/** @type {(id: bigint, delay: number, callback: () => void) => api.Cancellable} */
export function postDelayed(id, delay, callback) {
  const token = timers.add(callback, id, (token) =>
    callHost(() => host.postDelayed(id, token, lowerDuration(delay))),
  );
  return cancellable(timers, token, host.cancelPosted);
}

/** @param {api.Bundle} progress */
export function reportProgress(progress) {
  callHost(() => hostWorkers.reportProgress(lowerBundle(progress)));
}

/**
 * Makes a component that has its id from the start, so that its constructor can call the host.
 *
 * @template {Context} C
 * @param {bigint} id
 * @param {new () => C} Component
 */
export function createContext(id, Component) {
  idBeingCreated = id;
  return new Component();
}

/**
 * Lets go of the callbacks that the host drops when a component is destroyed.
 *
 * @param {bigint} id
 */
export function endContext(id) {
  connections.tokensOf(id).forEach(endConnection);
  for (const registry of [timers, workers, receivers, awaitedResults]) {
    registry.tokensOf(id).forEach((token) => registry.delete(token));
  }
}

/** @type {(id: bigint, listener: api.ServiceConnection) => bigint | undefined} */
const findConnection = (id, listener) =>
  connections.tokensOf(id).find((token) => connections.get(token).listener === listener);

/** @param {bigint} token */
function endConnection(token) {
  connections.take(token).binders.forEach((binder) => binder.close());
}

/**
 * @param {{ delete(token: bigint): void }} registry
 * @param {bigint} token
 * @param {(token: bigint) => boolean} cancelInHost
 * @returns {api.Cancellable}
 */
function cancellable(registry, token, cancelInHost) {
  return {
    cancel() {
      registry.delete(token);
      return cancelInHost(token);
    },
  };
}

/**
 * Returns the name by which a worker, which shares no memory with us, finds the job.
 *
 * @param {api.Job} job
 */
function nameOfJob(job) {
  const name = Object.keys(appExports()).find((name) => appExports()[name] === job);
  if (name !== undefined) return name;
  throw new TypeError(
    "a worker has memory of its own, so a job must be a function that app.js exports. " +
      "Put what it needs in the intent.",
  );
}
