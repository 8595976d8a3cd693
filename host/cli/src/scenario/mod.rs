//! `hostel test`: scenario files, each against a fresh host on a virtual clock.

mod check;
mod condition;
mod journal;
mod pattern;
mod play;
mod report;
mod split;
mod step;
mod world;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::{fs, thread};

use anyhow::{Context, Result, anyhow, ensure};

use self::journal::Entry;
use self::play::{FileResult, play};
use self::step::Parser;
use crate::terminal::{self, Spinner};
use crate::view::timeline::Timeline;

/// Folders of build output and dependencies, whose scenarios are not the author's.
const SKIPPED_FOLDERS: [&str; 2] = ["target", "node_modules"];

/// The stack of each thread that runs scenarios: as large as the main thread's.
const STACK_SIZE: usize = 8 << 20;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  hostel test
  hostel test --trace restart.scenario")]
pub(crate) struct Test {
    /// Scenario files, and folders to search for *.scenario
    #[arg(default_value = ".", value_name = "FILE|DIR")]
    paths: Vec<PathBuf>,
    /// Print every event with its virtual time
    #[arg(long)]
    trace: bool,
    /// Write a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    timeline: Option<PathBuf>,
    /// Files to run at once [default: the number of cores]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl Test {
    pub(crate) fn run(self) -> Result<ExitCode> {
        let files = self.files()?;
        let mut timeline = self.timeline.as_deref().map(Timeline::create).transpose()?;
        let jobs = self.jobs.or(thread::available_parallelism().ok()).map_or(1, usize::from);
        let finished = play_in_parallel(files.clone(), jobs)?;

        let mut early = BTreeMap::new();
        let mut failed = 0;
        for (index, file) in files.iter().enumerate() {
            let spinner = Spinner::start(format!("running {}", file.display()));
            let result = loop {
                match early.remove(&index) {
                    Some(result) => break result,
                    None => early.extend([finished.recv()?]),
                }
            };
            drop(spinner);

            for (line, warning) in &result.warnings {
                terminal::warn(format_args!("{}:{line}: {warning}", file.display()));
            }
            failed += usize::from(result.failure.is_some());
            // With nobody reading, the exit status must still tell the truth.
            terminal::print_if_open(&report::describe(file, &result, self.trace))?;
            if let Some(timeline) = &mut timeline {
                add_to_timeline(timeline, file, &result)?;
            }
        }
        timeline.map_or(Ok(()), Timeline::finish)?;
        terminal::print_if_open(&format!("{} passed, {failed} failed\n", files.len() - failed))?;
        Ok(if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn files(&self) -> Result<Arc<[PathBuf]>> {
        let mut files = Vec::new();
        for path in &self.paths {
            if path.is_dir() {
                let before = files.len();
                search(path, &mut files)?;
                ensure!(files.len() > before, "there is no *.scenario file in {}", path.display());
            } else {
                files.push(path.clone());
            }
        }
        Ok(files.into())
    }
}

/// Collects the scenario files under a folder. Symlinks to folders are not followed, so it ends.
fn search(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.with_context(|| format!("cannot read {}", folder.display()))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let (path, name) = (entry.path(), entry.file_name());
        let name = name.to_string_lossy();
        if name.starts_with('.') || SKIPPED_FOLDERS.contains(&&*name) {
            continue;
        }
        if entry.file_type()?.is_dir() {
            search(&path, files)?;
        } else if name.ends_with(".scenario") {
            files.push(path.strip_prefix(".").unwrap_or(&path).to_owned());
        }
    }
    Ok(())
}

/// Runs the files on `jobs` threads, and sends each one's index and result as it finishes.
fn play_in_parallel(
    files: Arc<[PathBuf]>,
    jobs: usize,
) -> Result<mpsc::Receiver<(usize, FileResult)>> {
    let (sender, finished) = mpsc::channel();
    let next = Arc::new(AtomicUsize::new(0));
    for _ in 0..jobs.min(files.len()) {
        let (files, next, sender) = (files.clone(), next.clone(), sender.clone());
        thread::Builder::new().stack_size(STACK_SIZE).spawn(move || {
            let mut parser = Parser::new();
            loop {
                let index = next.fetch_add(1, Relaxed);
                let Some(file) = files.get(index) else { break };
                let result = play_alone(file, &mut parser).unwrap_or_else(FileResult::failed);
                if sender.send((index, result)).is_err() {
                    break;
                }
            }
        })?;
    }
    Ok(finished)
}

/// A runtime of its own, on one thread, makes a file's events the same on every run.
fn play_alone(file: &Path, parser: &mut Parser) -> Result<FileResult> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let played = catch_unwind(AssertUnwindSafe(|| runtime.block_on(play(file, parser))));
    played.map_err(|_| anyhow!("the host panicked, which is a bug in Hostel"))
}

fn add_to_timeline(timeline: &mut Timeline, file: &Path, result: &FileResult) -> Result<()> {
    timeline.begin_section(&file.file_stem().unwrap_or_default().to_string_lossy());
    for entry in result.journal.entries() {
        if let Entry::Event(event) = entry {
            timeline.add(event)?;
        }
    }
    timeline.end_section(result.duration)
}
