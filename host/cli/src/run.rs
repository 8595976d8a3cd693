//! `hostel run`: apps in a host of their own, with its log on the terminal.

use std::future::pending;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use hostel::{Events, Host, Manifest};

use crate::author;
use crate::command::{Grants, Install};
use crate::policy::Settings;
use crate::signals::StopSignals;
use crate::terminal::{self, Gaps, with_progress};
use crate::view::log::{elapsed, render};
use crate::view::timeline::Timeline;

#[derive(clap::Args)]
#[command(
    after_help = "Each grant goes to those of the apps that ask for it. Their data is deleted \
at the end, unless --data is given.

Examples:
  hostel run --watch
  hostel run ./worker ./client --timeline run.json"
)]
pub(crate) struct Run {
    /// The apps' folders. All are installed, and then their entries are launched in order
    #[arg(default_value = ".", value_name = "DIR")]
    dirs: Vec<PathBuf>,
    /// Build the apps first, and rebuild and upgrade one whenever its files change
    #[arg(long)]
    watch: bool,
    /// Keep the apps' private files in this folder
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Read timeouts and limits from this TOML file
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// Write a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    timeline: Option<PathBuf>,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    grants: Grants,
}

impl Run {
    pub(crate) async fn run(self) -> Result<()> {
        ensure!(
            self.grants.name.is_none() || self.dirs.len() == 1,
            "--as names one app; give one DIR"
        );
        let mut signals = StopSignals::listen()?;
        let mut builder = Host::builder().policy(Settings::load(self.policy.as_deref())?.policy);
        if let Some(folder) = &self.data {
            builder = builder.home(folder);
        }
        let timeline = self.timeline.as_deref().map(Timeline::create).transpose()?;
        let mut log =
            Log { events: builder.subscribe(), timeline, json: self.json, gaps: Gaps::default() };
        let host = builder.build().await?;

        let ran = tokio::select! {
            failure = self.keep_running(&host) => failure,
            failure = log.follow() => failure,
            () = signals.next() => Ok(()),
        };
        let stopped = signals.shut_down(&host).await;
        let logged = log.finish(&host);
        ran.and(stopped).and(logged)
    }

    /// Returns only if it fails.
    async fn keep_running(&self, host: &Host) -> Result<()> {
        let watcher = self.watch.then(|| author::Watcher::new(&self.dirs));
        let mut packages = Vec::new();
        for dir in &self.dirs {
            if self.watch {
                build(dir).await?;
            }
            packages.push(self.install(host, dir).await?);
        }
        for package in &packages {
            launch(host, package)?;
        }

        let Some(mut watcher) = watcher else { return pending().await };
        terminal::note("watching for changes");
        loop {
            let dir = watcher.changed().await;
            if let Err(error) = self.upgrade(host, &dir).await {
                terminal::complain(&error);
                terminal::note("the last good version keeps running");
            }
        }
    }

    async fn upgrade(&self, host: &Host, dir: &Path) -> Result<()> {
        build(dir).await?;
        let package = self.install(host, dir).await?;
        terminal::note(format_args!("upgraded {package}"));
        // A started service comes back by itself, and would otherwise be started twice.
        if !host.services().iter().any(|it| it.name.package() == package && it.started)
            || is_entry_an_activity(host, &package, dir)?
        {
            launch(host, &package)?;
        }
        Ok(())
    }

    async fn install(&self, host: &Host, dir: &Path) -> Result<String> {
        let all = self.dirs.iter().map(Manifest::load).collect::<Result<Vec<_>, _>>()?;
        let all: Vec<_> = all.iter().map(|manifest| &manifest.asks).collect();
        let manifest = Manifest::load(dir)?;
        let grants = self.grants.share_of(&manifest.asks, &all);
        let mut install = Install { dir: dir.to_owned(), grants };
        install.localise(Path::new(""))?;
        let label = format!("compiling {}", manifest.package);
        let installed = with_progress(label, install.run(host)).await?;
        installed.warning.iter().for_each(terminal::warn);
        Ok(installed.status.name)
    }
}

/// Off this task, so that the log goes on meanwhile.
async fn build(dir: &Path) -> Result<()> {
    let dir = dir.to_owned();
    tokio::task::spawn_blocking(move || author::build(&dir)).await?
}

fn is_entry_an_activity(host: &Host, package: &str, dir: &Path) -> Result<bool> {
    let activities = host.package(package)?.activities;
    Ok(Manifest::load(dir)?.entry.is_some_and(|entry| activities.contains(&entry)))
}

fn launch(host: &Host, package: &str) -> Result<()> {
    if host.launch_entry(package)?.is_none() {
        terminal::note(format_args!(
            "`{package}` has no `entry` in its manifest, so it waits to be started or bound"
        ));
    }
    Ok(())
}

struct Log {
    events: Events,
    timeline: Option<Timeline>,
    json: bool,
    gaps: Gaps,
}

impl Log {
    async fn follow(&mut self) -> Result<()> {
        while let Some(event) = self.events.next().await {
            terminal::print(&self.record(&event)?)?;
        }
        Ok(())
    }

    fn finish(mut self, host: &Host) -> Result<()> {
        while let Some(event) = self.events.try_next() {
            terminal::print_if_open(&self.record(&event)?)?;
        }
        let Some(mut timeline) = self.timeline else { return Ok(()) };
        timeline.end_section(host.now())?;
        timeline.finish()
    }

    /// Adds the event to the timeline, and returns what to print.
    fn record(&mut self, event: &hostel::Event) -> Result<String> {
        self.gaps.own_up(self.events.missed());
        self.timeline.iter_mut().try_for_each(|timeline| timeline.add(event))?;
        match self.json {
            true => terminal::json_line(event),
            false => Ok(render(&elapsed(event.time), event)),
        }
    }
}
