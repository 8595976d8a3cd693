// Checks what is given to `crypto.subtle`, since the engine traps on much that it cannot use.

import { define } from "./define.js";

/** The formats in which the engine takes a key for each algorithm that it signs with. */
const FORMATS = new Map([
  ["HMAC", ["raw", "jwk"]],
  ["ECDSA", ["jwk", "spki", "pkcs8"]],
  ["RSASSA-PKCS1-V1_5", ["jwk", "spki", "pkcs8"]],
]);

/** `p` and `b` of each curve y² = x³ - 3x + b (mod p), from FIPS 186. */
const CURVES = new Map([
  [
    "P-256",
    [
      2n ** 256n - 2n ** 224n + 2n ** 192n + 2n ** 96n - 1n,
      0x5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604bn,
    ],
  ],
  [
    "P-384",
    [
      2n ** 384n - 2n ** 128n - 2n ** 96n + 2n ** 32n - 1n,
      0xb3312fa7e23ee7e4988e056be3f82d19181d9c6efe8141120314088f5013875ac656398d8a2ed19d2a85c8edd3ec2aefn,
    ],
  ],
  [
    "P-521",
    [
      2n ** 521n - 1n,
      0x51953eb9618e1c9a1f929a21a0b68540eea2da725b99b315f3b8b489918ef109e156193951ec7e937b1652c0bd3bb1bf073573df883d2c34f1ef451fd46b503f00n,
    ],
  ],
]);

const MISSING = "decrypt deriveBits deriveKey encrypt exportKey generateKey unwrapKey wrapKey";

const { importKey, sign, verify } = SubtleCrypto.prototype;

/** @param {string} message */
const unsupported = (message) => new DOMException(message, "NotSupportedError");

/** @param {string} message */
const invalid = (message) => new DOMException(message, "DataError");

/** @param {any} algorithm */
function checkAlgorithm(algorithm) {
  const name = `${algorithm?.name ?? algorithm}`.toUpperCase();
  if (FORMATS.has(name)) return name;
  throw unsupported(`${name} does not work here, only HMAC, ECDSA and RSASSA-PKCS1-v1_5 do`);
}

/** @type {(key: Record<string, unknown>, member: string) => bigint} */
function numberIn(key, member) {
  try {
    return BigInt(
      `0x${Uint8Array.fromBase64(/** @type {string} */ (key[member]), { alphabet: "base64url" }).toHex()}`,
    );
  } catch {
    throw invalid(`the key's "${member}" is not a number in base64url`);
  }
}

/** @type {(key: Record<string, unknown>, curve: bigint[]) => void} */
function checkPoint(key, [p, b]) {
  const [x, y] = [numberIn(key, "x"), numberIn(key, "y")];
  if (x >= p || y >= p || (y * y - (x ** 3n - 3n * x + b)) % p !== 0n) {
    throw invalid("the key's point is not on its curve");
  }
}

/** @param {Record<string, unknown>} key */
function checkRsa(key) {
  const secrets = key.d === undefined ? [] : ["d", "p", "q", "dp", "dq", "qi"];
  for (const member of ["n", "e", ...secrets]) numberIn(key, member);
}

/** @type {(algorithm: unknown, key: CryptoKey) => void} */
function checkUse(algorithm, key) {
  if (checkAlgorithm(algorithm) !== checkAlgorithm(key.algorithm)) {
    throw new DOMException(`the key is one for ${key.algorithm.name}`, "InvalidAccessError");
  }
}

for (const name of MISSING.split(" ")) {
  define(SubtleCrypto.prototype, {
    async [name]() {
      throw unsupported(
        `crypto.subtle.${name} does not work in Hostel, only digest, importKey, sign and verify do. ` +
          "Use a package in plain JavaScript, such as @noble/ciphers or @noble/curves.",
      );
    },
  });
}

define(SubtleCrypto.prototype, {
  /** @type {(format: string, key: any, algorithm: any, ...rest: unknown[]) => Promise<CryptoKey>} */
  async importKey(format, given, algorithm, ...rest) {
    // The engine takes a member that is undefined for one that is there.
    const key = format === "jwk" ? JSON.parse(JSON.stringify(given)) : given;
    const name = checkAlgorithm(algorithm);
    if (!FORMATS.get(name)?.includes(format)) {
      throw unsupported(
        `a key for ${name} comes as ${FORMATS.get(name)?.join(" or ")}, not ${format}`,
      );
    }
    if (name === "ECDSA") {
      const curve = CURVES.get(algorithm.namedCurve);
      if (!curve) throw unsupported(`the curve is one of ${[...CURVES.keys()].join(", ")}`);
      if (format === "jwk") checkPoint(key, curve);
    } else if (name !== "HMAC" && format === "jwk") {
      checkRsa(key);
    }
    return Reflect.apply(importKey, this, [format, key, algorithm, ...rest]);
  },

  /** @type {SubtleCrypto["sign"]} */
  async sign(algorithm, key, data) {
    checkUse(algorithm, key);
    return sign.call(this, algorithm, key, data);
  },

  /** @type {SubtleCrypto["verify"]} */
  async verify(algorithm, key, signature, data) {
    checkUse(algorithm, key);
    return verify.call(this, algorithm, key, signature, data);
  },
});
