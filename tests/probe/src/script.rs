//! Runs actions in order, and logs how each ended.

use std::fmt::Display;

use hostel_guest::{Error, ErrorKind, log};

use crate::words::{Malformed, Words};

/// What an action that did not fail has to say: the `OUTCOME` of `VERB -> OUTCOME`, if it logs one.
pub(crate) type Outcome = Result<Option<String>, Failure>;

pub(crate) enum Failure {
    Refused(ErrorKind),
    /// A file action failed. WASI's reason varies, so the outcome is just `error`.
    File,
    Malformed(Malformed),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Refused(error.kind)
    }
}

impl From<Malformed> for Failure {
    fn from(malformed: Malformed) -> Self {
        Self::Malformed(malformed)
    }
}

pub(crate) const SILENT: Outcome = Ok(None);

pub(crate) fn says(outcome: impl Display) -> Outcome {
    Ok(Some(outcome.to_string()))
}

pub(crate) fn ok<T>(result: hostel_guest::Result<T>) -> Outcome {
    result?;
    says("ok")
}

/// Performs the action `verb`.
pub(crate) type Perform<'a> = dyn FnMut(&str, &mut Words<'_>) -> Outcome + 'a;

/// Runs the actions in `script`. One that fails is logged, and the rest go on.
pub(crate) fn run(script: &str, perform: &mut Perform<'_>) {
    for action in script.split(';') {
        let mut words = Words::new(action);
        let Some(verb) = words.optional() else { continue };
        match step(verb, &mut words, perform) {
            Ok(None) => {}
            Ok(Some(outcome)) => log::info!("{verb} -> {outcome}"),
            Err(Failure::Refused(kind)) => log::info!("{verb} -> {kind}"),
            Err(Failure::File) => log::info!("{verb} -> error"),
            Err(Failure::Malformed(Malformed(reason))) => {
                log::error!("cannot run `{}`: {reason}", action.trim());
                log::info!("{verb} -> {}", ErrorKind::InvalidArgument);
            }
        }
    }
}

fn step(verb: &str, words: &mut Words<'_>, perform: &mut Perform<'_>) -> Outcome {
    let outcome = if verb == "repeat" { repeat(words, perform) } else { perform(verb, words) }?;
    words.end()?;
    Ok(outcome)
}

fn repeat(words: &mut Words<'_>, perform: &mut Perform<'_>) -> Outcome {
    let times: u64 = words.number()?;
    let script = words.actions();
    for _ in 0..times {
        for mut words in script.split(';').map(Words::new) {
            if let Some(verb) = words.optional() {
                step(verb, &mut words, perform)?;
            }
        }
    }
    says("ok")
}
