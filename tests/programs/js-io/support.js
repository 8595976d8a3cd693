import assert from "node:assert/strict";

/** @param {string} text */
export const encode = (text) => new TextEncoder().encode(text);

/** Ends the callback, lest a scenario take a long one for a hang. */
export const nextTurn = () => new Promise((wake) => setTimeout(wake));

/** @param {unknown[]} chunks */
export const streamOf = (...chunks) =>
  new ReadableStream({
    start(controller) {
      chunks.forEach((chunk) => controller.enqueue(chunk));
      controller.close();
    },
  });

/**
 * Asserts that `fetch` or a body fails as a network error with that code.
 *
 * @type {(promise: Promise<unknown>, code: string | undefined, reason?: RegExp) => Promise<void>}
 */
export const failsWith = (promise, code, reason = /./) =>
  assert.rejects(promise, (/** @type {any} */ error) => {
    assert.ok(error instanceof TypeError);
    assert.equal(Object(error.cause).code, code);
    assert.match(Object(error.cause).message, reason);
    return true;
  });

/** @param {string} address */
export function split(address) {
  const [host, port] = address.split(":");
  return { host, port: Number(port) };
}
