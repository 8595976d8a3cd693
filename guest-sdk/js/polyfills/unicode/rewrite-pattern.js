// Spells out what the engine's regular expressions do not know: each `\p{}` as its ranges, and
// under the `i` flag each letter with its other cases. All else in a pattern is left as it is.

import { createCache } from "../cache.js";

/**
 * A set's `points` are where its ranges start and stop, in turn. `caseGroups` lists the letters
 * that match each other, as in "Aa,Bb".
 *
 * @typedef {object} Unicode
 * @property {(name: string) => { points: number[], strings: string[] } | undefined} property
 * @property {{ plain: string, unicode: string }} caseGroups
 */

const Native = RegExp;

const END = 0x110000;

/** `\w` under the flags `iu`, which adds the long s and the Kelvin sign. */
const WORD = [0x30, 0x3a, 0x41, 0x5b, 0x5f, 0x60, 0x61, 0x7b, 0x17f, 0x180, 0x212a, 0x212b];

const GROUP = String.raw`\(\?<[^=!][^>]*>|\(\?[ims-]+:|[()]`;
const ESCAPE = String.raw`\\u[\da-fA-F]{4}|\\x[\da-fA-F]{2}|\\c[a-zA-Z]|\\k<[^>]*>|\\.`;
const LONG_ESCAPE = String.raw`\\[pPu]\{[^}]*\}|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w`;

/** What may need rewriting outside a class. Of ASCII, only k and s have a case beyond it. */
const TOKEN = {
  plain: new Native(String.raw`${GROUP}|${ESCAPE}|\[|[^\0-\xff]`, "gs"),
  unicode: new Native(String.raw`${GROUP}|${LONG_ESCAPE}|${ESCAPE}|\[|[kKsS]|[^\0-\x7f]`, "gsu"),
};

/** Text inside a class, up to a bracket or a class escape that may need rewriting. */
const CLASS_TOKEN = /(?:[^\\[\]]+|\\[^pPwW])+|\\[pP]\{[^}\]]*\}|\\?./sy;

const otherCasesByClass = createCache(512);

