// What is known about a file, and its times.

/** @import { Datetime, DescriptorStat, DescriptorType, MetadataHashValue, NewTimestamp } from "wasi:filesystem/types@0.2.12" */
/** @import { Path } from "./paths.js" */

import { fail } from "./errors.js";
import { at } from "./paths.js";

/** @typedef {{ bigint: boolean, throwIfNoEntry: boolean }} StatOptions */

const W_OK = 2;

/**
 * Node's name for each type, and its mode. WASI has no permissions, so these are the usual ones.
 *
 * @type {Record<DescriptorType, [string, number]>}
 */
export const TYPES = {
  "block-device": ["block", 0o060644],
  "character-device": ["character", 0o020644],
  directory: ["directory", 0o040755],
  fifo: ["fifo", 0o010644],
  "regular-file": ["file", 0o100644],
  socket: ["socket", 0o140644],
  "symbolic-link": ["symlink", 0o120777],
  unknown: ["unknown", 0],
};

/** @param {Datetime | undefined} time */
const nanosOf = (time) => (time ? time.seconds * 1_000_000_000n + BigInt(time.nanoseconds) : 0n);

/** @type {(stat: DescriptorStat, hash: MetadataHashValue, options: StatOptions) => object} */
export function liftStat(stat, hash, { bigint }) {
  /** @param {number | bigint} value */
  const numeric = (value) =>
    bigint ? { tag: "bigint", val: BigInt(value) } : { tag: "number", val: Number(value) };
  const [fileType, mode] = TYPES[stat.type];
  const numbers = {
    ...{ dev: 0, uid: 0, gid: 0, rdev: 0, blksize: 4096, mode },
    ino: BigInt.asUintN(53, hash.lower),
    nlink: stat.linkCount,
    size: stat.size,
    blocks: (stat.size + 511n) / 512n,
  };
  const times = {
    atime: nanosOf(stat.dataAccessTimestamp),
    mtime: nanosOf(stat.dataModificationTimestamp),
    ctime: nanosOf(stat.statusChangeTimestamp),
    birthtime: 0n,
  };
  return Object.fromEntries([
    ["fileType", fileType],
    ...Object.entries(numbers).map(([key, value]) => [key, numeric(value)]),
    ...Object.entries(times).flatMap(([key, nanos]) => [
      [`${key}Ms`, numeric(bigint ? nanos / 1_000_000n : Number(nanos / 1000n) / 1000)],
      [`${key}Ns`, bigint ? nanos : undefined],
    ]),
  ]);
}

/** @type {(syscall: string, symlinkFollow: boolean) => (path: Path, options: StatOptions) => object | undefined} */
const statBy = (syscall, symlinkFollow) => (path, options) => {
  if (!options.throwIfNoEntry && !typeOf(path, symlinkFollow)) return undefined;
  return at(syscall, [path], ({ folder, name }) => {
    const stat = folder.statAt({ symlinkFollow }, name);
    return liftStat(stat, folder.metadataHashAt({ symlinkFollow }, name), options);
  });
};

export const stat = statBy("stat", true);
export const lstat = statBy("lstat", false);

/**
 * Returns the type of what is at the path, if anything is.
 *
 * @type {(path: Path, symlinkFollow: boolean) => DescriptorType | undefined}
 */
export function typeOf(path, symlinkFollow) {
  try {
    return at("stat", [path], ({ folder, name }) => folder.statAt({ symlinkFollow }, name).type);
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes(Object(error).code)) return undefined;
    throw error;
  }
}

/** @param {Path} path */
export const exists = (path) => typeOf(path, true) !== undefined;

/** @type {(path: Path, mode: number) => void} */
export const access = (path, mode) =>
  at("access", [path], ({ folder, name }) => {
    folder.statAt({ symlinkFollow: true }, name);
    if (mode & W_OK && !folder.getFlags().mutateDirectory) fail("read-only");
  });

/** @type {(seconds: number) => NewTimestamp} */
export function lowerTime(seconds) {
  const micros = BigInt(Math.round(seconds * 1e6));
  const val = { seconds: micros / 1_000_000n, nanoseconds: Number(micros % 1_000_000n) * 1000 };
  return { tag: "timestamp", val };
}

/** @type {(symlinkFollow: boolean) => (path: Path, accessed: number, modified: number) => void} */
const setTimes = (symlinkFollow) => (path, accessed, modified) =>
  at("utime", [path], ({ folder, name }) =>
    folder.setTimesAt({ symlinkFollow }, name, lowerTime(accessed), lowerTime(modified)),
  );

export const utimes = setTimes(true);
export const lutimes = setTimes(false);
