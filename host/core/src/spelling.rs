//! Names as people write them.

/// `AUTO_CREATE` or `auto_create` as `auto-create`.
pub(crate) fn kebab_case(name: &str) -> String {
    name.to_lowercase().replace('_', "-")
}

/// Our name for a constant that may be spelt as on Android, such as `START_NOT_STICKY`.
pub(crate) fn from_android(constant: &str) -> String {
    let prefixes = ["BIND_", "FLAG_ACTIVITY_", "FLAG_", "START_FLAG_", "START_"];
    kebab_case(match constant {
        "MODE_ALLOWED" => "allow",
        "MODE_IGNORED" => "ignore",
        "MODE_ERRORED" => "deny",
        _ => prefixes.iter().find_map(|it| constant.strip_prefix(it)).unwrap_or(constant),
    })
}

/// "; did you mean `x`?" for the candidate that `word` most likely misspells, or nothing.
///
/// Case and separators do not count, so `isolatedProcess` finds `isolated-process`.
pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let fold = |text: &str| -> String {
        text.chars()
            .take(100)
            .filter(|c| c.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect()
    };
    let word = fold(word);
    candidates
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&word, &fold(candidate)), candidate))
        .filter(|(likeness, _)| *likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, best)| format!("; did you mean `{best}`?"))
        .unwrap_or_default()
}
