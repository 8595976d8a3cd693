// `node:crypto`: hashes, HMAC, key derivation and random values.

import std from "@bytecodealliance/jco-std/wasi/0.2.x/node/24.x.x/crypto";
import { hmac } from "@noble/hashes/hmac.js";
import { md5, ripemd160, sha1 } from "@noble/hashes/legacy.js";
import { sha224, sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import { sha3_256, sha3_384, sha3_512 } from "@noble/hashes/sha3.js";
import { Buffer } from "node:buffer";

import { unsupported } from "./unsupported.js";

/** @typedef {string | ArrayBufferView | ArrayBuffer} Data */

const HASHES = new Map(
  Object.entries({
    ...{ md5, ripemd160, sha1, sha224, sha256, sha384, sha512 },
    ...{ "sha3-256": sha3_256, "sha3-384": sha3_384, "sha3-512": sha3_512 },
  }),
);

/** The most that one call of `getRandomValues` fills. */
const RANDOM_QUOTA = 65536;

/** @param {string} name */
function findHash(name) {
  const hash = HASHES.get(name.toLowerCase().replace(/^rsa-/, "").replace("sha-", "sha"));
  if (hash) return hash;
  throw new Error(`Hostel has no hash "${name}". It has ${[...HASHES.keys()].join(", ")}.`);
}

/** @type {(data: Data, encoding?: BufferEncoding) => Uint8Array} */
function toBytes(data, encoding) {
  if (typeof data === "string") return Buffer.from(data, encoding);
  if (ArrayBuffer.isView(data))
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw new TypeError(`expected a string or bytes, and got ${typeof data}`);
}

class Hash {
  #state;

  /** @param {{ update(bytes: Uint8Array): void, digest(): Uint8Array, clone(): any }} state */
  constructor(state) {
    this.#state = state;
  }

  /** @type {(data: Data, encoding?: BufferEncoding) => Hash} */
  update(data, encoding) {
    this.#state.update(toBytes(data, encoding));
    return this;
  }

  /** @param {BufferEncoding | "buffer"} encoding */
  digest(encoding = "buffer") {
    const digest = Buffer.from(this.#state.digest());
    return encoding === "buffer" ? digest : digest.toString(encoding);
  }

  copy() {
    return new Hash(this.#state.clone());
  }
}

/** @param {string} name */
const createHash = (name) => new Hash(findHash(name).create());

/** @type {(name: string, key: any) => Hash} */
const createHmac = (name, key) =>
  new Hash(hmac.create(findHash(name), toBytes(key instanceof std.KeyObject ? key.export() : key)));

/** @type {<T extends ArrayBufferView | ArrayBuffer>(buffer: T, offset?: number, size?: number) => T} */
function randomFillSync(buffer, offset = 0, size) {
  const unit = Object(buffer).BYTES_PER_ELEMENT ?? 1;
  const end = size === undefined ? buffer.byteLength : (offset + size) * unit;
  if (!(offset >= 0 && offset * unit <= end && end <= buffer.byteLength)) {
    throw new RangeError("the offset and size do not fit the buffer");
  }
  const bytes = /** @type {Uint8Array<ArrayBuffer>} */ (toBytes(buffer).subarray(0, end));
  for (let at = offset * unit; at < end; at += RANDOM_QUOTA) {
    crypto.getRandomValues(bytes.subarray(at, at + RANDOM_QUOTA));
  }
  return buffer;
}

/** @param {number} size */
const randomBytes = (size) => randomFillSync(Buffer.alloc(size));

/** @param {number[]} bounds */
function randomInt(...bounds) {
  const [min, max] = bounds.length === 1 ? [0, ...bounds] : bounds;
  const range = max - min;
  if (!Number.isSafeInteger(min) || !Number.isSafeInteger(max) || range <= 0 || range >= 2 ** 48) {
    throw new RangeError("randomInt needs integers with min < max, less than 2 ** 48 apart");
  }
  // Draws above the last whole multiple of the range would favour small numbers.
  for (;;) {
    const draw = randomBytes(6).readUIntBE(0, 6);
    if (draw < 2 ** 48 - (2 ** 48 % range)) return min + (draw % range);
  }
}

/** @type {(make: (...args: any[]) => unknown) => (...args: any[]) => unknown} */
const withOptionalCallback =
  (make) =>
  (...args) => {
    if (typeof args.at(-1) !== "function") return make(...args);
    const [callback, result] = [args.pop(), make(...args)];
    queueMicrotask(() => callback(null, result));
  };

export default {
  ...std,
  // The library's own refusals advise `crypto.subtle`, which has none of these.
  ...unsupported(
    "crypto",
    "createCipheriv createDecipheriv privateDecrypt privateEncrypt publicDecrypt publicEncrypt",
    "use a package in plain JavaScript, such as @noble/ciphers",
  ),
  ...unsupported(
    "crypto",
    "createDiffieHellman createECDH diffieHellman generateKeyPair generateKeyPairSync",
    "use a package in plain JavaScript, such as @noble/curves",
  ),
  ...unsupported("crypto", "generateKey generateKeySync", "use randomBytes"),
  createHash,
  createHmac,
  getHashes: () => [...HASHES.keys()],
  Hash,
  /** @type {(name: string, data: Data, encoding?: BufferEncoding | "buffer") => unknown} */
  hash: (name, data, encoding = "hex") => createHash(name).update(data).digest(encoding),
  Hmac: Hash,
  randomBytes: withOptionalCallback(randomBytes),
  randomFill: withOptionalCallback(randomFillSync),
  randomFillSync,
  randomInt: withOptionalCallback(randomInt),
};
