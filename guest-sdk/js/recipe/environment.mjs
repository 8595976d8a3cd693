// Adds WASI's environment variables to the world of an app that uses `process`.

/** @import { Bundle } from "./bundle.mjs" */

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { WORLD } from "./wit.mjs";

/** What polyfills/node/environment.js imports. */
const INTERFACE = "wasi:cli/environment@0.2.12";

const DECLARATION = `package wasi:cli@0.2.12;
interface environment { get-environment: func() -> list<tuple<string, string>>; }`;

/** @type {(bundle: Bundle, work: string) => Bundle} */
export function importEnvironment(bundle, work) {
  if (!bundle.code.includes(`"${INTERFACE}"`)) return bundle;
  const wit = join(work, "wit");
  // A package can be declared only once, and the app's own WIT may have this one.
  const version = readdirSync(wit, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".wit"))
    .map((file) => readFileSync(join(wit, file), "utf8").match(/^package wasi:cli@(0\.2\.\d+)/m))
    .find(Boolean)?.[1];
  if (!version) writeFileSync(join(wit, "deps", "wasi-cli-environment.wit"), DECLARATION);

  const name = version ? `wasi:cli/environment@${version}` : INTERFACE;
  const world = join(wit, `${WORLD}.wit`);
  const text = readFileSync(world, "utf8");
  writeFileSync(world, text.replace(`world ${WORLD} {`, `$& import ${name};`));
  return { ...bundle, code: bundle.code.replaceAll(`"${INTERFACE}"`, `"${name}"`) };
}
