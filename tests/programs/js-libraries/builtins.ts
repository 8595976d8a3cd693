// Node's built-in modules and globals.

import assert from "node:assert/strict";
import crypto from "node:crypto";
import { EventEmitter, on, once } from "node:events";
import os from "node:os";
import querystring from "node:querystring";
import { Readable, Transform } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { StringDecoder } from "node:string_decoder";
import { setTimeout as sleep } from "node:timers/promises";
import url from "node:url";
import util from "node:util";
import zlib from "node:zlib";
import path from "path";

import { type Checks, same, throws } from "./expect.ts";
import commonJs from "./common.cjs";

export const builtins: Checks = {
  assert() {
    assert.deepEqual(new Map([[1, { a: [2n] }]]), new Map([[1, { a: [2n] }]]));
    throws(() => assert.deepEqual([1], ["1"]), /AssertionError/);
  },
  buffer() {
    same(Buffer.from("é?>~ÿ").toString("base64url"), "w6k_Pn7Dvw");
    same(Buffer.from("w6k_Pn7Dvw", "base64url").toString(), "é?>~ÿ");
    same(Buffer.from("00000000000001ff", "hex").readBigUInt64BE().toString(), "511");
    same(globalThis.Buffer.byteLength("€"), 3);
  },
  "require()"() {
    const emitter = new commonJs.OldEmitter();
    same(emitter.on("x", () => {}).listenerCount("x"), 1);
  },
  crypto() {
    same(crypto.createHash("md5").update("abc").digest("hex"), "900150983cd24fb0d6963f7d28e17f72");
    same(crypto.createHash("SHA1").update("abc").digest("base64"), "qZk+NkcGgWq6PiVxeFDCbJzQ2J0=");
    const mac = crypto.createHmac("sha256", "key").update("The quick brown fox ");
    same(mac.update("jumps over the lazy dog").digest("hex").slice(0, 16), "f7bc83f430538424");
    same(crypto.pbkdf2Sync("password", "salt", 2, 4, "sha1").toString("hex"), "ea6c014d");
    same(new Set(crypto.randomBytes(100_000).subarray(-10_000)).size, 256);
    same(crypto.randomInt(2 ** 40, 2 ** 41) >= 2 ** 40, true);
  },
  async events() {
    const emitter = new EventEmitter();
    const [first, all] = [once(emitter, "tick"), on(emitter, "tick")];
    for (const tick of [1, 2]) emitter.emit("tick", tick);
    same([await first, (await all.next()).value, (await all.next()).value], [[1], [1], [2]]);
  },
  os: () => same([os.EOL, os.tmpdir()], ["\n", "/tmp"]),
  path() {
    same(path.resolve("/data/a", "../b.tar.gz"), "/data/b.tar.gz");
    same([path.relative("/a/b", "/a/c/d"), path.parse("x/y.z").name], ["../c/d", "y"]);
  },
  async process() {
    same([process.env.GREETING, process.env.NOT_GRANTED], ["hello", null]);
    same(await new Promise((resolve) => process.nextTick(resolve, 7)), 7);
  },
  querystring: () => same(querystring.parse("a=1&a=%C3%A9&b=x+y"), { a: ["1", "é"], b: "x y" }),
  async stream() {
    const shout = new Transform({
      transform: (chunk, _encoding, done) => done(null, String(chunk).toUpperCase()),
    });
    same(await pipeline(Readable.from(["a", "b"]), shout, text), "AB");
  },
  string_decoder() {
    const decoder = new StringDecoder("utf8");
    same([decoder.write(Buffer.from([0xe2, 0x82])), decoder.end(Buffer.from([0xac]))], ["", "€"]);
  },
  async timers() {
    same(await sleep(0, "late"), "late");
    same(await new Promise((resolve) => setImmediate(resolve, 1)), 1);
  },
  url() {
    same(url.parse("http://a.test:81/p?x=1", true).query, { x: "1" });
    same(url.fileURLToPath(url.pathToFileURL("/a b/é")), "/a b/é");
  },
  async util() {
    same(util.format("%s=%d %j", "a", 1, [2], { b: new Set([3]) }), "a=1 [2] { b: Set(1) { 3 } }");
    same(await util.promisify((done: (error: null, n: number) => void) => done(null, 4))(), 4);
    same([util.types.isDate(new Date()), util.isDeepStrictEqual([1], [1])], [true, true]);
  },
  async zlib() {
    const packed = Buffer.from("H4sIAAAAAAAAA8tIzcnJBwCGphA2BQAAAA==", "base64");
    same(String(zlib.gunzipSync(packed)), "hello");
    same(String(await util.promisify(zlib.inflate)(zlib.deflateSync("again"))), "again");
    const both = [zlib.createGzip(), zlib.createUnzip()] as const;
    same(await pipeline(Readable.from(["a", "b"]), ...both, text), "ab");
    throws(() => zlib.gunzipSync(packed.subarray(0, -6)), /unexpected end|buffer error/);
    throws(() => zlib.gunzipSync(Buffer.from(packed).fill(0, 17, 18)), /incorrect data check/);
  },
};
