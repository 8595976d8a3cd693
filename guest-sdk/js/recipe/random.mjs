// Keeps the source of randomness that the engine's RSA and ECDSA need.
//
// componentize-js replaces the import `random_get` with a trap, taking it for unused. So the import
// goes by another name while that is done.

import { loadSplicer } from "./integers.mjs";

/** The import as a module's binary has it, each name after its length. */
const IMPORT = "\x16wasi_snapshot_preview1\x0arandom_get";
const HIDDEN = IMPORT.replace("_get", "_own");

/** @type {(wasm: Uint8Array, from: string, to: string) => Uint8Array} */
function rename(wasm, from, to) {
  const copy = Buffer.from(wasm);
  copy.write(to, copy.indexOf(from));
  return copy;
}

/** Has the import kept in every later build. */
export async function keepRandomness() {
  const splicer = await loadSplicer();
  const { stubWasi } = splicer;
  splicer.stubWasi = (/** @type {Uint8Array} */ wasm, /** @type {unknown[]} */ ...rest) =>
    rename(stubWasi(rename(wasm, IMPORT, HIDDEN), ...rest), HIDDEN, IMPORT);
}
