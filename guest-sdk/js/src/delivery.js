// One broadcast at one receiver, from `onReceive` until it finishes.

/** @import * as api from "../hostel.js" */

import * as host from "hostel:runtime/broadcasts@0.1.0";

import { detach } from "./crash.js";
import { callHost } from "./errors.js";
import { currentScope, resume } from "./scope.js";
import { checkObject, liftBundle, liftIntent, lowerBundle, lowerInteger } from "./values.js";

export class Delivery {
  #id;
  #result;
  #scope = currentScope.branch();
  #isAsync = false;

  /** @param {host.Delivery} delivery */
  constructor({ id, intent, sender, ordered, result }) {
    this.intent = liftIntent(intent);
    this.sender = sender;
    this.ordered = ordered;
    this.#id = id;
    this.#result = liftResult(result);
  }

  /**
   * Calls `onReceive`, and finishes the delivery after it unless it has taken that on itself.
   *
   * @type {(listener: api.BroadcastListener, delivery: Delivery) => void}
   */
  static deliver(listener, delivery) {
    resume(delivery.#scope);
    const outcome = /** @type {unknown} */ (listener.onReceive(delivery));
    if (delivery.#isAsync) return detach(outcome);
    if (outcome instanceof Promise) {
      delivery.goAsync();
      return detach(outcome.then(() => delivery.finish()));
    }
    delivery.#scope.warnIfBusy("onReceive", "call goAsync");
    delivery.#scope.end();
  }

  get result() {
    return this.#result;
  }

  /** @type {api.Delivery["setResult"]} */
  setResult(changes) {
    const result = lowerResult(this.#result, changes);
    if (!this.ordered || this.#scope.hasEnded) return;
    callHost(() => host.setResult(this.#id, result));
    this.#result = liftResult(result);
  }

  abort() {
    host.abort(this.#id);
  }

  goAsync() {
    if (this.#scope.hasEnded) return;
    this.#isAsync = true;
    host.goAsync(this.#id);
  }

  finish() {
    if (this.#scope.hasEnded) return;
    if (this.#isAsync) host.finish(this.#id);
    this.#scope.end();
  }
}

/**
 * Frozen, since a change made in place would reach nobody.
 *
 * @type {(result: host.BroadcastResult) => api.BroadcastResult}
 */
export const liftResult = ({ code, text, extras }) =>
  Object.freeze({ code, text, extras: Object.freeze(liftBundle(extras)) });

/**
 * @param {api.BroadcastResult} old
 * @param {Partial<api.BroadcastResult>} changes
 * @returns {host.BroadcastResult}
 */
export function lowerResult(old, changes) {
  checkObject("a result", changes, ["code", "text", "extras"]);
  const { code, text, extras } = { ...old, ...changes };
  return { code: lowerInteger("a result's code", code), text, extras: lowerBundle(extras) };
}
