//! Finds a Rust compiler that builds guests.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::shell::{command, output, root, run};

pub(crate) const TARGET: &str = "wasm32-wasip2";

/// Installs what is missing. Returns the compiler to use, if it is not the usual one.
pub(crate) fn guest_rustc() -> Result<Option<PathBuf>> {
    if has_target()? {
        return Ok(None);
    }
    // A machine that needed the Debian compiler once would only wait for rustup to fail again.
    if !has_debian_rustc() {
        eprintln!("Installing the {TARGET} target");
        if run(command("rustup").args(["target", "add", TARGET])).is_ok() && has_target()? {
            return Ok(None);
        }
        eprintln!("rustup could not; building the target from Debian's packages, once");
    }
    let rustc = output(command("bash").arg(root().join("guest-sdk/rust/debian-wasip2-rustc")))
        .with_context(|| {
            format!("Rust cannot build for {TARGET}; run `rustup target add {TARGET}`")
        })?;
    Ok(Some(rustc.into()))
}

fn has_target() -> Result<bool> {
    let mut rustc = command(env::var_os("RUSTC").unwrap_or("rustc".into()));
    let libraries = output(rustc.args(["--print", "target-libdir", "--target", TARGET]))?;
    Ok(Path::new(&libraries).is_dir())
}

fn has_debian_rustc() -> bool {
    let cache = env::var_os("XDG_CACHE_HOME").filter(|cache| !cache.is_empty()).map(PathBuf::from);
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache")));
    cache.is_some_and(|cache| cache.join("wasip2-rustc/ready").exists())
}