/** @type {(source: string, flags: string) => boolean} */
export function needsRewriting(source, flags) {
  const ignoresCase = flags.includes("i") || /\(\?[ms]*i/.test(source);
  if (/[uv]/.test(flags)) return ignoresCase || /\\[pP]\{/.test(source);
  // Without `u`, the engine knows the cases of Latin-1.
  return ignoresCase && /[\u0100-\uffff]|\\u(?!00)/.test(source);
}

/** @type {(source: string, flags: string, unicode: Unicode) => string} */
export const rewritePattern = (source, flags, unicode) =>
  new Rewriter(source, flags, unicode).pattern();

class Rewriter {
  #at = 0;

  /**
   * @param {string} source
   * @param {string} flags
   * @param {Unicode} unicode
   */
  constructor(source, flags, unicode) {
    this.source = source;
    this.unicode = unicode;
    this.unicodeFlag = flags.match(/[uv]/)?.[0] ?? "";
    this.mode = /** @type {"plain" | "unicode"} */ (this.unicodeFlag ? "unicode" : "plain");
    this.nestsClasses = this.unicodeFlag === "v";
    this.ignoresCase = flags.includes("i");
  }

  pattern() {
    /** @type {boolean[]} */
    const outerCases = [];
    let result = "";
    for (;;) {
      const start = this.#at;
      const token = this.#next(TOKEN[this.mode]);
      if (!token) return result + this.source.slice(start);
      result += this.source.slice(start, this.#at - token.length);
      if (token[0] === "(") {
        outerCases.push(this.ignoresCase);
        if (/^\(\?[ms-]*i/.test(token)) this.ignoresCase = !/-[ms]*i/.test(token);
      }
      if (token === ")") this.ignoresCase = outerCases.pop() ?? false;
      result += "()".includes(token[0]) ? token : this.#atom(token);
    }
  }

  /** @param {RegExp} pattern */
  #next(pattern) {
    pattern.lastIndex = this.#at;
    const token = pattern.exec(this.source)?.[0];
    if (token) this.#at = pattern.lastIndex;
    return token;
  }

  /** @param {string} token */
  #atom(token) {
    if (token === "[") return this.#class();
    if (/^\\[bB]$/.test(token) && this.unicodeFlag && this.ignoresCase) {
      const word = `[${ranges(WORD)}]`;
      const [same, other] = token === "\\b" ? "!=" : "=!";
      return `(?:(?<=${word})(?${same}${word})|(?<!${word})(?${other}${word}))`;
    }
    const members = this.#classEscape(token);
    // Other escapes stand for no letter, and nor do surrogates by themselves.
    const isLetter = /^(?!\\)|^\\x..|^\\u(?![dD][89a-fA-F]..$)./.test(token);
    const closed = isLetter || members !== token ? this.#withOtherCases(members) : token;
    return closed === token ? token : `[${closed}]`;
  }

  /** @returns {string} */
  #class() {
    const start = this.source[this.#at] === "^" ? "[^" : "[";
    this.#at += start.length - 1;
    let [members, hasOperator] = ["", false];
    for (let token; (token = this.#next(CLASS_TOKEN)) !== "]";) {
      if (!token) throw new SyntaxError("unterminated character class");
      if (this.nestsClasses) {
        hasOperator ||= /--|&&/.test(token.replace(/\\./g, "_"));
        members += token === "[" ? this.#class() : this.#operand(token);
      } else {
        members += this.#classEscape(token);
      }
    }
    // The operands have their other cases already, and the result must not get them back.
    return `${start}${hasOperator ? members : this.#withOtherCases(members)}]`;
  }

  /** @param {string} token */
  #operand(token) {
    const members = this.#classEscape(token);
    return members === token ? token : `[${this.#withOtherCases(members)}]`;
  }

  /**
   * Returns the members of `\p{}`, `\w` or their opposites, and any other token as it is.
   *
   * @param {string} token
   */
  #classEscape(token) {
    if (!this.unicodeFlag) return token;
    if (this.ignoresCase && token === "\\w") return ranges(WORD);
    if (this.ignoresCase && token === "\\W") return ranges(complement(WORD));
    if (!/^\\[pP]\{/.test(token)) return token;

    const set = this.unicode.property(token.slice(3, -1));
    const isNegated = token[1] === "P";
    if (!set || (set.strings.length > 0 && (isNegated || !this.nestsClasses))) {
      throw new SyntaxError(`invalid property name ${token} in regular expression`);
    }
    // With `v` the other cases are added before a set is negated, and with `u` after.
    if (isNegated && this.nestsClasses) return `[^${this.#withOtherCases(ranges(set.points))}]`;
    const members = ranges(isNegated ? complement(set.points) : set.points);
    return set.strings.length > 0 ? `${members}\\q{${set.strings.join("|")}}` : members;
  }

  /**
   * Adds, to the inside of a class, every group of cases that it has only part of.
   *
   * @param {string} members
   */
  #withOtherCases(members) {
    if (!this.ignoresCase) return members;
    const others = otherCasesByClass(`${this.unicodeFlag}/${members}`, () => {
      const groups = this.unicode.caseGroups[this.mode];
      const inside = `[${members.replace(/^\^/, "\\^")}]`;
      if (!new Native(inside, this.unicodeFlag).test(groups)) return "";
      const partial = `(?:^|,)(?=[^,]*?(?!,)${inside})(?=[^,]*?(?!${inside})[^,])[^,]+`;
      const found = groups.match(new Native(partial, `g${this.unicodeFlag}`));
      return found?.join("").replaceAll(",", "") ?? "";
    });
    // They go first and end as a range, so that a `-` at either end of `members` stays a plain one.
    return others.replace(/.$/u, "$&-$&") + members;
  }
}

/** @param {number[]} points */
function ranges(points) {
  let text = "";
  for (let at = 0; at < points.length; at += 2) {
    text += `\\u{${points[at].toString(16)}}-\\u{${(points[at + 1] - 1).toString(16)}}`;
  }
  return text;
}

/** @param {number[]} points */
function complement(points) {
  const start = points[0] === 0 ? points.slice(1) : [0, ...points];
  return start.at(-1) === END ? start.slice(0, -1) : [...start, END];
}
