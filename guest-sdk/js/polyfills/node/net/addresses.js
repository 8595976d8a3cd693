// IP addresses as text and as WASI's, and finding those of a name.

/** @import { IpAddress, IpSocketAddress, Network } from "wasi:sockets/network@0.2.12" */
/** @import { Operation } from "../../../src/io/operation.js" */

import { instanceNetwork } from "wasi:sockets/instance-network@0.2.12";
import { resolveAddresses } from "wasi:sockets/ip-name-lookup@0.2.12";

/** @typedef {{ address: string, family: "IPv4" | "IPv6", port: number }} AddressInfo */

/** @type {Network | undefined} */
let shared;

export const network = () => (shared ??= instanceNetwork());

/** @param {unknown} text */
export const isIPv4 = (text) =>
  /^((0|[1-9]\d{0,2})(\.(?!$)|$)){4}$/.test(`${text}`) &&
  `${text}`.split(".").length === 4 &&
  `${text}`.split(".").every((part) => Number(part) <= 255);

/** @param {unknown} text */
export function isIPv6(text) {
  const [, address] = `${text}`.match(/^([\da-f:.]+)(%[\w.:-]+)?$/i) ?? [];
  try {
    return address !== undefined && Boolean(new URL(`http://[${address}]`));
  } catch {
    return false;
  }
}

/** @param {unknown} text */
export const isIP = (text) => (isIPv4(text) ? 4 : isIPv6(text) ? 6 : 0);

/** @param {IpAddress} address */
export function textOf({ tag, val }) {
  if (tag === "ipv4") return val.join(".");
  return new URL(`http://[${val.map((part) => part.toString(16)).join(":")}]`).host.slice(1, -1);
}

/** @type {(address: IpSocketAddress) => AddressInfo} */
export const liftAddress = ({ tag, val: { address, port } }) => ({
  address: textOf(/** @type {IpAddress} */ ({ tag, val: address })),
  family: tag === "ipv4" ? "IPv4" : "IPv6",
  port,
});

/** @type {(address: IpAddress, port: number) => IpSocketAddress} */
export const withPort = (address, port) =>
  address.tag === "ipv4"
    ? { tag: "ipv4", val: { address: address.val, port } }
    : { tag: "ipv6", val: { address: address.val, port, flowInfo: 0, scopeId: 0 } };

/** @param {unknown} port */
export function checkPort(port) {
  if (/^\d+$/.test(`${port}`) && Number(port) <= 0xffff) return Number(port);
  const error = new RangeError(`a port is a number from 0 to 65535, not ${port}`);
  throw Object.assign(error, { code: "ERR_SOCKET_BAD_PORT" });
}

/**
 * Returns at least one address of the host, of that family if it is 4 or 6.
 *
 * @type {(operation: Operation, host: string, family?: number) => Promise<IpAddress[]>}
 */
export async function lookUp(operation, host, family) {
  const stream = operation.own(resolveAddresses(network(), host));
  const addresses = [];
  try {
    for (
      let next;
      (next = await operation.until(stream, () => stream.resolveNextAddress() ?? null));
    ) {
      if (!family || next.tag === `ipv${family}`) addresses.push(next);
    }
  } finally {
    if (!operation.isClosed) operation.drop(stream);
  }
  if (addresses.length === 0) throw { payload: "name-unresolvable" };
  return addresses;
}
