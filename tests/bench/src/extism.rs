//! Asks the program in ../extism for its timings.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::guests::root;

pub(crate) struct Extism {
    /// It ends when its input does.
    _child: Child,
    requests: ChildStdin,
    answers: BufReader<ChildStdout>,
}

impl Extism {
    pub(crate) fn start() -> Result<Self> {
        let program = root().join("tests/bench/extism/target/release/extism-bench");
        let child = Command::new(program).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child =
            child.context("cannot start extism-bench; `cargo xtask bench` builds it")?;
        let (requests, answers) =
            child.stdin.take().zip(child.stdout.take()).context("no pipes")?;
        Ok(Self { _child: child, requests, answers: BufReader::new(answers) })
    }

    /// How long it takes to do `work`, which is `call` or `cold`, that many times.
    pub(crate) fn time(&mut self, work: &str, size: usize, times: u32) -> Result<Duration> {
        self.requests.write_all(format!("{work} {size} {times}\n").as_bytes())?;
        let mut answer = String::new();
        self.answers.read_line(&mut answer)?;
        Ok(Duration::from_nanos(answer.trim().parse().context("extism-bench has failed")?))
    }
}
