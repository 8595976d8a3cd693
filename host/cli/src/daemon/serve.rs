//! `hostel serve`: a durable host, from start to stop.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use hostel::{Event, Events, Host};
use tokio::runtime::Handle;
use tokio::sync::watch;

use super::control::Control;
use super::history::History;
use super::protocol::Record;
use super::socket;
use crate::command::Session;
use crate::policy::{Settings, host_builder};
use crate::signals::{StopSignals, survive_file_size_limit};
use crate::terminal::{self, with_progress};
use crate::view::log::render_record;

/// How long slow readers of the last events may hold up the exit.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(
    after_help = "It runs in the foreground. SIGTERM or Ctrl-C stops it cleanly, and the next \
`hostel serve` resumes what was running.

Examples:
  hostel serve
  hostel serve --home /var/lib/hostel --policy /etc/hostel.toml --json"
)]
pub(crate) struct Serve {
    /// Read timeouts and limits from this TOML file [default: policy.toml in the data folder]
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// Print no events
    #[arg(long, short, conflicts_with = "json")]
    quiet: bool,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
}

impl Serve {
    pub(crate) async fn run(self, home: PathBuf) -> Result<()> {
        let mut signals = StopSignals::listen()?;
        survive_file_size_limit()?;
        let usual_policy = Some(home.join("policy.toml")).filter(|file| file.exists());
        let settings = Settings::load(self.policy.or(usual_policy).as_deref())?;
        let builder = host_builder(settings.policy).home(&home).durable(settings.durability);
        let (to_keep, to_print) = (builder.subscribe(), (!self.quiet).then(|| builder.subscribe()));
        let host = tokio::select! {
            host = with_progress("loading the installed apps", builder.build()) => host?,
            () = signals.next() => return Ok(()),
        };

        let (history, readers) = watch::channel(History::default());
        tokio::spawn(keep_events(host.clone(), to_keep, history));
        let printer = to_print.map(|events| {
            // On a thread of its own, a full pipe holds up nothing else.
            let (host, runtime) = (host.clone(), Handle::current());
            tokio::task::spawn_blocking(move || {
                runtime.block_on(print_events(host, events, self.json))
            })
        });

        let control = Control::new(Session::new(host.clone()), readers);
        let served = serve(&control, &home, &mut signals).await;
        let stopped = signals.shut_down(&host).await;
        let _ = tokio::time::timeout(DRAIN_TIMEOUT, async {
            control.drained().await;
            if let Some(printer) = printer {
                let _ = printer.await;
            }
        })
        .await;
        served.and(stopped)
    }
}

async fn serve(control: &Arc<Control>, home: &Path, signals: &mut StopSignals) -> Result<()> {
    let path = socket::path(home);
    let listener =
        socket::listen(home).with_context(|| format!("cannot listen on {}", path.display()))?;
    terminal::note(format_args!("listening on {}", path.display()));
    tokio::select! {
        () = control.accept(listener) => {}
        () = signals.next() => {}
    }
    // Remove it while the folder is still locked. Afterwards it could be the next daemon's socket.
    socket::remove(home).with_context(|| format!("cannot remove {}", path.display()))
}

async fn keep_events(host: Host, mut events: Events, history: watch::Sender<History>) {
    while let Some(event) = events.next().await {
        history.send_modify(|history| history.push(stamp(&host, event)));
    }
}

/// Prints events until standard output closes. The daemon goes on running after that.
async fn print_events(host: Host, mut events: Events, json: bool) -> Result<()> {
    let mut gaps = terminal::Gaps::default();
    while let Some(event) = events.next().await {
        gaps.warn_of_new(events.missed());
        terminal::print(&render_record(&stamp(&host, event), json)?)?;
    }
    Ok(())
}

/// Adds the calendar time to an event. It counts back from now, which stays right when the machine
/// sleeps or its clock is set.
fn stamp(host: &Host, event: Event) -> Record {
    Record::new(SystemTime::now() - host.now().saturating_sub(event.time), event)
}
