// Open files, and reading and writing.

/** @import { Descriptor } from "wasi:filesystem/types@0.2.12" */
/** @import { Path } from "./paths.js" */
/** @import { StatOptions } from "./stats.js" */

import { filesystemErrorCode } from "wasi:filesystem/types@0.2.12";

import { concat } from "../../../src/io/bytes.js";
import { attempt, fail } from "./errors.js";
import { at } from "./paths.js";
import { liftStat, lowerTime } from "./stats.js";

/** @typedef {{ descriptor: Descriptor, position: bigint, appends: boolean }} OpenFile */
/** @typedef {{ tag: "path", val: Path } | { tag: "descriptor", val: number }} PathOrFd */
/** @typedef {{ flag?: string, flush?: boolean }} FileOptions */

const [O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC, O_APPEND] = [1, 2, 64, 128, 512, 1024];
const [O_DSYNC, O_DIRECTORY, O_NOFOLLOW] = [4096, 65536, 131072];
const COPYFILE_EXCL = 1;
const CHUNK_SIZE = 1024 * 1024;

/** Past the host's limit of 256 resources the process would crash, and sockets need some too. */
const MAX_OPEN = 128;

/** @type {Map<number, OpenFile>} */
const files = new Map();

/** 0 to 2 are the standard streams' in Node. */
let lastFd = 2;

/** @param {string} flags */
function parseFlags(flags) {
  if (!/^(r[s+]*|[wa][xs+]*|x[wa]\+?)$/.test(flags)) {
    const error = new TypeError(
      `"${flags}" is not a flag for opening a file, as "r", "w" or "a" are`,
    );
    throw Object.assign(error, { code: "ERR_INVALID_ARG_VALUE" });
  }
  const letters = { w: O_CREAT | O_TRUNC, a: O_CREAT | O_APPEND, x: O_EXCL, s: O_DSYNC };
  return Object.entries(letters).reduce(
    (bits, [letter, bit]) => (flags.includes(letter) ? bits | bit : bits),
    flags.includes("+") ? O_RDWR : flags.includes("r") ? 0 : O_WRONLY,
  );
}

/** @type {(path: Path, flags: { val: string | number }) => number} */
export function open(path, { val }) {
  const bits = typeof val === "number" ? val : parseFlags(val);
  const has = (/** @type {number} */ bit) => (bits & bit) !== 0;
  const descriptor = at("open", [path], ({ folder, name }) => {
    if (files.size >= MAX_OPEN) fail("quota");
    return folder.openAt(
      { symlinkFollow: !has(O_NOFOLLOW) },
      name,
      {
        create: has(O_CREAT),
        directory: has(O_DIRECTORY),
        exclusive: has(O_EXCL),
        truncate: has(O_TRUNC),
      },
      { read: !has(O_WRONLY), write: has(O_WRONLY | O_RDWR), dataIntegritySync: has(O_DSYNC) },
    );
  });
  do lastFd = lastFd < 2 ** 31 - 1 ? lastFd + 1 : 3;
  while (files.has(lastFd));
  files.set(lastFd, { descriptor, position: 0n, appends: has(O_APPEND) });
  return lastFd;
}

/** @type {<T>(syscall: string, fd: number, call: (file: OpenFile) => T) => T} */
const on = (syscall, fd, call) =>
  attempt(syscall, [], () => call(files.get(fd) ?? fail("bad-descriptor")));

/** @param {number} fd */
export const close = (fd) =>
  on("close", fd, ({ descriptor }) => {
    files.delete(fd);
    descriptor[Symbol.dispose]();
  });

/** @type {(fd: number, length: number, position?: bigint) => { bytesRead: number, data: Uint8Array }} */
export const read = (fd, length, position) =>
  on("read", fd, (file) => {
    if (file.descriptor.getType() === "directory") fail("is-directory");
    const start = position ?? file.position;
    const chunks = [];
    let bytesRead = 0;
    // The host may return less than there is, where callers count on a file to fill their buffer.
    while (bytesRead < length) {
      const wanted = BigInt(Math.min(length - bytesRead, CHUNK_SIZE));
      const [chunk] = file.descriptor.read(wanted, start + BigInt(bytesRead));
      if (chunk.length === 0) break;
      chunks.push(chunk);
      bytesRead += chunk.length;
    }
    if (position === undefined) file.position += BigInt(bytesRead);
    return { bytesRead, data: concat(chunks) };
  });

