// `node:buffer`: the `buffer` package, with what Node has added since.

import portable from "buffer/";

const { Buffer, kMaxLength } = portable;

/** @type {(encoding: unknown) => boolean} */
const isBase64Url = (encoding) => typeof encoding === "string" && /^base64url$/i.test(encoding);

// The package's base64 reads both alphabets. Each of these takes the encoding after its data.
for (const [owner, names] of [
  [Buffer, ["from", "byteLength"]],
  [Buffer.prototype, ["write", "fill", "indexOf", "lastIndexOf"]],
]) {
  for (const name of names) {
    const method = owner[name];
    owner[name] = function (/** @type {unknown[]} */ ...args) {
      if (args.length > 1 && isBase64Url(args.at(-1))) args[args.length - 1] = "base64";
      return method.apply(this, args);
    };
  }
}

const { isEncoding } = Buffer;
Buffer.isEncoding = (/** @type {unknown} */ name) => isBase64Url(name) || isEncoding(name);

// The package's UTF-8 is a loop in JavaScript, which takes seconds for a megabyte.
const [encoder, decoder] = [new TextEncoder(), new TextDecoder("utf-8", { ignoreBOM: true })];
const namesUtf8 = (/** @type {unknown} */ name) =>
  name === undefined || /^utf-?8$/i.test(`${name}`);

const { from, byteLength } = Buffer;
/** @type {(value: unknown, ...rest: unknown[]) => Uint8Array} */
Buffer.from = (value, ...rest) =>
  typeof value === "string" && namesUtf8(rest[0])
    ? Object.setPrototypeOf(encoder.encode(value), Buffer.prototype)
    : from(value, ...rest);
/** @type {(value: unknown, ...rest: unknown[]) => number} */
Buffer.byteLength = (value, ...rest) =>
  typeof value === "string" && namesUtf8(rest[0])
    ? encoder.encode(value).length
    : byteLength(value, ...rest);

const { toString } = Buffer.prototype;
/** @type {(this: Uint8Array, encoding?: string, start?: number, end?: number) => string} */
Buffer.prototype.toString = function (encoding, start, end) {
  if (namesUtf8(encoding)) {
    return decoder.decode(this.subarray(Math.max(start ?? 0, 0), Math.max(end ?? Infinity, 0)));
  }
  if (!isBase64Url(encoding)) return toString.call(this, encoding, start, end);
  const text = toString.call(this, "base64", start, end);
  return text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
};

/** @param {Uint8Array | ArrayBuffer} bytes */
function isUtf8(bytes) {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** @param {Uint8Array | ArrayBuffer} bytes */
const isAscii = (bytes) => new Uint8Array(bytes).every((byte) => byte < 0x80);

const constants = { MAX_LENGTH: kMaxLength, MAX_STRING_LENGTH: 2 ** 30 - 2 };

Object.assign(globalThis, { Buffer });

export default { ...portable, atob, Blob, btoa, constants, File, isAscii, isUtf8 };
