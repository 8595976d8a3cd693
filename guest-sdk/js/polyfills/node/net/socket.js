// `net.Socket`.

/** @import { AddressInfo } from "./addresses.js" */
/** @import { Connection } from "./connection.js" */
/** @import { Target } from "./errors.js" */

import { Duplex } from "node:stream";

import { detach } from "../../../src/crash.js";
import { Operation } from "../../../src/io/operation.js";
import { whenStarted } from "../../../src/start.js";
import { checkPort, liftAddress } from "./addresses.js";
import { connect } from "./connection.js";
import { endOfTls, socketError } from "./errors.js";

/** @typedef {(error?: Error | null) => void} Done */

// What a server and a TLS socket need of a socket, under keys that its users do not meet.
export const OPEN = Symbol();
export const SECURE = Symbol();
export const SURRENDER = Symbol();

/**
 * Reads `(options, listener)` or `(port, host, listener)`.
 *
 * @type {(args: any[]) => [options: Record<string, any>, listener?: () => void]}
 */
export function readArguments(args) {
  const [first, second] = args;
  const options = Object.assign({}, ...args.filter((each) => typeof each === "object"));
  if (typeof first === "string" && !/^\d+$/.test(first)) options.path = first;
  else if (["string", "number"].includes(typeof first)) options.port = first;
  if (typeof second === "string") options.host = second;
  if (options.path) {
    const error = new Error(
      `WASI has no Unix sockets, such as ${options.path}: use a host and a port`,
    );
    throw Object.assign(error, { code: "ENOTSUP" });
  }
  return [options, args.find((each) => typeof each === "function")];
}

/**
 * Lets a socket or a server end without a word, as the component that listens to it is gone.
 *
 * @type {<E extends import("node:events").EventEmitter>(emitter: E) => E}
 */
export const silence = (emitter) => emitter.removeAllListeners().on("error", () => {});

export class Socket extends Duplex {
  connecting = false;
  bytesRead = 0;
  bytesWritten = 0;

  /** @type {number | undefined} */
  timeout;

  /** @type {Operation | undefined} */
  #operation;

  /** @type {Connection | undefined} */
  #connection;

  /** @type {{ local?: AddressInfo, remote?: AddressInfo }} */
  #ends = {};

  /**
   * What was asked of the socket before it was open.
   *
   * @type {((connection: Connection) => void)[]}
   */
  #postponed = [];

  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #idleTimer;

  /** @param {{ allowHalfOpen?: boolean, signal?: AbortSignal, highWaterMark?: number }} [options] */
  constructor({ allowHalfOpen = false, signal, highWaterMark } = {}) {
    super({ allowHalfOpen, signal, highWaterMark, emitClose: false });
  }

  /** @param {unknown[]} args */
  connect(...args) {
    const [options, listener] = readArguments(args);
    const [host, port] = [options.host || "localhost", checkPort(options.port)];
    if (this.#operation || this.connecting || this.destroyed) {
      throw new Error("a socket connects only once: make a new one");
    }
    if (listener) this.once("connect", listener);
    if (options.timeout) this.setTimeout(options.timeout);
    if (options.keepAlive) this.setKeepAlive(true, options.keepAliveInitialDelay);
    this.connecting = true;
    whenStarted(() => {
      if (this.destroyed) return;
      const operation = new Operation(() => silence(this).destroy());
      const opening = connect(operation, host, port, options.family);
      this[OPEN](operation, opening, { address: host, port, grant: "tcp" });
    });
    return this;
  }

