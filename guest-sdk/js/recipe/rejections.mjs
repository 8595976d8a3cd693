// Has src/rejections.js watch the promises that the app's own code may drop: the result of a call
// that is a statement or is put in a field, and that of an async function written as an argument.

import { dirname, isAbsolute, join, sep } from "node:path";

import { loadTool, SDK, toolsFolder } from "./tools.mjs";

/** @typedef {{ type: string, start: number, end: number, [part: string]: any }} Node */

const RUNTIME = join(SDK, "src", "rejections.js");

/** The names that the plugin writes, as the imports that the bundler adds for them. */
export const WATCHERS = {
  __watchResult: [RUNTIME, "watchResult"],
  __watchCallback: [RUNTIME, "watchCallback"],
};

/** A bundler plugin. It adds no lines, so those in a trace stay right. */
export function watchRejections() {
  const ours = [join(SDK, "src", sep), join(SDK, "polyfills", sep), dirname(toolsFolder())];
  return {
    name: "watch-rejections",
    transform: {
      filter: {
        id: { include: /\.[cm]?[jt]s$/, exclude: /node_modules|[\\/]build[\\/]entry\.js$/ },
      },
      /** @type {(code: string, id: string) => Promise<object | null>} */
      async handler(code, id) {
        // The bundler's own helpers have no path.
        if (!isAbsolute(id) || ours.some((folder) => id.startsWith(folder))) return null;
        return { code: await addWatchers(code, id), map: null };
      },
    },
  };
}

/** @type {(code: string, file: string) => Promise<string>} */
async function addWatchers(code, file) {
  const { parseSync, Visitor } = await loadTool("rolldown/utils");
  const { program, errors } = parseSync(file, code);
  // The bundler reports them better.
  if (errors.length > 0) return code;

  /** @type {[number, string][]} */
  const insertions = [];
  /** @type {(name: keyof typeof WATCHERS, nodes: Node[]) => void} */
  const wrap = (name, nodes) => {
    for (const { start, end } of nodes) insertions.push([start, ` ${name}(`], [end, ")"]);
  };
  new Visitor({
    ExpressionStatement: (/** @type {Node} */ node) =>
      wrap("__watchResult", droppedCalls(node.expression)),
    CallExpression: (/** @type {Node} */ node) =>
      wrap("__watchCallback", node.arguments.filter(isAsyncLiteral)),
  }).visit(program);

  let [result, copied] = ["", 0];
  for (const [at, text] of insertions.sort(([a], [b]) => a - b)) {
    result += code.slice(copied, at) + text;
    copied = at;
  }
  return result + code.slice(copied);
}

/**
 * One with a name may use that to remove itself as a listener, which its proxy would prevent.
 *
 * @param {Node} node
 */
const isAsyncLiteral = (node) => node.async && !node.generator && !node.id;

/** @type {(node: Node) => Node[]} */
function droppedCalls(node) {
  switch (node.type) {
    case "CallExpression":
      // TypeScript looks for this statement to put the fields after it.
      return node.callee.type === "Super" ? [] : [node];
    case "ChainExpression":
    case "ImportExpression":
      return [node];
    case "NewExpression":
      return node.callee.name === "Promise" ? [node] : [];
    case "AssignmentExpression":
      return node.left.type === "MemberExpression" ? droppedCalls(node.right) : [];
    case "UnaryExpression":
      return node.operator === "void" ? droppedCalls(node.argument) : [];
    case "ParenthesizedExpression":
      return droppedCalls(node.expression);
    case "LogicalExpression":
      return droppedCalls(node.right);
    case "ConditionalExpression":
      return [node.consequent, node.alternate].flatMap(droppedCalls);
    case "SequenceExpression":
      return node.expressions.flatMap(droppedCalls);
    default:
      return [];
  }
}
