//! The actions that need no component, and so work in a worker too.

use std::hint::black_box;
use std::{env, fs, thread};

use hostel_guest::prelude::*;
use hostel_guest::process;

use crate::script::{self, Failure, Outcome, SILENT, says};
use crate::words::{Words, expected};

pub(crate) fn perform(verb: &str, words: &mut Words<'_>) -> Outcome {
    match verb {
        "log" => log::info!("{}", words.text()),
        "print" => println!("{}", words.text()),
        "eprint" => eprintln!("{}", words.text()),
        "sleep" => thread::sleep(words.duration()?),
        "spin" => spin(),
        "panic" if words.is_empty() => panic!("the probe was told to panic"),
        "panic" => panic!("{}", words.text()),
        "exit" => std::process::exit(if words.is_empty() { 0 } else { words.number()? }),
        "overflow" => _ = overflow(0),
        "allocate" => return allocate(words.size()?),
        "write-file" => {
            fs::write(words.word("a path")?, words.text()).map_err(|_| Failure::File)?;
            return says("ok");
        }
        "read-file" => {
            return says(fs::read_to_string(words.word("a path")?).map_err(|_| Failure::File)?);
        }
        "env" => return says(env::var(words.word("a name")?).as_deref().unwrap_or("none")),
        "setting" => {
            return says(process::setting(words.word("a key")?).as_deref().unwrap_or("none"));
        }
        _ => return Err(expected("an action that works here", verb).into()),
    }
    SILENT
}

// These two keep frames of their own, for backtraces to name.
#[inline(never)]
fn spin() -> ! {
    loop {
        std::hint::spin_loop();
    }
}

#[inline(never)]
fn overflow(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX { 0 } else { black_box(overflow(depth + 1)) }
}

/// Takes `size` bytes for the rest of the process's life, and touches every page of them.
fn allocate(size: usize) -> Outcome {
    const PAGE: usize = 4096;
    let mut block = Vec::<u8>::new();
    block.try_reserve_exact(size).map_err(|_| Failure::Refused(ErrorKind::LimitExceeded))?;
    for page in block.spare_capacity_mut().chunks_mut(PAGE) {
        page[0].write(1);
    }
    std::mem::forget(black_box(block));
    says("ok")
}

/// Runs the actions in its input's text extra `do`.
pub(crate) struct Work;

impl Worker for Work {
    fn run(worker: &WorkerContext, input: Intent) -> Result<Bundle> {
        let script = Words::new(input.extras.text("do").unwrap_or_default()).actions();
        script::run(&script, &mut |verb, words| {
            if verb != "progress" {
                return perform(verb, words);
            }
            worker.report_progress(Bundle::new().with("text", words.text()))?;
            SILENT
        });
        Ok(Bundle::new())
    }
}

/// Logs what a [`Work`] named `name` reported.
pub(crate) fn log_progress(name: &str, progress: &Bundle) {
    log::info!("progress {name} {}", progress.text("text").unwrap_or_default());
}
