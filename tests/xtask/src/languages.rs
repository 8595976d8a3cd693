//! Builds and checks the apps in Python, JavaScript and C, with the recipes that `hostel build` runs.
//!
//! A recipe fetches its own pinned packages. What it needs from the system is installed here.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::apps::{self, App};
use crate::shell::{command, output, root, run};

const MANUAL: &str = "docs/languages.md";

struct Language {
    /// Its value of `[build] language`, and its folder in `guest-sdk`.
    name: &'static str,
    interpreter: &'static str,
    recipe: &'static str,
    needs: &'static [Need],
}

/// Debian packages, and a shell command that succeeds if they are not needed.
struct Need {
    packages: &'static str,
    probe: &'static str,
}

const LANGUAGES: [Language; 3] = [
    Language {
        name: "python",
        interpreter: "python3",
        recipe: "build.py",
        needs: &[Need { packages: "python3 python3-venv", probe: "python3 -c 'import ensurepip'" }],
    },
    Language {
        name: "js",
        interpreter: "node",
        recipe: "build.mjs",
        needs: &[Need { packages: "nodejs npm", probe: "command -v node && command -v npm" }],
    },
    Language {
        name: "c",
        interpreter: "sh",
        recipe: "build.sh",
        needs: &[Need {
            packages: "clang-19 lld-19 libclang-rt-19-dev-wasm32 wasi-libc",
            probe: r#"for part in libgcc-file-name file-name=crt1-reactor.o prog-name=wasm-ld; do
                test -f "$("${CLANG:-clang-19}" --target=wasm32-wasi -print-$part)" || exit 1
            done"#,
        }],
    },
];

const C_LINTERS: Need = Need {
    packages: "clang-tidy-19 clang-format-19",
    probe: "command -v clang-tidy-19 && command -v clang-format-19",
};

/// Builds each app whose inputs have changed, and lays them all out.
pub(crate) fn build(apps: &[App]) -> Result<()> {
    for app in apps {
        let language = Language::of(&app.source)?;
        let scratch = scratch_folder(&app.name);
        let (component, stamp) = (scratch.join("app.wasm"), scratch.join("inputs"));
        let current =
            fingerprint(&inputs([app.source.clone(), language.sdk(), root().join("wit")])?)?;
        if !component.is_file() || !fs::read_to_string(&stamp).is_ok_and(|built| built == current) {
            eprintln!("Building {}", app.name);
            run(language.recipe(&app.source, &scratch)?.arg(&component))?;
            fs::write(&stamp, current)?;
        }
        app.lay_out(&component)?;
    }
    Ok(())
}

/// Runs each language's linter and type checker on its SDK, its template and its apps.
pub(crate) fn lint() -> Result<()> {
    C_LINTERS.install()?;
    let mut apps = apps::find(&[])?;
    apps.retain(|app| !app.is_rust());
    apps.extend(LANGUAGES.iter().map(|language| App {
        name: format!("template-{}", language.name),
        source: language.sdk().join("template"),
    }));
    check_manual(&apps)?;
    for app in apps {
        eprintln!("Checking {}", app.name);
        let language = Language::of(&app.source)?;
        run(language.recipe(&app.source, &scratch_folder(&app.name))?.arg("--check"))?;
    }
    Ok(())
}

/// Fails unless each piece of code in the manual stands in one of these apps, indentation aside.
fn check_manual(apps: &[App]) -> Result<()> {
    let unindent = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let mut sources = String::new();
    for file in inputs(apps.iter().map(|app| app.source.clone()))? {
        sources += &unindent(&String::from_utf8_lossy(&fs::read(file)?));
    }
    for block in fs::read_to_string(root().join(MANUAL))?.split("```").skip(1).step_by(2) {
        let (language, code) = block.split_once('\n').unwrap_or_default();
        ensure!(
            language == "sh" || sources.contains(&unindent(code)),
            "{MANUAL} shows code that is in no app or template; copy it again:\n{code}"
        );
    }
    Ok(())
}

impl Language {
    fn of(app: &Path) -> Result<&'static Self> {
        let path = app.join("hostel.toml");
        let manifest = fs::read_to_string(&path)?;
        LANGUAGES
            .iter()
            .find(|language| manifest.contains(&format!("language = \"{}\"", language.name)))
            .with_context(|| {
                format!("{} needs `[build] language`: python, js or c", path.display())
            })
    }

    fn sdk(&self) -> PathBuf {
        root().join("guest-sdk").join(self.name)
    }

    /// The recipe's command, all but its last argument.
    fn recipe(&self, app: &Path, scratch: &Path) -> Result<Command> {
        self.needs.iter().try_for_each(Need::install)?;
        let mut recipe = command(self.interpreter);
        recipe.arg(self.sdk().join(self.recipe)).arg(app).env("HOSTEL_SCRATCH", scratch);
        Ok(recipe)
    }
}

impl Need {
    fn install(&self) -> Result<()> {
        if succeeds(self.probe) {
            return Ok(());
        }
        if !succeeds("command -v apt-get") {
            bail!("install what these Debian packages provide, and try again: {}", self.packages);
        }
        eprintln!("Installing {}", self.packages);
        let sudo = if output(command("id").arg("-u"))? == "0" { "" } else { "sudo " };
        let apt = format!("{sudo}env DEBIAN_FRONTEND=noninteractive apt-get -qq");
        let script =
            format!("{apt} update && {apt} install --no-install-recommends {}", self.packages);
        run(command("sh").args(["-c", &script]))
    }
}

fn succeeds(script: &str) -> bool {
    let mut shell = command("sh");
    shell.args(["-c", script]).stdout(Stdio::null()).stderr(Stdio::null());
    shell.status().is_ok_and(|status| status.success())
}

fn scratch_folder(app: &str) -> PathBuf {
    root().join("target/languages").join(app)
}

fn fingerprint(files: &[PathBuf]) -> Result<String> {
    let mut hasher = DefaultHasher::new();
    for file in files {
        let bytes = fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
        (file, bytes).hash(&mut hasher);
    }
    Ok(format!("{:016x}", hasher.finish()))
}

/// The files that a build reads in these folders, links followed, in a fixed order.
fn inputs(folders: impl IntoIterator<Item = PathBuf>) -> Result<Vec<PathBuf>> {
    let (mut unread, mut files) = (Vec::from_iter(folders), Vec::new());
    while let Some(folder) = unread.pop() {
        for path in apps::entries(&folder)?.into_iter().filter(|path| is_input(path)) {
            if path.is_dir() { unread.push(path) } else { files.push(path) }
        }
    }
    files.sort();
    Ok(files)
}

fn is_input(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_unread = [".md", ".scenario", ".wasm"].iter().any(|suffix| name.ends_with(suffix));
    !(is_unread || name.starts_with('.') || matches!(&*name, "__pycache__" | "template"))
}
