/** @import { Binder, ComponentName, Context } from "hostel" */

import * as kv from "example:kv/store@1.0.0";
import { HostelError, log } from "hostel";

const STORE = { packageName: "kv", component: "Store" };
const CALL_TIMEOUT = 5000;
const REBIND_DELAY = 5000;

/**
 * The key-value store, as seen by a client that does not care whether it is running. A request waits
 * until the store is there, and is sent again if the store dies under it. Requests keep their order.
 */
export class Store {
  #context;

  /** @type {typeof kv | undefined} */
  #connected;

  /** @type {{ call: (store: typeof kv) => void, reject: (error: unknown) => void }[]} */
  #waiting = [];

  /** @param {Context} context The component that the binding lasts as long as. */
  constructor(context) {
    this.#context = context;
    this.#bind();
  }

  /**
   * Resolves to what `call` returns. It may run more than once, so it must be safe to repeat.
   *
   * @template T
   * @param {(store: typeof kv) => T} call
   * @returns {Promise<T>}
   */
  request(call) {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ call: (store) => resolve(call(store)), reject });
      this.#flush();
    });
  }

  /** @type {(name: ComponentName, binder: Binder) => void} */
  onServiceConnected(_name, binder) {
    this.#connected = binder.asInterface(kv, { timeout: CALL_TIMEOUT });
    this.#flush();
  }

  // The store has died. The host restarts it, and connects us again.
  onServiceDisconnected() {
    this.#connected = undefined;
    log.warn("lost the store");
  }

  // The store was stopped or uninstalled, and this binding is of no more use.
  onBindingDied() {
    this.#context.unbindService(this);
    this.#bind();
  }

  #bind() {
    if (this.#context.bindService(STORE, this)) return;
    log.warn("the store is not installed");
    this.#context.postDelayed(REBIND_DELAY, () => this.#bind());
  }

  #flush() {
    while (this.#connected && this.#waiting.length > 0) {
      const [{ call, reject }] = this.#waiting;
      try {
        call(this.#connected);
      } catch (error) {
        if (error instanceof HostelError && error.kind === "dead-object") return;
        reject(error);
      }
      this.#waiting.shift();
    }
  }
}
