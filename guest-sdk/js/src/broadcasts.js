// Sending broadcasts, and registering for them.

/** @import * as api from "../hostel.js" */
/** @import { Scope } from "./scope.js" */

import * as host from "hostel:runtime/broadcasts@0.1.0";

import { lowerResult } from "./delivery.js";
import { callHost, HostelError } from "./errors.js";
import { Registry } from "./registry.js";
import { currentScope, resume, scopeOf } from "./scope.js";
import { checkObject, lowerInteger, lowerIntent, lowerTexts } from "./values.js";

const FOREGROUND = 1;

const OPTION_KEYS = ["permission", "foreground"];

/** @type {(keyof api.IntentFilter)[]} */
const FILTER_KEYS = ["actions", "categories", "schemes", "mimeTypes", "priority"];

/**
 * Each registered receiver, with the scope that its deliveries branch from.
 *
 * @type {Registry<{ listener: api.BroadcastListener, scope: Scope }>}
 */
export const receivers = new Registry();

/**
 * What to do with the result of each ordered broadcast.
 *
 * @type {Registry<(result: api.BroadcastResult) => void>}
 */
export const awaitedResults = new Registry();

/** @type {typeof api.sendBroadcast} */
export function sendBroadcast(intent, options = {}) {
  checkObject("the second argument", options, OPTION_KEYS);
  callHost(() => host.send(lowerIntent(intent), options.permission, flagsOf(options)));
}

/**
 * @param {bigint} id
 * @param {api.IntentInit} intent
 * @param {Parameters<api.Context["sendOrderedBroadcast"]>[1]} options
 */
export function sendOrdered(id, intent, options = {}) {
  checkObject("the second argument", options, [...OPTION_KEYS, "result"]);
  const { permission, result = {} } = options;
  const initial = lowerResult({ code: 0, extras: {} }, result);
  const [sent, scope] = [lowerIntent(intent), currentScope];
  /** @type {PromiseWithResolvers<api.BroadcastResult>} */
  const { promise, resolve } = Promise.withResolvers();
  const onResult = (/** @type {api.BroadcastResult} */ last) => {
    resume(scope);
    resolve(last);
  };
  awaitedResults.add(onResult, id, (token) =>
    callHost(() => host.sendOrdered(id, token, sent, permission, flagsOf(options), initial)),
  );
  return promise;
}

/** @type {(id: bigint, ...args: Parameters<api.Context["registerReceiver"]>) => void} */
export function register(id, listener, filter, options = {}) {
  if (typeof listener?.onReceive !== "function") {
    throw new TypeError("registerReceiver takes an object with a method onReceive, then a filter");
  }
  checkObject("the third argument", options, ["permission"]);
  const addFilter = (/** @type {bigint} */ token) =>
    callHost(() => host.register(id, token, lowerFilter(filter), options.permission));
  const known = findReceiver(id, listener);
  if (known !== undefined) return addFilter(known);
  const scope = scopeOf(id).branch();
  try {
    receivers.add({ listener, scope }, id, addFilter);
  } catch (error) {
    scope.end();
    throw error;
  }
}

/** @type {(id: bigint, listener: api.BroadcastListener) => void} */
export function unregister(id, listener) {
  const token = findReceiver(id, listener);
  if (token === undefined) {
    throw new HostelError("not-registered", "this component has not registered that receiver");
  }
  receivers.take(token).scope.end();
  callHost(() => host.unregister(id, token));
}

/** @type {(id: bigint, listener: api.BroadcastListener) => bigint | undefined} */
const findReceiver = (id, listener) =>
  receivers.tokensOf(id).find((token) => receivers.get(token).listener === listener);

/** @param {api.BroadcastOptions} options */
const flagsOf = ({ foreground }) => (foreground ? FOREGROUND : 0);

/** @type {(filter: api.IntentFilter) => host.Filter} */
function lowerFilter(filter) {
  checkObject("a filter", filter, FILTER_KEYS);
  return {
    actions: lowerTexts("actions", filter.actions),
    categories: lowerTexts("categories", filter.categories),
    schemes: lowerTexts("schemes", filter.schemes),
    mimeTypes: lowerTexts("mimeTypes", filter.mimeTypes),
    priority: lowerInteger("priority", filter.priority ?? 0),
  };
}
