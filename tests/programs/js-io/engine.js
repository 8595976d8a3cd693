// What the engine has: its work finishes without anybody waiting, and none of it traps.

import assert from "node:assert/strict";
import fs from "node:fs";

import { encode, nextTurn, streamOf } from "./support.js";

/** A key made for this test, and another implementation's signature of "abc" with it. */
const KEY = {
  kty: "EC",
  crv: "P-256",
  x: "4khab9CHOBmEJzfEuKFZNm3iCvqkrNEstWuPfMwh52M",
  y: "IXwpdgbQh5W1SswGOj5sxrad14zHigw7itkXvtA0aIA",
  d: "Z6FgZxQRN9Z6Q-kpuZ1IjjUgZwTSk0pKteD-vrL1Vu8",
};
const SIGNATURE =
  "0e62e8e73096ebe1232ffaa2f8fd36dcaa0a2aa9441d10413f89a749de849393542d9bb2fe9ca1f30d87bd01e1fa8616b5386840a290f8e73222e41e7b4c7798";

/** @param {ReadableStream} stream */
const textOf = (stream) => new Response(stream).text();

/** @param {ArrayBuffer} buffer */
const hex = (buffer) => Buffer.from(buffer).toString("hex");

/** @type {import("./app.js").Suite} */
export const engine = {
  async blobs() {
    const blob = new Blob(["ab", encode("é"), new Blob(["z".repeat(100_000)])]);
    assert.equal(await blob.slice(1, 5).text(), "béz");
    assert.equal((await textOf(blob.stream())).length, 100_003);
    assert.equal(await textOf(new File([], "empty").stream()), "");
  },

  async streams() {
    const double = new TransformStream({ transform: (n, output) => output.enqueue(n * 2) });
    assert.deepEqual(await Array.fromAsync(streamOf(1, 2).pipeThrough(double)), [2, 4]);
    const halves = streamOf("\ud83d", "\ude00").pipeThrough(new TextEncoderStream());
    assert.equal(await textOf(halves), "😀");
    const piping = new ReadableStream().pipeTo(new WritableStream(), {
      signal: AbortSignal.abort(),
    });
    await assert.rejects(piping, { name: "AbortError" });
  },

  async compression() {
    const text = "again and ".repeat(20_000);
    for (const format of /** @type {const} */ (["gzip", "deflate", "deflate-raw"])) {
      const stream = new Blob([text]).stream().pipeThrough(new CompressionStream(format));
      const packed = await new Response(stream).bytes();
      const unpack = (/** @type {Uint8Array} */ bytes) =>
        textOf(streamOf(bytes).pipeThrough(new DecompressionStream(format)));
      assert.ok(packed.length < 2000 && (await unpack(packed)) === text);
      await assert.rejects(unpack(packed.slice(0, 100)));
      await assert.rejects(unpack(new Uint8Array(20).fill(255)));
    }
  },

  signals() {
    const [first, second, heard] = [new AbortController(), new AbortController(), [""]];
    const any = AbortSignal.any([first.signal, AbortSignal.any([second.signal])]);
    const unheard = AbortSignal.any([first.signal, second.signal]);
    any.onabort = () => heard.push(any.reason);
    const target = new EventTarget();
    target.addEventListener("ring", () => heard.push("ring"), { signal: first.signal });
    target.dispatchEvent(new Event("ring"));
    second.abort("second");
    first.abort();
    target.dispatchEvent(new Event("ring"));
    assert.deepEqual([heard, unheard.reason], [["", "ring", "second"], "second"]);
    assert.throws(() => first.signal.throwIfAborted(), { name: "AbortError" });
  },

  async "digests and signatures"() {
    const { subtle } = crypto;
    assert.match(hex(await subtle.digest("SHA-256", encode("abc"))), /^ba7816bf8f01cfea/);
    const ecdsa = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
    const secret = await subtle.importKey("jwk", KEY, ecdsa, false, ["sign"]);
    const open = await subtle.importKey("jwk", { ...KEY, d: undefined }, ecdsa, false, ["verify"]);
    for (const signature of [
      Buffer.from(SIGNATURE, "hex"),
      await subtle.sign(ecdsa, secret, encode("abc")),
    ]) {
      assert.equal(await subtle.verify(ecdsa, open, signature, encode("abc")), true);
      assert.equal(await subtle.verify(ecdsa, open, signature, encode("abd")), false);
    }
    const offCurve = { ...KEY, d: undefined, x: KEY.y };
    await assert.rejects(subtle.importKey("jwk", offCurve, ecdsa, false, ["verify"]), {
      name: "DataError",
    });
    await assert.rejects(subtle.sign("AES-GCM", secret, encode("abc")));
  },

  async "every member of every global can be looked at"() {
    let looked = 0;
    for (const name of Object.getOwnPropertyNames(globalThis)) {
      const value = Object(Reflect.get(globalThis, name));
      for (const holder of [value, Object(value.prototype)]) {
        for (const key of Reflect.ownKeys(holder)) {
          try {
            void holder[key];
          } catch {
            // Many refuse to be read without an instance, which is fine as long as they do not trap.
          }
          looked++;
        }
      }
      await nextTurn();
    }
    assert.ok(looked > 1000);
    assert.throws(() => URL.createObjectURL(Object("text")), TypeError);
    assert.throws(() => URLSearchParams.prototype.sort(), TypeError);
  },

  "random numbers are not the build's"() {
    // The main thread and a worker start from one snapshot, and each leaves its numbers here.
    const numbers = [
      Math.random(),
      crypto.getRandomValues(new Uint32Array(2)),
      crypto.randomUUID(),
    ];
    for (const number of numbers) fs.writeFileSync(`/data/${number}`, "", { flag: "wx" });
  },

  "a timer is a number that can be unreferenced"() {
    /** @type {any} */
    const timer = setTimeout(assert.fail, 0);
    assert.deepEqual([typeof timer, timer.unref()], ["number", timer]);
    clearTimeout(timer);
  },

  URLs() {
    assert.deepEqual(
      [URL.canParse("/a"), URL.parse("/a", "http://b")?.href],
      [false, "http://b/a"],
    );
  },
};
