// Refused requests, as exceptions.

/** @import * as wit from "hostel:runtime/types@0.1.0" */

export class HostelError extends Error {
  name = "HostelError";

  /**
   * @param {wit.ErrorKind} kind
   * @param {string} message
   */
  constructor(kind, message, { code = 0 } = {}) {
    super(message);
    this.kind = kind;
    this.code = code;
  }

  toString() {
    return `${this.name}: ${this.kind}: ${this.message}`;
  }
}

/** @param {wit.Error} error */
export const liftError = ({ kind, message, code }) => new HostelError(kind, message, { code });

/** @type {(error: HostelError) => wit.Error} */
export const lowerError = ({ kind, message, code }) => ({ kind, message, code });

/**
 * Calls generated bindings, and throws their `hostel:runtime/types.error` as a `HostelError`.
 *
 * @template T
 * @param {() => T} call
 */
export function callHost(call) {
  try {
    return call();
  } catch (error) {
    const { payload } = Object(error);
    // The bindings give a record no name, so its fields are all there is to go by.
    const fields = Object.keys(Object(payload)).join();
    throw fields === "kind,code,message" ? liftError(payload) : error;
  }
}
