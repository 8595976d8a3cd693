// Installs the packages that an app's package.json names.

import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";

import { readJson } from "./sources.mjs";
import { npm } from "./tools.mjs";

const OTHER_MANAGERS = { "pnpm-lock.yaml": "pnpm", "yarn.lock": "yarn", "bun.lock": "bun" };

/**
 * Runs npm if a package is missing or not at its locked version, or if package.json has changed
 * since the lock. A check needs the development packages too, for their types.
 *
 * @type {(app: string, options: { forCheck: boolean }) => void}
 */
export function installPackages(app, { forCheck }) {
  const manifest = readJson(join(app, "package.json"));
  if (!manifest) return;
  const lock = readJson(join(app, "package-lock.json"));
  const wanted = Object.keys({
    ...manifest.dependencies,
    ...(forCheck && manifest.devDependencies),
  });
  // The recipe provides `hostel` itself.
  const missing = wanted.filter((name) => name !== "hostel" && !isInstalled(name, app));
  const locked = lock?.packages?.[""];
  const isEdited =
    locked && !isDeepStrictEqual(locked.dependencies ?? {}, manifest.dependencies ?? {});
  if (missing.length === 0 && !isEdited && !isStale(app, lock?.packages ?? {})) return;

  const other = Object.entries(OTHER_MANAGERS).find(([file]) => existsSync(join(app, file)));
  if (other && !lock) {
    throw new Error(`${app} lacks ${missing.join(", ")}. Run \`${other[1]} install\` there.`);
  }
  console.error(`Installing the packages of ${app}`);
  npm(lock && !isEdited ? "ci" : "install", app, `the packages in ${join(app, "package.json")}`);
}

/**
 * Looks in the folders above too, as an import does: a workspace keeps its packages there.
 *
 * @type {(name: string, folder: string) => boolean}
 */
const isInstalled = (name, folder) =>
  existsSync(join(folder, "node_modules", name)) ||
  (dirname(folder) !== folder && isInstalled(name, dirname(folder)));

/** @type {(app: string, locked: Record<string, Record<string, unknown>>) => boolean} */
const isStale = (app, locked) =>
  Object.entries(locked).some(([path, { version, dev, optional, devOptional, peer, link }]) => {
    if (!path.startsWith("node_modules/") || link) return false;
    const installed = readJson(join(app, path, "package.json"));
    return installed ? installed.version !== version : !(dev || optional || devOptional || peer);
  });
