// One TCP connection on wasi:sockets.

/** @import { InputStream, OutputStream } from "wasi:io/streams@0.2.12" */
/** @import { TcpSocket } from "wasi:sockets/tcp@0.2.12" */
/** @import { Operation } from "../../../src/io/operation.js" */

import { createTcpSocket } from "wasi:sockets/tcp-create-socket@0.2.12";

import { payloadOf } from "../../../src/io/operation.js";
import { lookUp, network, withPort } from "./addresses.js";

/**
 * @typedef {object} Connection
 * @property {Operation} operation
 * @property {TcpSocket} socket
 * @property {InputStream} input
 * @property {OutputStream} output
 * @property {() => void | Promise<void>} end Tells the peer that no more is coming.
 */

/** @type {(operation: Operation, parts: [TcpSocket, InputStream, OutputStream]) => Connection} */
export const connectionOf = (operation, [socket, input, output]) => ({
  operation,
  socket: operation.own(socket),
  input: operation.own(input),
  output: operation.own(output),
  end() {
    try {
      socket.shutdown("send");
    } catch (error) {
      // The peer has closed the connection altogether.
      if (payloadOf(error) !== "invalid-state") throw error;
    }
  },
});

/**
 * Tries each address of the host in turn.
 *
 * @type {(operation: Operation, host: string, port: number, family?: number) => Promise<Connection>}
 */
export async function connect(operation, host, port, family) {
  let failure;
  for (const address of await lookUp(operation, host, family)) {
    let socket;
    try {
      const opened = (socket = operation.own(createTcpSocket(address.tag)));
      opened.startConnect(network(), withPort(address, port));
      return await operation.until(opened, () =>
        connectionOf(operation, [opened, ...opened.finishConnect()]),
      );
    } catch (error) {
      if (socket) operation.drop(socket);
      // That another of its addresses is not granted says less than why this one failed.
      if (failure === undefined || payloadOf(error) !== "access-denied") failure = error;
    }
  }
  throw failure;
}
