/**
 * Returns the known locale whose data serves a tag: `de` for `de-DE`, and `zh-Hant` for `zh-TW`.
 * The build and the app both decide by this.
 *
 * @type {(tag: string, known: Set<string>) => string | undefined}
 */
export function dataLocale(tag, known) {
  if (known.has(tag)) return tag;
  const locale = new Intl.Locale(tag);
  const { language, region } = locale;
  const { script } = locale.maximize();
  const isUsualScript = script === new Intl.Locale(language).maximize().script;
  const scripts = isUsualScript ? [script, undefined] : [script];
  const candidates = [
    ...scripts.map((it) => [language, it, region ?? "none"]),
    isUsualScript ? [language] : [language, script],
    [language],
  ];
  return candidates.map((parts) => parts.filter(Boolean).join("-")).find((it) => known.has(it));
}
