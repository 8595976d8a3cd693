// Spells out what the engine's regular expressions do not know: each `\p{}` as its ranges, and
// under the `i` flag each letter with its other cases. All else in a pattern is left as it is.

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

const ESCAPE = String.raw`\\u[\da-fA-F]{4}|\\x[\da-fA-F]{2}|\\c[a-zA-Z]|\\k<[^>]*>|\\\d+|\\.`;
const GROUP = String.raw`\(\?<[^=!][^>]*>|\(\?[ims-]+:`;
const UNICODE_ESCAPE = String.raw`\\[pPu]\{[^}]*\}|\\q\{(?:\\u\{\w+\}|\\.|[^}])*\}|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w`;

const TOKENS = {
  plain: [new RegExp(`${ESCAPE}|${GROUP}|.`, "sy"), new RegExp(`${ESCAPE}|.`, "sy")],
  unicode: [
    new RegExp(`${UNICODE_ESCAPE}|${ESCAPE}|${GROUP}|.`, "suy"),
    new RegExp(`${UNICODE_ESCAPE}|${ESCAPE}|.`, "suy"),
  ],
};

/** @type {(source: string, flags: string) => boolean} */
export function needsRewriting(source, flags) {
  const ignoresCase = flags.includes("i") || /\(\?[ms]*i/.test(source);
  if (/[uv]/.test(flags)) return ignoresCase || /\\[pP]\{/.test(source);
  // Without `u`, the engine knows the cases of Latin-1.
  return ignoresCase && /[^\0-\xff]|\\u(?!00)/.test(source);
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
    this.isUnicode = /[uv]/.test(flags);
    this.nestsClasses = flags.includes("v");
    this.ignoresCase = flags.includes("i");
  }

  pattern() {
    /** @type {boolean[]} */
    const outerCases = [];
    let result = "";
    for (let token; (token = this.#next(false));) {
      if (token[0] === "(") outerCases.push(this.ignoresCase);
      if (token === ")") this.ignoresCase = outerCases.pop() ?? false;
      if (/^\(\?[ims-]*i[ms-]*:/.test(token)) this.ignoresCase = !/-[ms]*i/.test(token);
      result += this.#atom(token);
    }
    return result;
  }

  /** @param {boolean} isInClass */
  #next(isInClass) {
    const pattern = TOKENS[this.isUnicode ? "unicode" : "plain"][Number(isInClass)];
    pattern.lastIndex = this.#at;
    const token = pattern.exec(this.source)?.[0] ?? "";
    this.#at += token.length;
    return token;
  }

  /** @param {string} token */
  #atom(token) {
    if (token === "[") return this.#class();
    if (/^\\[bB]$/.test(token) && this.isUnicode && this.ignoresCase) {
      const word = `[${this.#ranges(WORD)}]`;
      const [same, other] = token === "\\b" ? "!=" : "=!";
      return `(?:(?<=${word})(?${same}${word})|(?<!${word})(?${other}${word}))`;
    }
    const members = this.#members(token, token);
    return members === token ? token : `[${members}]`;
  }

  /** @returns {string} */
  #class() {
    let result = this.source[this.#at] === "^" ? `[${this.#next(true)}` : "[";
    for (let token; (token = this.#next(true));) {
      if (token === "]") return `${result}]`;
      if (token === "[" && this.nestsClasses) {
        result += this.#class();
        continue;
      }
      const ahead = this.source.slice(this.#at, this.#at + 2);
      const isRange = this.nestsClasses
        ? token !== "-" && /^-[^-]/.test(ahead)
        : /^-[^\]]/.test(ahead);
      const last = isRange ? this.#next(true) && this.#next(true) : token;
      const written = isRange ? `${token}-${last}` : token;
      const members =
        isRange && /\\[pPwW]/.test(written) ? written : this.#members(token, last, written);
      result += this.nestsClasses && members !== written ? `[${members}]` : members;
    }
    return result;
  }

  /**
   * Returns what stands in a class for a token, or for the range from `first` to `last`.
   *
   * @type {(first: string, last: string, written?: string) => string}
   */
  #members(first, last, written = first) {
    if (this.isUnicode && /^\\[pP]\{/.test(first)) return this.#property(first);
    if (!this.ignoresCase) return written;
    if (this.isUnicode && first === "\\w") return this.#ranges(WORD);
    if (this.isUnicode && first === "\\W") return this.#ranges(complement(WORD));
    const [low, high] = [codePoint(first), codePoint(last)];
    return low <= high ? written + this.#otherCases([low, high + 1]) : written;
  }

  /** @param {string} token */
  #property(token) {
    const set = this.unicode.property(token.slice(3, -1));
    const isNegated = token[1] === "P";
    if (!set || (set.strings.length > 0 && (isNegated || !this.nestsClasses))) {
      throw new SyntaxError(`invalid property name ${token} in regular expression`);
    }
    // With `v` the other cases are added before a set is negated, and with `u` after.
    const points = isNegated && !this.nestsClasses ? complement(set.points) : set.points;
    const members = this.#ranges(points) + (this.ignoresCase ? this.#otherCases(points) : "");
    if (isNegated && this.nestsClasses) return `[^${members}]`;
    const strings = set.strings.map((text) => text.replace(/[*#]/, "\\$&")).join("|");
    return strings ? `${members}\\q{${strings}}` : members;
  }

  /**
   * Returns, as it would stand in a class, every group of cases that a set has only part of.
   *
   * @param {number[]} points
   */
  #otherCases(points) {
    const isAscii = Number(points.at(-1)) <= 0x80;
    if (isAscii && !this.isUnicode) return "";
    const groups = isAscii
      ? "Kk\u212a,Ss\u017f"
      : this.unicode.caseGroups[this.isUnicode ? "unicode" : "plain"];
    const set = this.#ranges(points);
    const partial = `(?<![^,])(?=[^,]*(?!,)[${set}])(?=[^,]*[^,${set}])[^,]+`;
    const letters = groups.match(new Native(partial, this.isUnicode ? "gu" : "g"))?.join("") ?? "";
    // It ends as a range, so that a `-` after it stays a plain `-`.
    return letters.replace(/.$/u, "$&-$&");
  }

  /** @param {number[]} points */
  #ranges(points) {
    const escape = (/** @type {number} */ code) =>
      this.isUnicode ? `\\u{${code.toString(16)}}` : `\\u${code.toString(16).padStart(4, "0")}`;
    return points.map((point, at) => (at % 2 ? `-${escape(point - 1)}` : escape(point))).join("");
  }
}

/**
 * Returns the character that a token stands for, or NaN if it is no single character.
 *
 * @param {string} token
 */
function codePoint(token) {
  if (/^\\[ux]./.test(token)) {
    const codes = (token.match(/[\da-f]+/gi) ?? []).map((digits) => parseInt(digits, 16));
    return codes.length === 2 ? Number(String.fromCharCode(...codes).codePointAt(0)) : codes[0];
  }
  // Control characters have no case, so any of them will do for the start of a range.
  if (/^\\([0fnrtv]|c.)/.test(token)) return 0;
  const [character, ...rest] = token.replace(/^\\(?=\W)/, "");
  return rest.length === 0 ? Number(character.codePointAt(0)) : NaN;
}

/** @param {number[]} points */
function complement(points) {
  const start = points[0] === 0 ? points.slice(1) : [0, ...points];
  return start.at(-1) === END ? start.slice(0, -1) : [...start, END];
}
