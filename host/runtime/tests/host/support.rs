use std::path::{Path, PathBuf};
use std::time::Duration;

use hostel::wasmtime::component::HasSelf;
use hostel::{
    Error, Event, Events, Host, HostBuilder, HostInterface, InstallOptions, Package, VirtualClock,
};

/// How long a test on the real clock waits before it gives up. The machine may be very busy.
const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) mod demo {
    ::hostel::wasmtime::component::bindgen!({
        path: "../../tests/typed/wit",
        world: "test:demo/client",
        wasmtime_crate: ::hostel::wasmtime,
    });
}

pub(crate) fn app_dir(name: &str) -> PathBuf {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/apps").join(name);
    assert!(dir.join("app.wasm").exists(), "{name} is not built; run `cargo xtask guests`");
    dir
}

pub(crate) fn app(name: &str) -> Package {
    Package::from_dir(app_dir(name)).unwrap()
}

pub(crate) fn wasm(name: &str) -> Vec<u8> {
    std::fs::read(app_dir(name).join("app.wasm")).unwrap()
}

pub(crate) fn manifest(name: &str) -> String {
    std::fs::read_to_string(app_dir(name).join("hostel.toml")).unwrap()
}

/// A copy of an app's folder, for a test to change.
pub(crate) fn copy_of(name: &str, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    std::fs::write(to.join("hostel.toml"), manifest(name)).unwrap();
    std::fs::write(to.join("app.wasm"), wasm(name)).unwrap();
}

/// The probe, with a `version` in its manifest and as the asset `version`.
pub(crate) fn probe_version(version: &str, to: &Path) -> Package {
    copy_of("probe", to);
    let lines = manifest("probe");
    let lines: Vec<_> = lines.lines().filter(|line| !line.starts_with("version")).collect();
    let manifest = format!("version = '{version}'\n{}", lines.join("\n"));
    std::fs::write(to.join("hostel.toml"), manifest).unwrap();
    std::fs::create_dir_all(to.join("assets")).unwrap();
    std::fs::write(to.join("assets/version"), version).unwrap();
    Package::from_dir(to).unwrap()
}

pub(crate) fn named(name: &str) -> InstallOptions {
    InstallOptions::new().name(name)
}

/// An error and its causes, as a person would see them.
pub(crate) fn explain(error: impl Into<anyhow::Error>) -> String {
    format!("{:#}", error.into())
}

#[track_caller]
pub(crate) fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "expected {part:?} in:\n{text}");
    }
}

/// The interface that typed-client imports from its embedder, doing nothing.
pub(crate) fn silent_notes() -> HostInterface {
    struct Silent;
    impl demo::test::demo::notes::Host for Silent {
        fn note(&mut self, _: String) -> u32 {
            0
        }
    }
    HostInterface::new(
        "test:demo/notes",
        |_| Silent,
        demo::test::demo::notes::add_to_linker::<_, HasSelf<_>>,
    )
}

/// A host on a virtual clock.
pub(crate) struct Sim {
    pub(crate) host: Host,
    pub(crate) clock: VirtualClock,
    pub(crate) events: Events,
}

impl Sim {
    pub(crate) async fn new(builder: HostBuilder) -> Self {
        let events = builder.subscribe();
        let (host, clock) = builder.build_virtual().await.unwrap();
        Self { host, clock, events }
    }

    /// A host with the probe installed under each of these names.
    pub(crate) async fn with_probes(builder: HostBuilder, names: &[&str]) -> Self {
        let sim = Self::new(builder).await;
        for name in names {
            sim.host.install_with(app("probe"), named(name)).await.unwrap();
        }
        sim
    }

    pub(crate) async fn advance(&self, seconds: u64) {
        self.clock.advance(Duration::from_secs(seconds)).await;
    }

    pub(crate) async fn dump(&self, component: &str, words: &str) -> Result<String, Error> {
        self.clock.settle().await;
        dump(&self.host, component, words).await
    }

    /// Every event since the last call, once the host has settled.
    pub(crate) async fn events(&mut self) -> Vec<Event> {
        self.clock.settle().await;
        std::iter::from_fn(|| self.events.try_next()).collect()
    }

    /// The same, one a line.
    pub(crate) async fn log(&mut self) -> String {
        self.events().await.iter().map(|event| format!("{event}\n")).collect()
    }
}

pub(crate) async fn dump(host: &Host, component: &str, words: &str) -> Result<String, Error> {
    host.dump(&component.parse().unwrap(), 0, &Vec::from_iter(words.split(' '))).await
}

/// The next event whose line contains `text`.
pub(crate) async fn wait_for(events: &mut Events, text: &str) -> Event {
    let mut seen = String::new();
    let search = async {
        while let Some(event) = events.next().await {
            if event.to_string().contains(text) {
                return Some(event);
            }
            seen += &format!("{event}\n");
        }
        None
    };
    let found = tokio::time::timeout(PATIENCE, search).await.ok().flatten();
    found.unwrap_or_else(|| panic!("no {text:?} came, only:\n{seen}"))
}
