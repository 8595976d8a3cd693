// What goes wrong is reported. local.scenario looks for the lines that these log.

import assert from "node:assert/strict";
import { createCipheriv } from "node:crypto";
import { EventEmitter } from "node:events";

import { nextTurn } from "./support.js";

/** @param {string} message */
async function fail(message) {
  await nextTurn();
  throw new Error(message);
}

async function settle() {
  for (let turn = 0; turn < 4; turn++) await nextTurn();
}

/** @type {import("./app.js").Suite} */
export const reports = {
  async "a listener hears of the rejections that nothing handles, and of no others"() {
    /** @type {string[]} */
    const heard = [];
    process.on("unhandledRejection", (error) => heard.push(Object(error).message));
    const kept = { lost: Promise.resolve(), awaited: Promise.resolve() };
    fail("statement");
    void fail("void");
    Promise.resolve().then(() => fail("chain"));
    new EventEmitter().on("event", async () => fail("listener")).emit("event");
    kept.lost = fail("field");
    kept.awaited = fail("awaited");
    fail("caught").catch(() => {});
    const all = Promise.allSettled(["settled"].map(async (name) => fail(name)));
    try {
      await kept.awaited;
    } catch {
      await all;
    }
    await settle();
    process.removeAllListeners("unhandledRejection");
    assert.deepEqual(heard.sort(), ["chain", "field", "listener", "statement", "void"]);
  },

  async "without a listener they are logged"() {
    fail("nobody waits");
    await settle();
  },

  "the console formats"() {
    console.log("%s is %d, %i%% of %j%c", "a", 1, 2.5, { b: 3 }, "color: red", "and more");
  },

  async "what is missing names a remedy"() {
    assert.throws(() => createCipheriv("aes-128-gcm", "", ""), /@noble\/ciphers/);
    await assert.rejects(crypto.subtle.generateKey({ name: "AES-GCM", length: 128 }, true, []), {
      name: "NotSupportedError",
    });
  },
};
