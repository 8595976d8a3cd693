// The system calls that jco-std's `fs` stands on, which it imports as `jco:node/fs`.

import { attempt, fail } from "./errors.js";

export * from "./files.js";
export * from "./folders.js";
export { access, exists, lstat, lutimes, stat, utimes } from "./stats.js";

/** @param {string} syscall */
const missing = (syscall) => () => attempt(syscall, [], () => fail("unsupported"));

// WASI has no owners, permissions or figures for a disk.
export const chmod = missing("chmod");
export const chown = missing("chown");
export const fchmod = missing("fchmod");
export const fchown = missing("fchown");
export const lchown = missing("lchown");
export const statfs = missing("statfs");
export const glob = missing("glob");
