//! Checks that the Rust compiler can build guests.
//!
//! The project's xtask compiles this file too, so it uses nothing else of this crate.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, io};

use anyhow::{Error, Result, anyhow, ensure};

pub(crate) const TARGET: &str = "wasm32-wasip2";

/// Has rustup add the target if it is missing. `project` is where cargo will run, which decides
/// rustup's toolchain.
pub(crate) fn require_target(project: &Path) -> Result<()> {
    ensure!(
        has_target(project)? || (add_target(project) && has_target(project)?),
        "Rust's {TARGET} target is missing. Install it: rustup target add {TARGET}"
    );
    Ok(())
}

/// The error for a program of the Rust toolchain that did not start.
pub(crate) fn cannot_start(program: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => anyhow!(
            "{program} is missing. Install Rust from https://rustup.rs, and then: \
             rustup target add {TARGET}"
        ),
        _ => anyhow!("cannot start {program}: {error}"),
    }
}

pub(crate) fn has_target(project: &Path) -> Result<bool> {
    let output = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .current_dir(project)
        .args(["--print", "target-libdir", "--target", TARGET])
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| cannot_start("rustc", &error))?;
    ensure!(output.status.success(), "rustc does not know {TARGET}. Update it: rustup update");
    Ok(Path::new(String::from_utf8_lossy(&output.stdout).trim()).is_dir())
}

fn add_target(project: &Path) -> bool {
    eprintln!("Running `rustup target add {TARGET}`");
    let mut rustup = Command::new("rustup");
    rustup.current_dir(project).args(["target", "add", TARGET]).stdout(Stdio::null());
    rustup.status().is_ok_and(|status| status.success())
}
