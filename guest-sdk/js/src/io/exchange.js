// A request from its turn to be sent until the last byte of its response.
//
// A process may hold only so many WASI resources, and many programs never read or cancel a response.
// So only some exchanges are open at once. While others wait, bodies that nobody has begun to read
// are moved into memory, and those that are too large or too slow for that are given up.

/** @import { InputStream } from "wasi:io/streams@0.2.12" */
/** @import { Cancellable } from "../../hostel.js" */
/** @import { Outgoing } from "./http.js" */

import { post } from "../timers.js";
import { networkError, send } from "./http.js";
import { Operation } from "./operation.js";

/** Each holds up to 6 of the 256 resources that a process has by default. */
const MAX_OPEN = 32;

/** How far a body is read ahead of its reader. Most responses end within that. */
const READ_AHEAD = 64 * 1024;

const MAX_UNREAD = 8 * 1024 * 1024;
const MAX_SILENCE = 2000;

/** @type {Set<Exchange>} */
const open = new Set();

/**
 * How to let each waiting exchange go ahead, oldest first.
 *
 * @type {Map<Exchange, () => void>}
 */
const waiting = new Map();

export class Exchange {
  #request;
  #signal;
  #operation = new Operation(() => this.#close());

  /**
   * Hands a failure to whoever is listening: the caller of `response`, and then the body's reader.
   *
   * @type {(reason: unknown) => void}
   */
  #report = () => {};

  /** @type {{ stream: ReadableStream, controller: ReadableByteStreamController, input: InputStream } | undefined} */
  #body;
  #isReading = false;
  #isWanted = false;

  /** @type {Cancellable | undefined} */
  #patience;

  /**
   * @param {Outgoing} request
   * @param {AbortSignal} signal
   */
  constructor(request, signal) {
    this.#request = request;
    this.#signal = signal;
  }

  /**
   * Sends the request. The promise stays pending for good if its component is destroyed.
   *
   * @returns {Promise<{ status: number, headers: [string, string][], body: ReadableStream }>}
   */
  response() {
    return new Promise((resolve, reject) => {
      if (this.#operation.isClosed) return;
      this.#report = reject;
      this.#signal.addEventListener("abort", this.#abort);
      waiting.set(this, () =>
        send(this.#operation, this.#request)
          .then(({ body, ...head }) => resolve({ ...head, body: this.#receive(body) }))
          .catch((error) => this.#fail(error)),
      );
      Exchange.#admit();
    });
  }

  static #admit() {
    for (const [exchange, begin] of waiting) {
      if (open.size >= MAX_OPEN) break;
      waiting.delete(exchange);
      open.add(exchange);
      begin();
    }
    if (waiting.size > 0) for (const exchange of open) exchange.#readOn();
  }

  /** @param {InputStream} input */
  #receive(input) {
    /** @type {ReadableByteStreamController | undefined} */
    let controller;
    const source = {
      type: /** @type {const} */ ("bytes"),
      start: (/** @type {ReadableByteStreamController} */ given) => void (controller = given),
      pull: () => this.#readOn(),
      cancel: () => this.#close(),
    };
    const stream = new ReadableStream(source, { highWaterMark: READ_AHEAD });
    this.#body = {
      stream,
      input,
      controller: /** @type {ReadableByteStreamController} */ (controller),
    };
    this.#report = (reason) => controller?.error(reason);
    return stream;
  }

  /** Reads the next chunk, if there is room for it or its place is needed. */
  #readOn() {
    if (!this.#body || this.#operation.isClosed) return;
    const { stream, controller, input } = this.#body;
    const room = controller.desiredSize ?? 0;
    this.#isWanted ||= stream.locked;
    if (waiting.size > 0 && !this.#isWanted) {
      if (READ_AHEAD - room > MAX_UNREAD) return this.#giveUp();
      this.#patience ??= post(MAX_SILENCE, () => {
        this.#patience = undefined;
        if (waiting.size > 0 && !this.#isWanted && !stream.locked) this.#giveUp();
      });
    } else if (room <= 0) {
      return;
    }
    if (this.#isReading) return;
    this.#isReading = true;
    this.#operation
      .read(input)
      .then((bytes) => this.#deliver(controller, bytes))
      .catch((error) => this.#fail(error));
  }

  /** @type {(controller: ReadableByteStreamController, bytes: Uint8Array | undefined) => void} */
  #deliver(controller, bytes) {
    this.#isReading = false;
    this.#patience?.cancel();
    this.#patience = undefined;
    if (bytes) {
      controller.enqueue(/** @type {Uint8Array<ArrayBuffer>} */ (bytes));
      return this.#readOn();
    }
    this.#close();
    controller.close();
    controller.byobRequest?.respond(0);
  }

  #giveUp() {
    const advice = "Read each response's body, or cancel it.";
    this.#fail(
      new Error(`the body lay unread while other requests waited for its place. ${advice}`),
    );
  }

  #abort = () => {
    this.#close();
    this.#report(this.#signal.reason);
  };

  /** @param {unknown} error */
  #fail(error) {
    if (this.#operation.isClosed) return;
    this.#report(networkError(error, this.#request.url));
    this.#close();
  }

  #close() {
    this.#operation.close();
    this.#patience?.cancel();
    this.#signal.removeEventListener("abort", this.#abort);
    waiting.delete(this);
    // Not at once: the exchange that is next in line may be ending with the same component.
    if (open.delete(this) && waiting.size > 0) queueMicrotask(Exchange.#admit);
  }
}
