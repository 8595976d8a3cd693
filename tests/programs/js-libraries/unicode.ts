// Unicode in strings and regular expressions. Each expected value is what Node gives.

import { type Checks, same, throws } from "./expect.ts";

export const unicode: Checks = {
  normalize() {
    same("Ệ한".normalize("NFD"), "E\u0323\u0302\u1112\u1161\u11ab");
    same("E\u0302\u0323\u1112\u1161\u11ab\u212b".normalize(), "Ệ한\u00c5");
    same("ﬁ²ｶﾞ".normalize("NFKC"), "fi2ガ");
    throws(() => "a".normalize("nfc"), /RangeError/);
  },
  "case mapping"() {
    same(["ΟΔΟΣ ΣΑΣ.".toLowerCase(), "straße ﬁ".toUpperCase()], ["οδος σας.", "STRASSE FI"]);
    const turkish = "tr";
    same(["Iİ".toLocaleLowerCase(turkish), "iı".toLocaleUpperCase(turkish)], ["ıi", "İI"]);
  },
  "properties in literals"() {
    same("Crème brûlée".normalize("NFD").replace(/\p{Diacritic}/gu, ""), "Creme brulee");
    same("aβ中-٣😀".match(/[\p{Script=Greek}\p{Nd}-]|\P{L}/gu), ["β", "-", "٣", "😀"]);
    same("aéB".match(/[\p{L}--[a-z]]/gv), ["é", "B"]);
    same("x👨‍👩‍👧".match(/\p{RGI_Emoji}/v)?.[0], "👨‍👩‍👧");
    same([String(/\p{L}+/gu), "1é2".split(/\p{L}/u)], ["/\\p{L}+/gu", ["1", "2"]]);
  },
  "properties at run time"() {
    const matcher = (name: string) => new RegExp(`^\\p{${name}}+$`, "u");
    same(
      ["Lu", "scx=Cyrl", "sc=Han"].map((name) => matcher(name).test("ЖЯ")),
      [true, true, false],
    );
    throws(() => matcher("Nonsense"), /SyntaxError/);
    same([matcher("L").constructor === RegExp, /a/ instanceof RegExp], [true, true]);
  },
  "ignoring case"() {
    same([/k/iu.test("\u212a"), /k/i.test("\u212a"), /ß/iu.test("ẞ")], [true, false, true]);
    same([/[𐐀-𐐧]/iu.test("𐐨"), /[^𐐀]/iu.test("𐐨"), /ა/i.test("Ა")], [true, false, true]);
    same([/\p{Lu}/iu.test("é"), /\W/iu.test("ſ"), /a\b/iu.test("aſ")], [true, false, false]);
  },
  encodings() {
    const decode = (label: string, ...bytes: number[]) =>
      new TextDecoder(label).decode(Uint8Array.from(bytes));
    same(
      [decode("koi8-r", 0xf6), decode("shift_jis", 0x82, 0xa0), decode("utf-16be", 0x20, 0xac)],
      ["Ж", "あ", "€"],
    );
    throws(() => decode("nonsense"), /RangeError/);
  },
};
