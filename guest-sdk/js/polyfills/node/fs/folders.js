// Folders, and the names and links in them.

/** @import { DirectoryEntry } from "wasi:filesystem/types@0.2.12" */
/** @import { Path } from "./paths.js" */

import { attempt, fail } from "./errors.js";
import { copyFile } from "./files.js";
import { at, partsOf, pathOf, textOf } from "./paths.js";
import { TYPES, typeOf } from "./stats.js";

const MAX_LINKS = 40;

/** @type {(folder: Path, name: string) => Path} */
const child = (folder, name) => pathOf(`${textOf(folder).replace(/\/+$/, "")}/${name}`);

/** @type {(path: Path) => DirectoryEntry[]} */
const list = (path) =>
  at("scandir", [path], ({ folder, name }) => {
    using opened = folder.openAt(
      { symlinkFollow: true },
      name,
      { directory: true },
      { read: true },
    );
    using stream = opened.readDirectory();
    const entries = [];
    for (let entry; (entry = stream.readDirectoryEntry());) entries.push(entry);
    return entries.sort((one, other) => (one.name < other.name ? -1 : 1));
  });

/** @type {(path: Path, options: { recursive: boolean, withFileTypes: boolean }) => object[]} */
export function readdir(path, { recursive, withFileTypes }) {
  const entries = [];
  const unread = [{ folder: path, prefix: "" }];
  for (const { folder, prefix } of unread) {
    for (const { name, type } of list(folder)) {
      const dirent = { name, parentPath: textOf(folder), fileType: TYPES[type][0] };
      entries.push(
        withFileTypes ? { tag: "dirent", val: dirent } : { tag: "name", val: prefix + name },
      );
      if (recursive && type === "directory") {
        unread.push({ folder: child(folder, name), prefix: `${prefix}${name}/` });
      }
    }
  }
  return entries;
}

/**
 * With `recursive`, returns the first folder that it had to make.
 *
 * @type {(path: Path, options?: { recursive: boolean }) => string | undefined}
 */
export function mkdir(path, options) {
  const make = () => at("mkdir", [path], ({ folder, name }) => folder.createDirectoryAt(name));
  if (!options?.recursive) return void make();
  if (typeOf(path, true) === "directory") return undefined;
  const parts = partsOf(textOf(path));
  const parent = pathOf(`/${parts.slice(0, -1).join("/")}`);
  const first = parts.length > 1 && !typeOf(parent, true) ? mkdir(parent, options) : undefined;
  try {
    make();
  } catch (error) {
    // Another process may have been quicker.
    if (typeOf(path, true) !== "directory") throw error;
  }
  return first ?? `/${parts.join("/")}`;
}

/** @param {string} prefix */
export function mkdtemp(prefix) {
  for (;;) {
    const path = pathOf(prefix + crypto.randomUUID().slice(0, 6));
    try {
      mkdir(path);
      return textOf(path);
    } catch (error) {
      if (Object(error).code !== "EEXIST") throw error;
    }
  }
}

/** @param {Path} path */
export const rmdir = (path) =>
  at("rmdir", [path], ({ folder, name }) => folder.removeDirectoryAt(name));

/** @param {Path} path */
export const unlink = (path) =>
  at("unlink", [path], ({ folder, name }) => folder.unlinkFileAt(name));

/** @type {(code: string, text: string, path: Path) => Error} */
const refusal = (code, text, path) =>
  Object.assign(new Error(`${textOf(path)} ${text}`), { code, path: textOf(path) });

/** @type {(path: Path, options: { force: boolean, recursive: boolean }) => void} */
export function rm(path, options) {
  const type = typeOf(path, false);
  if (!type && options.force) return;
  if (type !== "directory") return unlink(path);
  if (!options.recursive) throw refusal("ERR_FS_EISDIR", "is a folder: set recursive", path);
  for (const { name } of list(path)) rm(child(path, name), options);
  rmdir(path);
}

/** @type {(from: Path, to: Path) => void} */
export const rename = (from, to) =>
  at("rename", [from, to], (old, next) => old.folder.renameAt(old.name, next.folder, next.name));

/** @type {(from: Path, to: Path) => void} */
export const link = (from, to) =>
  at("link", [from, to], (old, next) => old.folder.linkAt({}, old.name, next.folder, next.name));

/** @type {(target: Path, path: Path) => void} */
export const symlink = (target, path) =>
  at("symlink", [path], ({ folder, name }) => folder.symlinkAt(textOf(target), name));

/** @param {Path} path */
export const readlink = (path) =>
  at("readlink", [path], ({ folder, name }) => folder.readlinkAt(name));

/** @param {Path} path */
export function realpath(path) {
  at("realpath", [path], ({ folder, name }) => folder.statAt({ symlinkFollow: true }, name));
  let parts = partsOf(textOf(path));
  for (let [length, links] = [1, 0]; length <= parts.length; length++) {
    const here = pathOf(`/${parts.slice(0, length).join("/")}`);
    if (typeOf(here, false) !== "symbolic-link") continue;
    if (++links > MAX_LINKS) attempt("realpath", [textOf(path)], () => fail("loop"));
    parts = partsOf(
      [...parts.slice(0, length - 1), readlink(here), ...parts.slice(length)].join("/"),
    );
    length = 0;
  }
  return `/${parts.join("/")}`;
}

/** @typedef {Record<"dereference" | "errorOnExist" | "force" | "preserveTimestamps" | "recursive", boolean>} CopyOptions */

/** @type {(from: Path, to: Path, options: CopyOptions) => void} */
export function cp(from, to, options) {
  const source = at("cp", [from], ({ folder, name }) =>
    folder.statAt({ symlinkFollow: options.dereference }, name),
  );
  if (partsOf(textOf(from)).every((part, index) => part === partsOf(textOf(to))[index])) {
    throw refusal("ERR_FS_CP_EINVAL", "cannot be copied onto or into itself", from);
  }
  if (source.type === "directory") {
    if (!options.recursive) throw refusal("ERR_FS_EISDIR", "is a folder: set recursive", from);
    mkdir(to, { recursive: true });
    for (const { name } of list(from)) cp(child(from, name), child(to, name), options);
    return;
  }
  if (typeOf(to, false)) {
    if (options.force) unlink(to);
    else if (options.errorOnExist) throw refusal("ERR_FS_CP_EEXIST", "exists already", to);
    else return;
  }
  mkdir(child(to, ".."), { recursive: true });
  if (source.type === "symbolic-link") return symlink(pathOf(readlink(from)), to);
  copyFile(from, to, 0);
  const { dataAccessTimestamp: accessed, dataModificationTimestamp: modified } = source;
  if (!(options.preserveTimestamps && accessed && modified)) return;
  at("utime", [to], ({ folder, name }) =>
    folder.setTimesAt(
      {},
      name,
      { tag: "timestamp", val: accessed },
      { tag: "timestamp", val: modified },
    ),
  );
}
