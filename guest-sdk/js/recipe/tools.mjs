// The pinned npm packages, kept in the user's cache folder and shared by every app.

import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

export const SDK = fileURLToPath(new URL("..", import.meta.url));

/**
 * Returns the folder whose node_modules has the tools, installing them if need be.
 *
 * @param {string} source the folder with their package.json and lock
 */
export function toolsFolder(source = SDK) {
  const lock = fs.readFileSync(join(source, "package-lock.json"));
  const key = createHash("sha256").update(lock).digest("hex").slice(0, 16);
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "hostel", "tools");
  const folder = join(cache, `js-${key}`);
  if (!fs.existsSync(folder)) install(source, folder);
  return folder;
}

export const intlFolder = () => toolsFolder(join(SDK, "recipe", "intl-packages"));

/**
 * Installs the tools into a folder that appears only once it is whole.
 *
 * @type {(source: string, folder: string) => void}
 */
function install(source, folder) {
  const [major, minor] = process.versions.node.split(".").map(Number);
  if (major < 20 || (major === 20 && minor < 19)) {
    throw new Error(`this is Node.js ${process.versions.node}. Install version 20.19 or later.`);
  }
  console.error(`Installing the JavaScript toolchain into ${folder}`);
  fs.mkdirSync(join(folder, ".."), { recursive: true });
  const scratch = fs.mkdtempSync(`${folder}-`);
  try {
    for (const file of ["package.json", "package-lock.json"]) {
      fs.copyFileSync(join(source, file), join(scratch, file));
    }
    // A bare name resolves from the importing file, so the importer has to live here.
    fs.writeFileSync(join(scratch, "load.mjs"), "export default (name) => import(name);\n");
    npm("ci", scratch, "the JavaScript toolchain");
    // Another build may have been quicker.
    if (!fs.existsSync(folder)) fs.renameSync(scratch, folder);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

/**
 * Installs the packages of `folder` without running their scripts.
 *
 * @type {(command: "ci" | "install", folder: string, what: string) => void}
 */
export function npm(command, folder, what) {
  const line = `npm ${command} --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error`;
  const { status } = spawnSync(line, { cwd: folder, shell: true, stdio: ["ignore", 2, 2] });
  if (status === 127) throw new Error("npm is missing. On Debian or Ubuntu: apt-get install npm");
  if (status !== 0) throw new Error(`npm could not install ${what}.`);
}

/** @type {(name: string) => Promise<any>} */
export async function loadTool(name) {
  const { default: load } = await import(pathToFileURL(join(toolsFolder(), "load.mjs")).href);
  return load(name);
}

/**
 * Runs the program of one of the tools. If it fails, throws `failure` with what it printed.
 *
 * @type {(name: string, program: string, args: string[], failure: string) => void}
 */
export function runTool(name, program, args, failure) {
  const folder = join(toolsFolder(), "node_modules", name);
  const { bin } = JSON.parse(fs.readFileSync(join(folder, "package.json"), "utf8"));
  const run = spawnSync(process.execPath, [join(folder, bin[program]), ...args]);
  if (run.status !== 0) throw new Error(`${failure}\n${run.stdout}${run.stderr}`.trimEnd());
}
