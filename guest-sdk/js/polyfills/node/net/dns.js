// `node:dns`, as far as WASI goes: the addresses of a granted name.

import { detach } from "../../../src/crash.js";
import { Operation } from "../../../src/io/operation.js";
import { refuseAtTopLevel } from "../../../src/start.js";
import { unsupported } from "../unsupported.js";
import { lookUp, textOf } from "./addresses.js";
import { socketError } from "./errors.js";

/** @typedef {{ address: string, family: number }} Found */
/** @typedef {number | { family?: number, all?: boolean }} Options */

/** @type {(host: string, options?: Options) => Promise<Found | Found[]>} */
async function lookup(host, options = {}) {
  refuseAtTopLevel("name lookups");
  const { family, all = false } = typeof options === "number" ? { family: options } : options;
  const operation = new Operation();
  try {
    const found = (await lookUp(operation, host, family)).map((address) => ({
      address: textOf(address),
      family: address.tag === "ipv4" ? 4 : 6,
    }));
    return all ? found : found[0];
  } catch (error) {
    // Its component is gone, and with it the code that would take the answer.
    if (operation.isClosed) return new Promise(() => {});
    throw socketError(error, "getaddrinfo", { address: host, grant: "tcp" });
  } finally {
    operation.close();
  }
}

const records = unsupported(
  "dns",
  "resolve resolve4 resolve6 resolveCname resolveMx resolveNs resolveSrv resolveTxt reverse",
  "WASI can only look up the addresses of a name; use dns.lookup",
);

export const promises = { ...records, lookup };

export default {
  ...records,
  promises,

  /** @type {(host: string, ...rest: any[]) => void} */
  lookup(host, ...rest) {
    const callback = rest.pop();
    const report = (/** @type {Found | Found[]} */ found) =>
      Array.isArray(found) ? callback(null, found) : callback(null, found.address, found.family);
    detach(lookup(host, rest[0]).then(report, callback));
  },
};
