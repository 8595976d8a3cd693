// The engine parses a regular expression literal before any polyfill runs, so those that it would
// refuse or get wrong become calls of the `RegExp` in polyfills/unicode/regexp.js.

import { needsRewriting } from "../polyfills/unicode/rewrite-pattern.js";
import { loadTool } from "./tools.mjs";

/** @param {string} code */
export async function deferRegExps(code) {
  const { parseSync, Visitor } = await loadTool("rolldown/utils");
  let [result, copied] = ["", 0];
  const visitor = new Visitor({
    /** @param {{ start: number, end: number, regex?: { pattern: string, flags: string } }} node */
    Literal({ start, end, regex }) {
      if (!regex || !needsRewriting(regex.pattern, regex.flags)) return;
      const args = [regex.pattern, regex.flags].map((text) => JSON.stringify(text));
      result += `${code.slice(copied, start)}(new globalThis.RegExp(${args}))`;
      copied = end;
    },
  });
  const { program, errors } = parseSync("bundle.js", code);
  if (errors.length > 0) throw new Error(`the bundle cannot be parsed: ${errors[0].message}`);
  visitor.visit(program);
  return result + code.slice(copied);
}