/** @type {(fd: number, data: Uint8Array, position?: bigint) => number} */
export const write = (fd, data, position) =>
  on("write", fd, (file) => {
    if (file.appends) {
      append(file.descriptor, data);
      file.position = file.descriptor.stat().size;
      return data.length;
    }
    const start = position ?? file.position;
    for (let done = 0; done < data.length;) {
      const chunk = data.subarray(done, done + CHUNK_SIZE);
      done += Number(file.descriptor.write(chunk, start + BigInt(done)));
    }
    if (position === undefined) file.position += BigInt(data.length);
    return data.length;
  });

/**
 * Only a stream appends in one step, which matters when another process appends too.
 *
 * @type {(descriptor: Descriptor, data: Uint8Array) => void}
 */
function append(descriptor, data) {
  using stream = descriptor.appendViaStream();
  try {
    for (let rest = data; rest.length > 0;) {
      const room = Number(stream.checkWrite());
      stream.write(rest.subarray(0, room));
      stream.blockingFlush();
      rest = rest.subarray(room);
    }
  } catch (error) {
    using cause = Object(error).payload.val;
    fail((cause && filesystemErrorCode(cause)) ?? "io");
  }
}

/** @type {(fd: number, lengths: number[], position?: bigint) => object} */
export function readv(fd, lengths, position) {
  const total = lengths.reduce((sum, length) => sum + length, 0);
  const { bytesRead, data } = read(fd, total, position);
  let offset = 0;
  return { bytesRead, buffers: lengths.map((length) => data.subarray(offset, (offset += length))) };
}

/** @type {(fd: number, buffers: Uint8Array[], position?: bigint) => number} */
export const writev = (fd, buffers, position) => write(fd, concat(buffers), position);

/** @type {(fd: number, options: StatOptions) => object} */
export const fstat = (fd, options) =>
  on("fstat", fd, ({ descriptor }) =>
    liftStat(descriptor.stat(), descriptor.metadataHash(), options),
  );

/** @param {number} fd */
export const fsync = (fd) => on("fsync", fd, ({ descriptor }) => descriptor.sync());

/** @param {number} fd */
export const fdatasync = (fd) => on("fdatasync", fd, ({ descriptor }) => descriptor.syncData());

/** @type {(fd: number, length: number) => void} */
export const ftruncate = (fd, length) =>
  on("ftruncate", fd, ({ descriptor }) => descriptor.setSize(BigInt(length)));

/** @type {(fd: number, accessed: number, modified: number) => void} */
export const futimes = (fd, accessed, modified) =>
  on("futime", fd, ({ descriptor }) =>
    descriptor.setTimes(lowerTime(accessed), lowerTime(modified)),
  );

/** @type {<T>(file: PathOrFd, flag: string, use: (fd: number) => T) => T} */
function withFile(file, flag, use) {
  if (file.tag === "descriptor") return use(file.val);
  const fd = open(file.val, { val: flag });
  try {
    return use(fd);
  } finally {
    close(fd);
  }
}

/** @type {(file: PathOrFd, options: FileOptions) => Uint8Array} */
export const readFile = (file, { flag = "r" }) =>
  withFile(file, flag, (fd) => read(fd, Infinity).data);

/** @type {(file: PathOrFd, data: Uint8Array, options: FileOptions) => void} */
export const writeFile = (file, data, { flag = "w", flush }) =>
  withFile(file, flag, (fd) => {
    write(fd, data);
    if (flush) fsync(fd);
  });

/** @type {typeof writeFile} */
export const appendFile = (file, data, { flag = "a", flush }) =>
  writeFile(file, data, { flag, flush });

/** @type {(path: Path, length: number) => void} */
export const truncate = (val, length) =>
  withFile({ tag: "path", val }, "r+", (fd) => ftruncate(fd, length));

/** @type {(from: Path, to: Path, mode: number) => void} */
export const copyFile = (from, to, mode) =>
  withFile({ tag: "path", val: from }, "r", (source) => {
    // Neither a source that cannot be read nor one that is the copy itself may empty the copy.
    read(source, 0);
    const flags = O_WRONLY | O_CREAT | (mode & COPYFILE_EXCL ? O_EXCL : 0);
    const copy = open(to, { val: flags });
    try {
      let size = 0;
      for (let chunk; (chunk = read(source, CHUNK_SIZE).data).length > 0;)
        size += write(copy, chunk);
      ftruncate(copy, size);
    } finally {
      close(copy);
    }
  });
