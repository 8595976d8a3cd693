// `node:zlib`: gzip and deflate, as functions and as streams.

import { Buffer } from "node:buffer";
import { Transform } from "node:stream";
import * as pako from "pako";

import { unsupported } from "./unsupported.js";

/** @typedef {{ level?: number, maxOutputLength?: number }} Options */

/** As in zlib, `windowBits` also chooses the header: none, zlib's, gzip's, or either of those. */
const FORMATS = {
  Deflate: [pako.Deflate, 15],
  DeflateRaw: [pako.Deflate, -15],
  Gzip: [pako.Deflate, 15 + 16],
  Inflate: [pako.Inflate, 15],
  InflateRaw: [pako.Inflate, -15],
  Gunzip: [pako.Inflate, 15 + 16],
  Unzip: [pako.Inflate, 15 + 32],
};

/**
 * Returns a function that takes the input piece by piece, and passes the output to `emit`.
 *
 * @type {(format: any[], options: Options, emit: (chunk: Uint8Array) => void) => (chunk: Uint8Array, isLast: boolean) => void}
 */
function coder([Coder, windowBits], options, emit) {
  const state = Object.assign(new Coder({ ...options, windowBits }), { onData: emit });
  return (chunk, isLast) => {
    if (!state.ended) state.push(chunk, isLast);
    if (state.err || (isLast && !state.ended)) {
      const code = state.err === pako.Z_DATA_ERROR ? "Z_DATA_ERROR" : "Z_BUF_ERROR";
      throw Object.assign(new Error(state.msg || "unexpected end of file"), { code });
    }
  };
}

/** @type {(format: any[], data: any, options?: Options) => Buffer} */
function convert(format, data, options = {}) {
  /** @type {Uint8Array[]} */
  const chunks = [];
  let room = options.maxOutputLength ?? Infinity;
  const push = coder(format, options, (chunk) => {
    room -= chunk.length;
    if (room < 0) throw new RangeError("the output is longer than maxOutputLength");
    chunks.push(chunk);
  });
  const { buffer, byteOffset, byteLength } = ArrayBuffer.isView(data) ? data : Buffer.from(data);
  push(new Uint8Array(buffer, byteOffset, byteLength), true);
  return Buffer.concat(chunks);
}

/** @type {(work: () => unknown, callback: (error: any, result?: any) => void) => void} */
function settle(work, callback) {
  let result;
  try {
    result = work();
  } catch (error) {
    return callback(error);
  }
  callback(null, result);
}

/** @type {(format: any[], options?: Options) => Transform} */
function createStream(format, options = {}) {
  const push = coder(format, options, (chunk) => stream.push(Buffer.from(chunk)));
  const stream = new Transform({
    transform: (chunk, _encoding, done) => settle(() => push(chunk, false), done),
    flush: (done) => settle(() => push(new Uint8Array(), true), done),
  });
  return stream;
}

const BROTLI = `brotliCompress brotliCompressSync brotliDecompress brotliDecompressSync
  createBrotliCompress createBrotliDecompress`;

/** @type {Record<string, unknown>} */
const zlib = {
  ...unsupported("zlib", BROTLI, "only gzip and deflate are provided"),
  constants: {
    ...Object.fromEntries(Object.entries(pako).filter(([name]) => name.startsWith("Z_"))),
    Z_NO_COMPRESSION: 0,
    Z_BEST_SPEED: 1,
    Z_BEST_COMPRESSION: 9,
    Z_DEFAULT_COMPRESSION: -1,
  },
};

for (const [name, format] of Object.entries(FORMATS)) {
  const verb = name[0].toLowerCase() + name.slice(1);
  zlib[`create${name}`] = createStream.bind(undefined, format);
  zlib[`${verb}Sync`] = convert.bind(undefined, format);
  zlib[verb] = (/** @type {unknown} */ data, /** @type {any[]} */ ...rest) => {
    const callback = rest.pop();
    queueMicrotask(() => settle(() => convert(format, data, rest[0]), callback));
  };
}

export default zlib;
