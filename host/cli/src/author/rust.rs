//! Builds a Rust app with cargo.

use std::fs;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::sdk::Sdk;
use super::toolchain::{self, TARGET};
use crate::terminal::warn;

/// The part that matters of a line of `cargo build --message-format json`.
#[derive(Deserialize)]
struct Artifact {
    filenames: Vec<PathBuf>,
}

pub(super) fn build(app: &Path, sdk: &Sdk, component: &Path) -> Result<()> {
    // Cargo would go on to build whichever crate it finds further up.
    ensure!(app.join("Cargo.toml").is_file(), "{} has no Cargo.toml", app.display());

    toolchain::require_target(app)?;

    let mut cargo = Command::new("cargo");
    cargo.current_dir(app).args(["build", "--lib", "--release", "--target", TARGET]);
    // Only cargo knows where its output goes: the environment and any config file can move it.
    cargo.args(["--message-format", "json-render-diagnostics"]);
    let output = cargo
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| toolchain::cannot_start("cargo", &error))?;
    ensure!(output.status.success(), "see the errors above");

    let built = last_component(&String::from_utf8_lossy(&output.stdout)).context(
        "cargo made no component; Cargo.toml needs `crate-type = [\"cdylib\"]` under `[lib]`",
    )?;
    let draft = sdk.folder.with_added_extension("wasm");
    fs::create_dir_all(component.parent().unwrap_or(app))
        .and_then(|()| fs::copy(&built, &draft))
        .and_then(|_| fs::rename(&draft, component))
        .with_context(|| format!("cannot write {}", component.display()))
}

/// The app's own component, which is built after those of any dependencies.
fn last_component(messages: &str) -> Option<PathBuf> {
    let artifacts = messages.lines().filter_map(|line| serde_json::from_str::<Artifact>(line).ok());
    artifacts
        .flat_map(|artifact| artifact.filenames)
        .rfind(|file| file.extension().is_some_and(|extension| extension == "wasm"))
}

/// A workspace whose `members` pattern matches a new app stops loading, so its owner has to know.
pub(super) fn warn_if_claimed_by_workspace(app: &Path) {
    let Ok(app) = path::absolute(app) else { return };
    let Some(outer) = app.ancestors().skip(1).find(|folder| folder.join("Cargo.toml").is_file())
    else {
        return;
    };
    let mut cargo = Command::new("cargo");
    cargo.current_dir(outer).args(["metadata", "--no-deps", "--format-version", "1"]);
    let Ok(output) = cargo.output() else { return };
    if String::from_utf8_lossy(&output.stderr).contains("multiple workspace roots") {
        warn(format_args!(
            "the workspace at {} counts the app among its members, but an app is a \
             workspace of its own; add `exclude = [{:?}]` under `[workspace]` there",
            outer.display(),
            app.strip_prefix(outer).unwrap_or(&app),
        ));
    }
}
