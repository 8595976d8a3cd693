// WASI's socket errors as Node's.

/** @import { ErrorCode } from "wasi:sockets/network@0.2.12" */

import { payloadOf } from "../../../src/io/operation.js";

/** @type {Partial<Record<ErrorCode, string>>} */
const CODES = {
  "access-denied": "EACCES",
  "address-in-use": "EADDRINUSE",
  "address-not-bindable": "EADDRNOTAVAIL",
  "connection-aborted": "ECONNABORTED",
  "connection-refused": "ECONNREFUSED",
  "connection-reset": "ECONNRESET",
  "datagram-too-large": "EMSGSIZE",
  "invalid-argument": "EINVAL",
  "invalid-state": "ENOTCONN",
  "name-unresolvable": "ENOTFOUND",
  "new-socket-limit": "EMFILE",
  "not-supported": "ENOTSUP",
  "out-of-memory": "ENOMEM",
  "permanent-resolver-failure": "EAI_FAIL",
  "remote-unreachable": "EHOSTUNREACH",
  "temporary-resolver-failure": "EAI_AGAIN",
  timeout: "ETIMEDOUT",
};

/**
 * Where a call was aimed, and the name of the grant that it needs.
 *
 * @typedef {{ address: string, port?: number, grant: string }} Target
 */

/**
 * Returns Node's error for what a call threw. Call it before the operation is closed.
 *
 * @type {(error: unknown, syscall: string, target?: Target) => Error}
 */
export function socketError(error, syscall, target) {
  const payload = payloadOf(error);
  if (payload === undefined) return /** @type {Error} */ (error);
  const { address, port, grant } = target ?? {};
  const place = port === undefined ? address : `${address}:${port}`;
  const [code, detail] = explain(payload);
  const advice = `not granted. Ask for it under [asks] ${grant} in hostel.toml, and install with --${grant} ${address}:${port ?? "PORT"}`;
  const reason = code === "EACCES" && grant ? advice : detail;
  const message = [syscall, code, place, reason && `(${reason})`].filter(Boolean).join(" ");
  return Object.assign(new Error(message), { code, syscall }, target && { address, port });
}

/**
 * Many servers close a TLS connection without the closing alert, and Node takes that for its end.
 *
 * @type {(error: unknown) => undefined}
 */
export function endOfTls(error) {
  if (!payloadOf(error)?.val?.toDebugString?.().includes("close_notify")) throw error;
}

/** @type {(payload: any) => [code: string, detail?: string]} */
function explain(payload) {
  if (payload.tag === "closed") return ["EPIPE"];
  if (payload.tag === "last-operation-failed") return ["ECONNRESET", payload.val.toDebugString()];
  if (payload.tag === "handshake-failed") return ["ERR_TLS_HANDSHAKE", payload.val.toDebugString()];
  const code = CODES[/** @type {ErrorCode} */ (payload)];
  return code ? [code] : ["EIO", payload];
}
