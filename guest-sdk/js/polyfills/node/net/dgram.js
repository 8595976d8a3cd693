// `node:dgram`.

/** @import { IpSocketAddress } from "wasi:sockets/network@0.2.12" */
/** @import { IncomingDatagramStream, OutgoingDatagramStream } from "wasi:sockets/udp@0.2.12" */
/** @import { AddressInfo } from "./addresses.js" */
/** @import { Target } from "./errors.js" */

import { EventEmitter } from "node:events";

import { createUdpSocket } from "wasi:sockets/udp-create-socket@0.2.12";

import { detach } from "../../../src/crash.js";
import { Operation, payloadOf } from "../../../src/io/operation.js";
import { whenStarted } from "../../../src/start.js";
import { checkPort, liftAddress, lookUp, network, withPort } from "./addresses.js";
import { socketError } from "./errors.js";
import { readArguments, silence } from "./socket.js";

/** @typedef {{ operation: Operation, incoming: IncomingDatagramStream, outgoing: OutgoingDatagramStream }} Bound */
/** @typedef {string | NodeJS.ArrayBufferView} Message */

/** How many datagrams are taken in one turn of the main thread. */
const BATCH = 16n;

/** @param {Message} message */
const bytesOf = (message) =>
  typeof message === "string"
    ? Buffer.from(message)
    : Buffer.from(message.buffer, message.byteOffset, message.byteLength);

/** @type {(code: string, message: string) => Error} */
const misuse = (code, message) => Object.assign(new Error(message), { code });

class Socket extends EventEmitter {
  #family;
  #isClosed = false;

  /** @type {Operation | undefined} */
  #operation;

  /**
   * Settles when the socket is bound and all earlier sends are done, which keeps them in order.
   *
   * @type {Promise<Bound | undefined> | undefined}
   */
  #queue;

  /** @type {AddressInfo | undefined} */
  #local;

  /** @type {AddressInfo | undefined} */
  #peer;

  /**
   * @param {string | { type: string }} options
   * @param {(message: Buffer, sender: AddressInfo) => void} [listener]
   */
  constructor(options, listener) {
    super();
    this.type = typeof options === "string" ? options : options?.type;
    if (this.type !== "udp4" && this.type !== "udp6") {
      throw misuse("ERR_SOCKET_BAD_TYPE", 'the type of a socket is "udp4" or "udp6"');
    }
    this.#family = this.type === "udp4" ? 4 : 6;
    if (listener) this.on("message", listener);
  }

