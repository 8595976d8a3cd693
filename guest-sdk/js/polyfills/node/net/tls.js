// `node:tls`, for clients. The host does the handshake, and decides which roots to trust.

/** @import { Connection } from "./connection.js" */

import { ClientHandshake } from "wasi:tls/types@0.2.0-draft";

import { detach } from "../../../src/crash.js";
import { unsupported } from "../unsupported.js";
import { OPEN, readArguments, SECURE, Socket, SURRENDER } from "./socket.js";

/** To ignore one of these would be to trust, or to prove, something else than was asked. */
const REFUSED_OPTIONS = ["ca", "cert", "key", "pfx", "secureContext", "checkServerIdentity"];

/** @type {(connection: Connection, serverName: string) => Promise<Connection>} */
async function handshake({ operation, socket, input, output }, serverName) {
  const begun = new ClientHandshake(serverName, operation.give(input), operation.give(output));
  const future = operation.own(ClientHandshake.finish(begun));
  const secured = await operation.until(future, () => {
    const result = future.get()?.val;
    if (result?.tag === "err") {
      throw { payload: { tag: "handshake-failed", val: operation.own(result.val) } };
    }
    if (!result) return undefined;
    const [tls, input, output] = result.val;
    operation.own(tls);
    return { tls, input: operation.own(input), output: operation.own(output) };
  });
  operation.drop(future);
  return { operation, socket, ...secured, end: () => secured.tls.closeOutput() };
}

class TLSSocket extends Socket {
  encrypted = true;
  authorized = false;
  alpnProtocol = false;

  /** @param {Record<string, any>} options */
  constructor(options) {
    const refused = REFUSED_OPTIONS.find((name) => options[name]);
    if (refused) {
      throw new Error(
        `the TLS option ${refused} does not work in Hostel, where the host checks certificates and ` +
          "shows none. To trust another CA, give the host SSL_CERT_FILE.",
      );
    }
    super(options);
    this.servername = options.servername || options.host || "localhost";
    this.once("ready", () => {
      this.authorized = true;
      this.emit("secureConnect");
    });
  }

  /** @param {Connection} connection */
  [SECURE](connection) {
    return handshake(connection, this.servername);
  }
}

/** @param {unknown[]} args */
function connect(...args) {
  const [options, listener] = readArguments(args);
  const socket = new TLSSocket(options);
  if (listener) socket.once("secureConnect", listener);
  if (!options.socket) return socket.connect(options);

  /** @type {Socket} */
  const plain = options.socket;
  if (!(plain instanceof Socket)) throw new TypeError("TLS can run only on a socket from node:net");
  socket.connecting = true;
  socket.once("close", () => plain.destroy());
  const takeOver = (/** @type {Connection} */ connection) => {
    if (socket.destroyed) connection.operation.close();
    else socket[OPEN](connection.operation, Promise.resolve(connection));
  };
  detach(plain[SURRENDER]().then(takeOver, (error) => socket.destroy(error)));
  return socket;
}

export default {
  ...unsupported("tls", "createServer Server", "wasi:tls is for clients only"),
  ...unsupported("tls", "checkServerIdentity createSecureContext", "the host checks certificates"),
  connect,
  TLSSocket,
};
