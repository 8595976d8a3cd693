use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

const MAX_TEXT: u64 = 1 << 20;

/// Reads a file that a person wrote, however their editor saved it: UTF-8 or UTF-16, with or
/// without a byte-order mark, with any line ending. Lines come back ending in `\n`.
///
/// It is how the host reads a manifest. Use it for what you pass to
/// [`Package::from_bytes`](crate::Package::from_bytes) or [`Policy::set`](crate::Policy::set).
///
/// A file over 1 MiB, or in another encoding, is an error that says so.
pub fn read_text(path: impl AsRef<Path>) -> io::Result<String> {
    decode(std::fs::File::open(path)?)
}

pub(crate) fn decode(file: impl Read) -> io::Result<String> {
    let invalid = |message: String| io::Error::new(io::ErrorKind::InvalidData, message);
    let mut bytes = Vec::new();
    if file.take(MAX_TEXT + 1).read_to_end(&mut bytes)? as u64 > MAX_TEXT {
        return Err(invalid("it is larger than 1 MiB; is it the right file?".into()));
    }

    // These files begin with ASCII, so a zero byte gives UTF-16 away.
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let flaw = |c| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER);
    match text.lines().position(|line| line.contains(flaw)) {
        Some(index) => Err(invalid(format!(
            "line {} is not {} text; save the file as UTF-8",
            index + 1,
            encoding.name()
        ))),
        None => Ok(text),
    }
}

/// The text, cut to about `limit` bytes and marked if it was.
pub(crate) fn truncate(text: String, limit: usize) -> String {
    if text.len() <= limit {
        text
    } else {
        format!("{}…", &text[..text.floor_char_boundary(limit)])
    }
}
