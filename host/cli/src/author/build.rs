//! `hostel build`: from an app's sources to its component.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{self, Path};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use bytesize::ByteSize;
use hostel::Manifest;

use super::sdk::Sdk;
use super::{Language, rust};
use crate::terminal::note;

/// A script in an SDK that builds an app. It names whatever else it lacks.
struct Recipe {
    interpreter: &'static str,
    script: &'static str,
    debian_packages: &'static str,
}

const PYTHON: Recipe =
    Recipe { interpreter: "python3", script: "build.py", debian_packages: "python3 python3-venv" };
const JS: Recipe =
    Recipe { interpreter: "node", script: "build.mjs", debian_packages: "nodejs npm" };
const C: Recipe = Recipe { interpreter: "sh", script: "build.sh", debian_packages: "dash" };

/// Builds the app in the folder `app`, blocking until it is done. The compiler's messages go to
/// stderr. The component is replaced in one step, and only if the build succeeds.
pub(crate) fn build(app: &Path) -> Result<()> {
    let manifest = Manifest::load(app)?;
    let language = Language::of(&manifest)?;
    let started = Instant::now();
    note(format_args!("building {}", manifest.package));

    let folder = path::absolute(app)?;
    let component = folder.join(&manifest.component);
    let sdk = Sdk::unpack(&folder, language)?;
    match language {
        Language::Rust => rust::build(&folder, &sdk, &component),
        Language::Python => PYTHON.run(&folder, &sdk, &component),
        Language::Js => JS.run(&folder, &sdk, &component),
        Language::C => C.run(&folder, &sdk, &component),
    }
    .with_context(|| format!("cannot build {}", manifest.package))?;

    let size = ByteSize(fs::metadata(&component)?.len()).display().si();
    let seconds = started.elapsed().as_secs_f32();
    note(format_args!("built {} ({size}) in {seconds:.1} s", manifest.component.display()));
    Ok(())
}

impl Recipe {
    fn run(&self, app: &Path, sdk: &Sdk, component: &Path) -> Result<()> {
        let Self { interpreter, script, debian_packages } = self;
        let status = Command::new(interpreter)
            .args([&sdk.folder.join(script), app, component])
            .stdin(Stdio::null())
            .stdout(io::stderr())
            .status()
            .map_err(|error| match error.kind() {
                ErrorKind::NotFound => anyhow!(
                    "{interpreter} is missing. On Debian or Ubuntu: apt-get install {debian_packages}"
                ),
                _ => anyhow!("cannot start {interpreter}: {error}"),
            })?;
        ensure!(status.success(), "see the errors above");
        Ok(())
    }
}