  /** @param {unknown[]} args */
  bind(...args) {
    if (this.#queue) throw misuse("ERR_SOCKET_ALREADY_BOUND", "the socket is bound already");
    const [options, listener] = readArguments(args);
    const address = options.address || options.host || (this.#family === 4 ? "0.0.0.0" : "::");
    const target = { address, port: checkPort(options.port ?? 0), grant: "udp-listen" };
    if (listener) this.once("listening", listener);
    const binding = new Promise((resolve) => whenStarted(() => resolve(this.#bind(target))));
    const listen = (/** @type {Bound} */ bound) => {
      detach(this.#receive(bound));
      return bound;
    };
    detach((this.#queue = binding.then(listen, (error) => this.#fail(error, "bind", target))));
    return this;
  }

  /** @type {(target: Required<Target>) => Promise<Bound>} */
  async #bind({ address, port }) {
    const operation = (this.#operation = new Operation(() => silence(this).close()));
    if (this.#isClosed) operation.close();
    const local = await this.#find(operation, address, port);
    const socket = operation.own(createUdpSocket(local.tag));
    socket.startBind(network(), local);
    await operation.until(socket, () => (socket.finishBind(), true));
    this.#local = liftAddress(socket.localAddress());
    const [incoming, outgoing] = socket.stream(undefined);
    return { operation, incoming: operation.own(incoming), outgoing: operation.own(outgoing) };
  }

  /** @type {(operation: Operation, host: string, port: number) => Promise<IpSocketAddress>} */
  async #find(operation, host, port) {
    return withPort((await lookUp(operation, host, this.#family))[0], port);
  }

  /** @param {Bound} bound */
  async #receive({ operation, incoming }) {
    this.emit("listening");
    while (!operation.isClosed) {
      const datagrams = await operation
        .ready(incoming)
        .then(() => incoming.receive(BATCH))
        .catch((error) => this.#fail(error, "recvmsg"));
      for (const { data, remoteAddress } of datagrams ?? []) {
        const [sender, peer] = [liftAddress(remoteAddress), this.#peer];
        const isWanted = !peer || (peer.address === sender.address && peer.port === sender.port);
        if (!isWanted || operation.isClosed) continue;
        this.emit("message", bytesOf(data), { ...sender, size: data.length });
      }
    }
  }

  /** @type {(error: unknown, syscall: string, target?: Target, callback?: Function) => undefined} */
  #fail(error, syscall, target, callback) {
    if (this.#isClosed || this.#operation?.isClosed) return;
    if (payloadOf(error) === undefined) throw error;
    if (callback) callback(socketError(error, syscall, target));
    else this.emit("error", socketError(error, syscall, target));
  }

  /** @type {<T>(syscall: string, target: Required<Target>, callback: Function | undefined, step: (bound: Bound, remote: IpSocketAddress) => T | Promise<T>, next: (result: T) => void) => void} */
  #enqueue(syscall, target, callback, step, next) {
    if (this.#isClosed) throw misuse("ERR_SOCKET_DGRAM_NOT_RUNNING", "the socket is closed");
    if (!this.#queue) this.bind();
    const take = async (/** @type {Bound | undefined} */ bound) => {
      if (!bound)
        return void callback?.(misuse("ERR_SOCKET_DGRAM_NOT_RUNNING", "the socket is not bound"));
      await this.#find(bound.operation, target.address, target.port)
        .then((remote) => step(bound, remote))
        .then(next, (error) => this.#fail(error, syscall, target, callback));
      return bound;
    };
    detach((this.#queue = this.#queue?.then(take)));
  }

  /** @type {(port: unknown, address?: string) => Required<Target>} */
  #target(port, address) {
    address ||= this.#family === 4 ? "127.0.0.1" : "::1";
    return { address, port: checkPort(port), grant: "udp" };
  }

  /**
   * Takes `(message, offset?, length?, port?, address?, callback?)`.
   *
   * @type {(message: Message | Message[], ...rest: any[]) => void}
   */
  send(message, ...rest) {
    const callback = typeof rest.at(-1) === "function" ? rest.pop() : undefined;
    let data = Buffer.concat((Array.isArray(message) ? message : [message]).map(bytesOf));
    if (typeof rest[1] === "number") {
      const [offset, length] = rest.splice(0, 2);
      data = data.subarray(offset, offset + length);
    }
    const target = this.#target(rest[0] ?? this.#peer?.port, rest[1] ?? this.#peer?.address);
    /** @type {(bound: Bound, remote: IpSocketAddress) => Promise<boolean>} */
    const transmit = ({ operation, outgoing }, remoteAddress) =>
      operation.until(outgoing, () => {
        const isSent = outgoing.checkSend() > 0n && outgoing.send([{ data, remoteAddress }]) > 0n;
        return isSent || undefined;
      });
    this.#enqueue("send", target, callback, transmit, () => callback?.(null, data.length));
  }

  /** @type {(port: number, ...rest: any[]) => void} */
  connect(port, ...rest) {
    const callback = typeof rest.at(-1) === "function" ? rest.pop() : undefined;
    /** @param {IpSocketAddress} remote */
    const connected = (remote) => {
      this.#peer = liftAddress(remote);
      this.emit("connect");
      callback?.();
    };
    this.#enqueue(
      "connect",
      this.#target(port, rest[0]),
      callback,
      (_, remote) => remote,
      connected,
    );
  }

  disconnect() {
    this.#peer = undefined;
  }

  address() {
    if (this.#local) return this.#local;
    throw misuse("ERR_SOCKET_DGRAM_NOT_RUNNING", "the socket is not bound");
  }

  remoteAddress() {
    if (this.#peer) return this.#peer;
    throw misuse("ERR_SOCKET_DGRAM_NOT_CONNECTED", "the socket is not connected");
  }

  /** @param {() => void} [listener] */
  close(listener) {
    if (listener) this.once("close", listener);
    this.#isClosed = true;
    this.#operation?.close();
    process.nextTick(() => this.emit("close"));
    return this;
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }
}

/** @param {ConstructorParameters<typeof Socket>} args */
const createSocket = (...args) => new Socket(...args);

export default { createSocket, Socket };
