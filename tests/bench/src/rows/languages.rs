//! Guests that bring an interpreter: the test guests in tests/languages.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hostel::Host;
use wasmtime::component::{Component, Linker};

use crate::floor::{self, Floor};
use crate::guests::{self, ECHO};
use crate::report::{Report, Row, Target};
use crate::samples::Samples;

pub(super) async fn measure(report: &Report, language: &str) -> Result<()> {
    let name = |row: &str| format!("{language}-{row}");
    let package = format!("lang-{language}");
    let cache = guests::root().join("target/bench-cache").join(language);
    if report.wants(&name("install-first")) && cache.exists() {
        fs::remove_dir_all(&cache)?;
    }
    let install = async |samples: &mut Samples| {
        let host = Host::builder().cache_dir(&cache).build().await?;
        samples.time(1, async { Ok(host.install(guests::folder(&package)).await?) }).await?;
        anyhow::Ok(host)
    };

    let mut first = Samples::default();
    install(&mut first).await?.shutdown().await;
    report.print(Row::new(&name("install-first"), "ms", first.in_milliseconds()));

    let mut cached = Samples::default();
    for _ in 0..9 {
        install(&mut cached).await?.shutdown().await;
    }
    report.print(Row::new(&name("install-cached"), "ms", cached.in_milliseconds()));

    let engine = floor::engine(Host::builder()).await?;
    // SAFETY: a host has just checked this file, in a folder that only this user can write.
    let component = unsafe { Component::deserialize_file(&engine, newest_code(&cache)?) }?;
    let bare = Floor::link(&component, Linker::new(&engine))?;
    let host = install(&mut Samples::default()).await?;
    let [mut hostel, mut floor] = <[Samples; 2]>::default();
    for _ in 0..40 {
        hostel.time(1, guests::live_and_die(&host, &package, 1)).await?;
        floor.time(1, async { bare.instantiate().await.map(drop) }).await?;
    }
    let row = Row::new(&name("cold"), "ms", hostel.in_milliseconds());
    report.print(row.floor(floor.in_milliseconds(), Target::None));

    const TIMES: u32 = 100;
    let connection = guests::connect(&host, &format!("{package}/Main")).await?;
    let mut calls = Samples::default();
    for _ in 0..100 {
        let round = async {
            for _ in 0..TIMES {
                connection.call(ECHO, [7; 64]).await?;
            }
            Ok(())
        };
        calls.time(TIMES, round).await?;
    }
    report.print(Row::new(&name("call"), "us", calls));
    Ok(())
}

/// The code that a host last used, which spares the floor a compilation of its own.
fn newest_code(cache: &Path) -> Result<PathBuf> {
    let files = fs::read_dir(cache)?.flatten().map(|entry| entry.path());
    let code = files.filter(|path| path.extension() == Some("cwasm".as_ref()));
    code.max_by_key(|path| path.metadata().and_then(|it| it.modified()).ok())
        .with_context(|| format!("the host has cached nothing in {}", cache.display()))
}
