// From a path to the folder of the host's that holds it.

/** @import { Descriptor } from "wasi:filesystem/types@0.2.12" */

import { getDirectories } from "wasi:filesystem/preopens@0.2.12";

import { currentScope } from "../../../src/scope.js";
import { refuseAtTopLevel } from "../../../src/start.js";
import { attempt, fail } from "./errors.js";

/** @typedef {{ tag: "text" | "file-url", val: string } | { tag: "bytes", val: Uint8Array }} Path */
/** @typedef {{ folder: Descriptor, name: string }} Place */

/**
 * The mounted folders, longest path first.
 *
 * @type {{ folder: Descriptor, parts: string[] }[] | undefined}
 */
let mounts;

/** @type {(val: string) => Path} */
export const pathOf = (val) => ({ tag: "text", val });

/** @param {Path} path */
export function textOf(path) {
  if (path.tag === "bytes") return new TextDecoder().decode(path.val);
  return path.tag === "text" ? path.val : decodeURIComponent(new URL(path.val).pathname);
}

/**
 * Splits a path into names, without `.` and `..`. The current folder is always the root.
 *
 * @param {string} path
 */
export function partsOf(path) {
  const parts = [];
  for (const part of path.split("/")) {
    if (part === "..") parts.pop();
    else if (part !== "." && part !== "") parts.push(part);
  }
  return parts;
}

/** @type {(path: string) => Place} */
function locate(path) {
  refuseAtTopLevel("files");
  currentScope.hasDoneIo = true;
  mounts ??= getDirectories()
    .map(([folder, at]) => ({ folder, parts: partsOf(at) }))
    .sort((one, other) => other.parts.length - one.parts.length);
  const parts = partsOf(path);
  const mount = mounts.find((each) => each.parts.every((part, index) => part === parts[index]));
  if (!mount || path === "") fail("no-entry");
  return { folder: mount.folder, name: parts.slice(mount.parts.length).join("/") || "." };
}

/**
 * Runs `call` on the place of each path, and throws its error as Node would.
 *
 * @template T
 * @param {string} syscall
 * @param {Path[]} paths
 * @param {(...places: Place[]) => T} call
 */
export function at(syscall, paths, call) {
  const texts = paths.map(textOf);
  return attempt(syscall, texts, () => call(...texts.map(locate)));
}
