//! Builds and runs the benchmark. Its Extism host and guest are each a workspace of their own.

use std::process::Command;

use anyhow::Result;

use crate::guests;
use crate::shell::{cargo, root, run};

const EXTISM: &str = "tests/bench/extism";
const EXTISM_GUEST: &str = "tests/bench/extism/guest";

/// `args` are the benchmark's own: `--json`, and how the names of the wanted rows begin.
pub(crate) fn measure(args: &[&str]) -> Result<()> {
    let rows: Vec<_> = args.iter().filter(|arg| !arg.starts_with('-')).collect();
    let mut apps = vec!["bench-echo", "bench-caller", "bench-sleeper"];
    for (language, app) in [("python", "lang-python"), ("js", "lang-js")] {
        let is_wanted = |row: &&&str| row.starts_with(language) || language.starts_with(**row);
        if rows.is_empty() || rows.iter().any(is_wanted) {
            apps.push(app);
        }
    }
    guests::build(&apps)?;
    let mut guest = cargo_in(EXTISM_GUEST, "rustc --release");
    // Extism takes a core module, not a component.
    run(guests::for_wasm(&mut guest)?.args(["--", "-Clink-arg=--skip-wit-component"]))?;
    run(&mut cargo_in(EXTISM, "build --release"))?;
    run(cargo("run --release --package hostel-bench --").args(args))
}

/// Checks the formatting only: clippy would have to compile Extism, and its own wasmtime.
pub(crate) fn lint() -> Result<()> {
    [EXTISM, EXTISM_GUEST]
        .into_iter()
        .try_for_each(|folder| run(&mut cargo_in(folder, "fmt --check")))
}

fn cargo_in(folder: &str, args: &str) -> Command {
    let (folder, mut cargo) = (root().join(folder), cargo(args));
    cargo.env("CARGO_TARGET_DIR", folder.join("target")).current_dir(folder);
    cargo
}
