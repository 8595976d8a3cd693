// One request or socket: the WASI resources that it holds, and its waits for them.

/** @import { Pollable } from "wasi:io/poll@0.2.12" */
/** @import { InputStream, OutputStream } from "wasi:io/streams@0.2.12" */

import { log } from "../process.js";
import { currentScope, resume } from "../scope.js";
import { watch } from "./loop.js";

const CHUNK_SIZE = 64 * 1024;

/**
 * What the bindings threw, if it is the error of a WIT function.
 *
 * @type {(error: unknown) => any}
 */
export const payloadOf = (error) => Object(error).payload;

const closedError = () => new Error("the connection is closed");

export class Operation {
  /** Once this is set, every wait and every use of a resource fails. */
  isClosed = false;

  #scope;
  #abandon;

  /**
   * In the order of their making, which puts a parent before its children.
   *
   * @type {Set<Disposable>}
   */
  #resources = new Set();

  /** @type {Set<() => void>} */
  #waits = new Set();

  /** @param {() => void} [onAbandoned] Called after it has closed because its component is gone. */
  constructor(onAbandoned) {
    const scope = (this.#scope = currentScope);
    this.#abandon = () => {
      this.close();
      onAbandoned?.();
    };
    scope.hasDoneIo = true;
    scope.operations.add(this.#abandon);
    if (!scope.hasEnded) return;
    const cause = scope.isBrief
      ? "the run or delivery that began it has ended"
      : "the component that began it is destroyed";
    log.warn(`a request or socket was dropped, because ${cause}`);
    this.isClosed = true;
    // Its maker has yet to finish setting up what `onAbandoned` needs.
    queueMicrotask(() => scope.end());
  }

  /**
   * @template {Disposable} R
   * @param {R} resource
   */
  own(resource) {
    this.#resources.add(resource);
    if (!this.isClosed) return resource;
    this.drop(resource);
    throw closedError();
  }

  /**
   * Returns the resource for a call that consumes it.
   *
   * @template {Disposable} R
   * @param {R} resource
   */
  give(resource) {
    if (!this.#resources.delete(resource)) throw closedError();
    return resource;
  }

  /** @param {Disposable} resource */
  drop(resource) {
    this.give(resource)[Symbol.dispose]();
    // Code that was about to resume then gets an exception, where a dead handle would trap.
    Object.setPrototypeOf(resource, null);
  }

  close() {
    this.isClosed = true;
    this.#scope.operations.delete(this.#abandon);
    this.interrupt();
    for (const resource of [...this.#resources].reverse()) this.drop(resource);
  }

  /** Fails every wait that is under way. */
  interrupt() {
    for (const interrupt of this.#waits) interrupt();
  }

  /** @type {(source: { subscribe(): Pollable }) => Promise<void>} */
  ready(source) {
    return new Promise((resolve, reject) => {
      const pollable = this.own(source.subscribe());
      const unwatch = watch(pollable, () => {
        this.#waits.delete(interrupt);
        this.drop(pollable);
        resume(this.#scope);
        resolve();
      });
      const interrupt = () => {
        this.#waits.delete(interrupt);
        unwatch();
        this.drop(pollable);
        reject(closedError());
      };
      this.#waits.add(interrupt);
    });
  }

  /**
   * Calls `attempt`, and again whenever the source is ready, until it has a result.
   *
   * @template T
   * @param {{ subscribe(): Pollable }} source
   * @param {() => T | undefined} attempt
   * @returns {Promise<T>}
   */
  async until(source, attempt) {
    for (;;) {
      try {
        const result = attempt();
        if (result !== undefined) return result;
      } catch (error) {
        if (payloadOf(error) !== "would-block") throw error;
      }
      await this.ready(source);
    }
  }

  /**
   * Returns the next bytes, or nothing at the end. It always waits first, so that a fast sender
   * cannot keep the main thread from its calls.
   *
   * @param {InputStream} stream
   */
  async read(stream) {
    for (;;) {
      await this.ready(stream);
      try {
        const bytes = stream.read(BigInt(CHUNK_SIZE));
        if (bytes.length > 0) return bytes;
      } catch (error) {
        if (payloadOf(error)?.tag === "closed") return undefined;
        throw this.#keep(error);
      }
    }
  }

  /**
   * Writes all the bytes, and waits until the host has passed them on.
   *
   * @type {(stream: OutputStream, bytes: Uint8Array) => Promise<void>}
   */
  async write(stream, bytes) {
    try {
      for (let rest = bytes; ;) {
        const room = Math.min(Number(stream.checkWrite()), CHUNK_SIZE);
        if (room > 0) {
          if (rest.length === 0) return;
          stream.write(rest.subarray(0, room));
          rest = rest.subarray(room);
          if (rest.length === 0) stream.flush();
        }
        if (room === 0 || rest.length > 0) await this.ready(stream);
      }
    } catch (error) {
      throw this.#keep(error);
    }
  }

  /**
   * A stream's failure comes as a resource, which has to be dropped like any other.
   *
   * @param {unknown} error
   */
  #keep(error) {
    if (payloadOf(error)?.tag === "last-operation-failed") this.own(payloadOf(error).val);
    return error;
  }
}
