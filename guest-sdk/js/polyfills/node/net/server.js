// `net.Server`.

/** @import { TcpSocket } from "wasi:sockets/tcp@0.2.12" */
/** @import { AddressInfo } from "./addresses.js" */

import { EventEmitter } from "node:events";

import { createTcpSocket } from "wasi:sockets/tcp-create-socket@0.2.12";

import { detach } from "../../../src/crash.js";
import { Operation, payloadOf } from "../../../src/io/operation.js";
import { whenStarted } from "../../../src/start.js";
import { checkPort, liftAddress, lookUp, network, withPort } from "./addresses.js";
import { connectionOf } from "./connection.js";
import { socketError } from "./errors.js";
import { OPEN, readArguments, silence, Socket } from "./socket.js";

/** After one of these, the next connection may well be fine. */
const PASSING_FAULTS = ["would-block", "connection-aborted", "connection-reset"];

export class Server extends EventEmitter {
  /**
   * Further clients wait until one leaves. Each takes up to 5 of the process's 256 resources, so
   * without a limit any peer could crash it.
   */
  maxConnections = 32;

  #options;

  /** @type {Operation | undefined} */
  #operation;

  /** @type {AddressInfo | null} */
  #address = null;

  /** @type {Set<Socket>} */
  #clients = new Set();

  #onClientLeft = () => {};

  /** @param {any[]} args */
  constructor(...args) {
    super();
    this.#options = args.find((each) => typeof each === "object") ?? {};
    const listener = args.find((each) => typeof each === "function");
    if (listener) this.on("connection", listener);
  }

  /** @param {unknown[]} args */
  listen(...args) {
    const [options, listener] = readArguments(args);
    const [address, port] = [options.host || "0.0.0.0", checkPort(options.port ?? 0)];
    if (this.#operation) {
      const error = new Error("the server is listening already");
      throw Object.assign(error, { code: "ERR_SERVER_ALREADY_LISTEN" });
    }
    if (listener) this.once("listening", listener);
    whenStarted(() => {
      const operation = (this.#operation = new Operation(() => silence(this).close()));
      const fail = (/** @type {string} */ syscall, /** @type {unknown} */ error) => {
        if (operation.isClosed) return;
        if (payloadOf(error) === undefined) throw error;
        this.#stop();
        this.emit("error", socketError(error, syscall, { address, port, grant: "tcp-listen" }));
      };
      const serving = listenOn(operation, address, port).then(
        (socket) => this.#serve(operation, socket).catch((error) => fail("accept", error)),
        (error) => fail("listen", error),
      );
      detach(serving);
    });
    return this;
  }

  /** @type {(operation: Operation, listener: TcpSocket) => Promise<void>} */
  async #serve(operation, listener) {
    this.#address = liftAddress(listener.localAddress());
    this.emit("listening");
    while (!operation.isClosed) {
      while (this.#clients.size >= this.maxConnections) {
        await new Promise((wake) => (this.#onClientLeft = () => wake(undefined)));
      }
      await operation.ready(listener);
      try {
        this.#welcome(listener.accept());
      } catch (error) {
        if (!PASSING_FAULTS.includes(payloadOf(error))) throw error;
      }
    }
  }

  /** @param {ReturnType<TcpSocket["accept"]>} parts */
  #welcome(parts) {
    const client = new Socket({ allowHalfOpen: this.#options.allowHalfOpen });
    const operation = new Operation(() => silence(client).destroy());
    client[OPEN](operation, connectionOf(operation, parts));
    this.#clients.add(client);
    client.once("close", () => {
      this.#clients.delete(client);
      this.#onClientLeft();
    });
    this.emit("connection", client);
  }

  #stop() {
    this.#operation?.close();
    this.#operation = undefined;
    this.#address = null;
  }

  /**
   * Takes no more clients. `close` is emitted when the last one has left.
   *
   * @param {(error?: Error) => void} [listener]
   */
  close(listener) {
    const error = this.#operation
      ? undefined
      : Object.assign(new Error("the server is not running"), { code: "ERR_SERVER_NOT_RUNNING" });
    if (listener) this.once("close", () => listener(error));
    this.#stop();
    this.#onClientLeft = () => void (this.#clients.size === 0 && this.emit("close"));
    process.nextTick(this.#onClientLeft);
    return this;
  }

  get listening() {
    return this.#address !== null;
  }

  address() {
    return this.#address;
  }

  /** @param {(error: null, count: number) => void} callback */
  getConnections(callback) {
    process.nextTick(callback, null, this.#clients.size);
    return this;
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }
}

/** @type {(operation: Operation, host: string, port: number) => Promise<TcpSocket>} */
async function listenOn(operation, host, port) {
  const addresses = await lookUp(operation, host);
  const address = addresses.find(({ tag }) => tag === "ipv4") ?? addresses[0];
  const socket = operation.own(createTcpSocket(address.tag));
  socket.startBind(network(), withPort(address, port));
  await operation.until(socket, () => (socket.finishBind(), true));
  socket.startListen();
  await operation.until(socket, () => (socket.finishListen(), true));
  return socket;
}
