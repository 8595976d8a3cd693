// The linters and tsc, on the app and on the SDK.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { sourceFiles } from "./sources.mjs";
import { loadTool, runTool, SDK, toolsFolder } from "./tools.mjs";
import { generateSdkTypes } from "./wasi.mjs";

const STRICT = {
  strict: true,
  checkJs: true,
  noEmit: true,
  target: "esnext",
  module: "preserve",
  allowImportingTsExtensions: true,
  skipLibCheck: true,
};

const USES_NODE = /["']node:|\bBuffer\.|\bprocess\.env\b/;

/**
 * Node's types change those of the timers, so only code that uses Node's API gets them.
 *
 * @param {string} folder
 */
const typesFor = (folder) =>
  sourceFiles(folder).some((file) => USES_NODE.test(readFileSync(file, "utf8"))) ? ["node"] : [];

const typeRoots = () => [join(toolsFolder(), "node_modules", "@types")];

/** @type {(path: string, config: object) => string} */
function writeConfig(path, config) {
  writeFileSync(path, JSON.stringify(config, undefined, 2));
  return path;
}

/**
 * Writes `work/tsconfig.json`, which an app's jsconfig.json extends, and returns its path.
 *
 * @type {(app: string, work: string) => string}
 */
export function writeEditorConfig(app, work) {
  return writeConfig(join(work, "tsconfig.json"), {
    compilerOptions: {
      ...STRICT,
      lib: ["esnext", "webworker"],
      types: typesFor(app),
      typeRoots: typeRoots(),
      paths: { hostel: [join(SDK, "hostel.d.ts")] },
    },
    include: [join(app, "**", "*.js"), join(app, "**", "*.ts")],
    exclude: [join(app, "node_modules")],
    files: [join(work, "types", "hostel-app.d.ts")],
  });
}

/** @type {(app: string, work: string) => Promise<void>} */
export async function check(app, work) {
  const recipe = [join(SDK, "build.mjs"), join(SDK, "recipe")];
  const files = [generateSdkTypes(work), join(SDK, "polyfills", "packages.d.ts")];
  const projects = [
    join(work, "tsconfig.json"),
    writeConfig(join(work, "tsconfig.sdk.json"), {
      extends: "./tsconfig.json",
      compilerOptions: { types: typesFor(join(SDK, "src")), skipLibCheck: false },
      include: [join(SDK, "src")],
      files,
    }),
    writeConfig(join(work, "tsconfig.polyfills.json"), {
      extends: "./tsconfig.json",
      compilerOptions: { types: ["node"] },
      include: [join(SDK, "polyfills")],
      files,
    }),
    writeConfig(join(work, "tsconfig.recipe.json"), {
      compilerOptions: { ...STRICT, lib: ["esnext"], types: ["node"], typeRoots: typeRoots() },
      include: recipe,
    }),
  ];
  for (const project of projects) runTool("typescript", "tsc", ["-p", project], "tsc found faults");
  await lint(app, ["."]);
  await lint(SDK, ["src", "polyfills", ...recipe]);
  lintTypeScript(app);
}

/**
 * eslint cannot parse TypeScript. oxlint can, and has the same rules.
 *
 * @param {string} app
 */
function lintTypeScript(app) {
  const files = sourceFiles(app).filter((file) => file.endsWith("ts"));
  if (files.length === 0) return;
  const rules = ["correctness", "no-var", "prefer-const", "eqeqeq"].flatMap((rule) => ["-D", rule]);
  runTool("oxlint", "oxlint", [...rules, ...files], "oxlint found faults");
}

/** @type {(cwd: string, patterns: string[]) => Promise<void>} */
export async function lint(cwd, patterns) {
  const { ESLint } = await loadTool("eslint");
  const { default: js } = await loadTool("@eslint/js");
  const rules = {
    // tsc does this one, and knows the globals.
    "no-undef": "off",
    "no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    "no-var": "error",
    "prefer-const": "error",
    eqeqeq: "error",
  };
  const overrideConfig = [{ ignores: [".hostel"] }, js.configs.recommended, { rules }];
  const eslint = new ESLint({
    cwd,
    overrideConfigFile: true,
    overrideConfig,
    // An app may be all TypeScript.
    errorOnUnmatchedPattern: false,
  });
  const formatter = await eslint.loadFormatter();
  const report = await formatter.format(await eslint.lintFiles(patterns));
  if (report) throw new Error(`eslint found faults\n${report}`);
}