  /**
   * Takes over a connection that is open, or is being opened.
   *
   * @type {(operation: Operation, opening: Connection | Promise<Connection>, target?: Target) => void}
   */
  [OPEN](operation, opening, target) {
    this.#operation = operation;
    if (!(opening instanceof Promise)) return this.#opened(opening);
    const secured = opening.then((connection) => this[SECURE](connection));
    this.#when(secured, "connect", target, (connection) => {
      this.#opened(connection);
      this.emit("connect");
      this.emit("ready");
    });
  }

  /** @type {(connection: Connection) => Connection | Promise<Connection>} */
  [SECURE](connection) {
    return connection;
  }

  /**
   * Stops using the connection, and hands it to a TLS socket.
   *
   * @type {() => Promise<Connection>}
   */
  [SURRENDER]() {
    return new Promise((resolve, reject) => {
      this.once("error", reject);
      // An empty write ends when all those before it have.
      this.write(new Uint8Array(), (error) => {
        const connection = this.#connection;
        if (error || !connection) return reject(error);
        this.#operation = this.#connection = undefined;
        connection.operation.interrupt();
        resolve(connection);
      });
    });
  }

  /** @param {Connection} connection */
  #opened(connection) {
    const { socket } = connection;
    this.#connection = connection;
    this.connecting = false;
    try {
      this.#ends = {
        local: liftAddress(socket.localAddress()),
        remote: liftAddress(socket.remoteAddress()),
      };
    } catch {
      // The peer has gone already, which the first read will report.
    }
    this.#touch();
    for (const action of this.#postponed.splice(0)) action(connection);
    // Reading is how the end of the connection is noticed, even if nobody wants its data.
    this.read(0);
  }

  /** @param {(connection: Connection) => void} action */
  #whenOpen(action) {
    if (this.#connection) action(this.#connection);
    else this.#postponed.push(action);
  }

  /**
   * Goes on with a step's result, or fails the socket. An exception in a listener is a crash.
   *
   * @type {<T>(step: Promise<T>, syscall: string, target: Target | undefined, next: (result: T) => void, done?: Done) => void}
   */
  #when(step, syscall, target, next, done) {
    const isOurs = () => this.#operation && !this.#operation.isClosed;
    const fail = (/** @type {unknown} */ error) => {
      const failure = isOurs() ? socketError(error, syscall, target) : undefined;
      if (failure) this.destroy(failure);
      done?.(failure ?? Object.assign(new Error("the socket was closed"), { code: "ECANCELED" }));
    };
    detach(step.then((result) => (isOurs() ? next(result) : fail(undefined)), fail));
  }

  _read() {
    this.#whenOpen(({ operation, input }) =>
      this.#when(operation.read(input).catch(endOfTls), "read", undefined, (bytes) => {
        this.#touch();
        this.bytesRead += bytes?.length ?? 0;
        this.push(bytes ?? null);
        if (!bytes) this.read(0);
      }),
    );
  }

  /** @type {(chunk: Uint8Array, encoding: string, done: Done) => void} */
  _write(chunk, _encoding, done) {
    const written = () => {
      this.#touch();
      this.bytesWritten += chunk.length;
      done();
    };
    this.#whenOpen(({ operation, output }) =>
      this.#when(operation.write(output, chunk), "write", undefined, written, done),
    );
  }

  /** @type {(chunks: { chunk: Uint8Array }[], done: Done) => void} */
  _writev(chunks, done) {
    this._write(Buffer.concat(chunks.map(({ chunk }) => chunk)), "buffer", done);
  }

  /** @param {Done} done */
  _final(done) {
    if (!this.#connection && !this.connecting) return done();
    this.#whenOpen(({ end }) =>
      this.#when(Promise.try(end), "shutdown", undefined, () => done(), done),
    );
  }

  /** @type {(error: Error | null, done: Done) => void} */
  _destroy(error, done) {
    this.connecting = false;
    this.#postponed = [];
    this.#connection = undefined;
    this.#operation?.close();
    clearTimeout(this.#idleTimer);
    done(error);
    process.nextTick(() => this.emit("close", Boolean(error)));
  }

  destroySoon() {
    this.end(() => this.destroy());
  }

  #touch() {
    clearTimeout(this.#idleTimer);
    if (!this.timeout || this.destroyed) return;
    this.#idleTimer = setTimeout(() => this.emit("timeout"), this.timeout);
  }

  /** @type {(timeout: number, listener?: () => void) => this} */
  setTimeout(timeout, listener) {
    this.timeout = timeout;
    if (listener && timeout) this.once("timeout", listener);
    else if (listener) this.off("timeout", listener);
    this.#touch();
    return this;
  }

  setKeepAlive(enable = false, delay = 0) {
    this.#whenOpen(({ socket }) => {
      socket.setKeepAliveEnabled(Boolean(enable));
      if (delay >= 1000) socket.setKeepAliveIdleTime(BigInt(Math.floor(delay)) * 1_000_000n);
    });
    return this;
  }

  /** WASI has no such option. */
  setNoDelay() {
    return this;
  }

  /** A socket never keeps its process alive. */
  ref() {
    return this;
  }

  unref() {
    return this;
  }

  address() {
    return this.#ends.local ?? {};
  }

  get localAddress() {
    return this.#ends.local?.address;
  }

  get localPort() {
    return this.#ends.local?.port;
  }

  get remoteAddress() {
    return this.#ends.remote?.address;
  }

  get remoteFamily() {
    return this.#ends.remote?.family;
  }

  get remotePort() {
    return this.#ends.remote?.port;
  }

  get pending() {
    return !this.#connection;
  }

  get readyState() {
    if (this.connecting) return "opening";
    if (this.readable) return this.writable ? "open" : "readOnly";
    return this.writable ? "writeOnly" : "closed";
  }
}
