// `node:net`.

import { isIP, isIPv4, isIPv6 } from "./addresses.js";
import { Server } from "./server.js";
import { readArguments, Socket } from "./socket.js";

/** @param {unknown[]} args */
const connect = (...args) => new Socket(readArguments(args)[0]).connect(...args);

/** @param {unknown[]} args */
const createServer = (...args) => new Server(...args);

export default {
  connect,
  createConnection: connect,
  createServer,
  isIP,
  isIPv4,
  isIPv6,
  Server,
  Socket,
};
