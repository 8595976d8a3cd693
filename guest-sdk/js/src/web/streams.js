// The standard's streams. The engine's cannot be iterated, and refuse a signal in `pipeTo`.

import "./abort.js";

import * as streams from "web-streams-polyfill";

import { define, tag } from "./define.js";

const { CompressionStream: Compressor, DecompressionStream: Decompressor } = globalThis;

define(globalThis, { ...streams });

/** A `TransformStream` under another name. */
class Pair {
  #stream;

  /** @param {Transformer} transformer */
  constructor(transformer) {
    this.#stream = new TransformStream(transformer);
  }

  get readable() {
    return this.#stream.readable;
  }

  get writable() {
    return this.#stream.writable;
  }
}

class TextDecoderStream extends Pair {
  /** @param {ConstructorParameters<typeof TextDecoder>} args */
  constructor(...args) {
    const decoder = new TextDecoder(...args);
    super({
      transform: (chunk, output) => emit(output, decoder.decode(chunk, { stream: true })),
      flush: (output) => emit(output, decoder.decode()),
    });
    this.encoding = decoder.encoding;
    this.fatal = decoder.fatal;
    this.ignoreBOM = decoder.ignoreBOM;
  }
}

class TextEncoderStream extends Pair {
  encoding = "utf-8";

  constructor() {
    const encoder = new TextEncoder();
    // The first half of a surrogate pair, whose second may begin the next chunk.
    let held = "";
    super({
      transform(chunk, output) {
        const text = held + String(chunk);
        held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        emit(output, encoder.encode(text.slice(0, text.length - held.length)));
      },
      flush: (output) => emit(output, encoder.encode(held)),
    });
  }
}

/** @type {(output: TransformStreamDefaultController, chunk: string | Uint8Array) => void} */
function emit(output, chunk) {
  if (chunk.length > 0) output.enqueue(chunk);
}

/**
 * One of the engine's own streams, which has zlib's speed.
 *
 * @type {(engine: GenericTransformStream, onChunk: (chunk: Uint8Array) => void) => { write(chunk: unknown): Promise<void>, close(): Promise<unknown> }}
 */
function drive({ readable, writable }, onChunk) {
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  const copied = (async () => {
    for (let next; !(next = await reader.read()).done;) onChunk(next.value);
  })();
  return {
    write: (chunk) => writer.write(chunk),
    close: () => Promise.all([writer.close(), copied]),
  };
}

class CompressionStream extends Pair {
  /** @param {CompressionFormat} format */
  constructor(format) {
    /** @type {TransformStreamDefaultController} */
    let output;
    const { write, close } = drive(new Compressor(format), (chunk) => output.enqueue(chunk));
    super({
      start: (given) => (output = given),
      transform: write,
      flush: async () => void (await close()),
    });
  }
}

class DecompressionStream extends Pair {
  /** @param {CompressionFormat} format */
  constructor(format) {
    /** @type {TransformStreamDefaultController} */
    let output;
    const main = drive(new Decompressor(format), (chunk) => output.enqueue(chunk));
    // The engine takes data that was cut short for whole. But it refuses a byte past the true end,
    // so a twin is given one.
    const twin = drive(new Decompressor(format), () => {});
    super({
      start: (given) => (output = given),
      transform: (chunk) => main.write(chunk).then(() => twin.write(chunk)),
      async flush() {
        await main.close();
        const [probe] = await Promise.allSettled([twin.write(new Uint8Array(1)).then(twin.close)]);
        if (probe.status === "fulfilled") throw new TypeError("the compressed data ends too soon");
      },
    });
  }
}

const pairs = { CompressionStream, DecompressionStream, TextDecoderStream, TextEncoderStream };
tag(pairs);
define(globalThis, pairs);
