// WASI's file errors as Node's.

/** @import { ErrorCode } from "wasi:filesystem/types@0.2.12" */

/** @type {Partial<Record<ErrorCode, [code: string, errno: number, text: string]>>} */
const ERRORS = {
  access: ["EACCES", -13, "permission denied"],
  "bad-descriptor": ["EBADF", -9, "bad file descriptor"],
  busy: ["EBUSY", -16, "resource busy or locked"],
  "cross-device": ["EXDEV", -18, "cross-device link not permitted"],
  exist: ["EEXIST", -17, "file already exists"],
  "file-too-large": ["EFBIG", -27, "file too large"],
  "illegal-byte-sequence": ["EILSEQ", -84, "illegal byte sequence"],
  "insufficient-memory": ["ENOMEM", -12, "not enough memory"],
  "insufficient-space": ["ENOSPC", -28, "no space left on device"],
  invalid: ["EINVAL", -22, "invalid argument"],
  "is-directory": ["EISDIR", -21, "illegal operation on a directory"],
  loop: ["ELOOP", -40, "too many symbolic links encountered"],
  "name-too-long": ["ENAMETOOLONG", -36, "name too long"],
  "no-entry": ["ENOENT", -2, "no such file or directory"],
  "not-directory": ["ENOTDIR", -20, "not a directory"],
  "not-empty": ["ENOTEMPTY", -39, "directory not empty"],
  "not-permitted": ["EPERM", -1, "operation not permitted"],
  quota: ["EMFILE", -24, "too many open files"],
  "read-only": ["EROFS", -30, "read-only file system"],
  "too-many-links": ["EMLINK", -31, "too many links"],
  unsupported: ["ENOSYS", -38, "function not implemented"],
};

/**
 * Fails as a function of WASI's would.
 *
 * @type {(payload: ErrorCode) => never}
 */
export function fail(payload) {
  throw { payload };
}

/**
 * Runs `call`, and throws WASI's error as Node's for that system call and those paths.
 *
 * @template T
 * @param {string} syscall
 * @param {string[]} paths
 * @param {() => T} call
 */
export function attempt(syscall, paths, call) {
  try {
    return call();
  } catch (error) {
    /** @type {ErrorCode | undefined} */
    const payload = Object(error).payload;
    if (payload === undefined) throw error;
    const [code, errno, text] = ERRORS[payload] ?? ["EIO", -5, `i/o error (${payload})`];
    const subject = `${syscall} ${paths.map((path) => `'${path}'`).join(" -> ")}`.trim();
    const named = Object.fromEntries(paths.map((path, index) => [index ? "dest" : "path", path]));
    throw Object.assign(new Error(`${code}: ${text}, ${subject}`), { errno, code, syscall }, named);
  }
}
