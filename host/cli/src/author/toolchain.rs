//! Finds a Rust compiler that builds guests.
//!
//! The project's xtask compiles this file too, so it uses nothing else of this crate.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use anyhow::{Error, Result, anyhow, bail, ensure};

pub(crate) const TARGET: &str = "wasm32-wasip2";

/// Installs the target if it is missing. Returns the compiler to use, if it is not the usual one.
///
/// `project` is where cargo will run, which decides rustup's toolchain. `sdk` is the Rust SDK.
pub(crate) fn guest_rustc(project: &Path, sdk: &Path) -> Result<Option<PathBuf>> {
    if has_target(project)? {
        return Ok(None);
    }
    // A machine that needed the Debian compiler once would only wait for rustup to fail again.
    if !has_debian_rustc() {
        if add_target(project) && has_target(project)? {
            return Ok(None);
        }
        if !is_root_on_debian() {
            bail!(no_target());
        }
        eprintln!(
            "rustup could not add the target, so it is built from Debian's packages, once. This \
             runs `apt-get update`, and `apt-get install` for LLVM's library and wasi-libc."
        );
    }
    let mut script = Command::new("bash");
    script.arg(sdk.join("debian-wasip2-rustc")).stderr(Stdio::inherit());
    Ok(Some(stdout_of(&mut script).ok_or_else(no_target)?.into()))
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

fn no_target() -> Error {
    anyhow!("Rust's {TARGET} target is missing. Install it: rustup target add {TARGET}")
}

fn has_target(project: &Path) -> Result<bool> {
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
    rustup.current_dir(project).args(["target", "add", TARGET]).stderr(Stdio::inherit());
    stdout_of(&mut rustup).is_some()
}

fn has_debian_rustc() -> bool {
    let cache = env::var_os("XDG_CACHE_HOME").filter(|cache| !cache.is_empty()).map(PathBuf::from);
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache")));
    cache.is_some_and(|cache| cache.join("wasip2-rustc/ready").exists())
}

fn is_root_on_debian() -> bool {
    stdout_of(Command::new("id").arg("-u")).is_some_and(|user| user == "0")
        && stdout_of(Command::new("apt-get").arg("--version")).is_some()
}

/// What `command` printed, trimmed, if it started and succeeded.
fn stdout_of(command: &mut Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
