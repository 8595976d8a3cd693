//! Characters that pass for a space, or for nothing, in text pasted from a web page or a document.

use std::fmt;

/// An invisible character in a line of TOML or of a scenario. It displays as cause and remedy.
#[derive(Clone, Copy, Debug)]
pub struct OddSpace {
    character: char,
    column: usize,
    /// In quotes it may well be meant.
    pub is_quoted: bool,
}

impl OddSpace {
    /// The first outside quotes, or else the first inside. Comments may hold anything.
    pub fn find(line: &str) -> Option<Self> {
        let (mut quote, mut is_escaped, mut first_quoted) = (None, false, None);
        for (column, character) in (1..).zip(line.chars()) {
            let here = Self { character, column, is_quoted: quote.is_some() };
            let was_escaped = std::mem::take(&mut is_escaped);
            match (quote, character) {
                (None, _) if name(character).is_some() => return Some(here),
                _ if name(character).is_some() => first_quoted = first_quoted.or(Some(here)),
                _ if was_escaped => {}
                (None | Some('"'), '\\') => is_escaped = true,
                (None, '#') => break,
                (None, '"' | '\'') => quote = Some(character),
                _ if quote == Some(character) => quote = None,
                _ => {}
            }
        }
        first_quoted
    }

    /// What is wrong with the line, with any odd space in it named.
    pub fn blame(line: &str, problem: impl fmt::Display) -> String {
        match Self::find(line) {
            Some(space) if space.is_quoted => format!("{problem}; note that {space}"),
            Some(space) => format!("{space} (as it stands: {problem})"),
            None => problem.to_string(),
        }
    }
}

impl fmt::Display for OddSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { character, column, .. } = *self;
        let (name, code) = (name(character).unwrap_or_default(), u32::from(character));
        let remedy = if character.is_whitespace() { "type a plain space" } else { "delete it" };
        write!(f, "column {column} has {name} (U+{code:04X}); {remedy}")
    }
}

fn name(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "a no-break space",
        '\u{3000}' => "a full-width space",
        '\u{200b}' | '\u{2060}' | '\u{feff}' => "a zero-width space",
        '\u{ad}' => "a soft hyphen",
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            "a text-direction mark"
        }
        '\u{180e}' | '\u{200c}' | '\u{200d}' | '\u{2800}' | '\u{3164}' => "an invisible character",
        _ if character.is_whitespace() && !character.is_ascii() => "a typographic space",
        _ => return None,
    })
}
