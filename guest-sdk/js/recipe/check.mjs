// eslint and tsc, on the app and on the SDK.

import { writeFileSync } from "node:fs";
import { join } from "node:path";

import { loadTool, runTool, SDK, toolsFolder } from "./tools.mjs";

const STRICT = {
  strict: true,
  checkJs: true,
  noEmit: true,
  target: "esnext",
  module: "preserve",
  types: [],
};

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
  const projects = [
    join(work, "tsconfig.json"),
    writeConfig(join(work, "tsconfig.sdk.json"), {
      extends: "./tsconfig.json",
      include: [join(SDK, "src")],
    }),
    writeConfig(join(work, "tsconfig.recipe.json"), {
      compilerOptions: {
        ...STRICT,
        lib: ["esnext"],
        types: ["node"],
        typeRoots: [join(toolsFolder(), "node_modules", "@types")],
      },
      include: recipe,
    }),
  ];
  for (const project of projects) runTool("typescript", "tsc", ["-p", project], "tsc found faults");
  await lint(app, ["."]);
  await lint(SDK, ["src", ...recipe]);
}

/** @type {(cwd: string, patterns: string[]) => Promise<void>} */
async function lint(cwd, patterns) {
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
  const eslint = new ESLint({ cwd, overrideConfigFile: true, overrideConfig });
  const formatter = await eslint.loadFormatter();
  const report = await formatter.format(await eslint.lintFiles(patterns));
  if (report) throw new Error(`eslint found faults\n${report}`);
}
