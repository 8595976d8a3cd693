//! Seeded damage, for the tests of whatever parses. `HOSTEL_SEED` and `HOSTEL_CASES` give another
//! or a longer run.

use fastrand::Rng;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("it is a number"))
}

/// A source of randomness for each case.
pub(crate) fn cases(usual: u64) -> impl Iterator<Item = Rng> {
    let mut random = Rng::with_seed(setting("HOSTEL_SEED").unwrap_or(1));
    (0..setting("HOSTEL_CASES").unwrap_or(usual)).map(move |_| random.fork())
}

/// The sample with a byte changed, a stretch cut out, or one of the pieces put in many times.
pub(crate) fn damage(sample: &[u8], pieces: &[&str], random: &mut Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    let at = random.usize(..bytes.len());
    match random.u8(..4) {
        0 => bytes[at] = random.u8(..),
        1 => drop(bytes.drain(at..random.usize(at..=bytes.len()))),
        _ => {
            let piece = pieces[random.usize(..pieces.len())];
            bytes.splice(at..at, piece.repeat(1 << random.u8(..9)).into_bytes());
        }
    }
    bytes
}
