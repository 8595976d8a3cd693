//! What goes over the control socket: one request, and then responses up to [`Response::End`].
//!
//! A frame is a four-byte big-endian length and that much JSON. The protocol is private to this
//! binary; scripts use `--json`.

use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use hostel::{
    ActivityStatus, Event, EventKind, PackageStatus, PostedNotification, ProcessStatus,
    ServiceStatus,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::command::HostCommand;
use crate::view::log::is_failure;

/// Raise it whenever an older binary would misread a message.
const VERSION: u32 = 1;

/// Room for the largest command line, with every byte escaped.
const MAX_REQUEST: u32 = 16 << 20;
const MAX_RESPONSE: u32 = 256 << 20;

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    version: u32,
    request: T,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Request {
    Execute(Box<HostCommand>),
    Snapshot,
    Events(EventQuery),
    Reports,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct EventQuery {
    pub(crate) package: Option<String>,
    /// Only what guests wrote, and what went wrong with them.
    pub(crate) logs_only: bool,
    /// Of the past events, only so many of the latest.
    pub(crate) last: Option<usize>,
    pub(crate) follow: bool,
}

impl EventQuery {
    pub(super) fn wants(&self, kind: &EventKind) -> bool {
        use EventKind::*;
        match kind {
            Log { .. }
            | Anr(_)
            | StartDropped { .. }
            | IdleStop { .. }
            | ConnectionLeaked { .. } => true,
            ProcessDeath { reason, .. } if is_failure(*reason) => true,
            _ => !self.logs_only,
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Response {
    /// For standard output.
    Output(String),
    /// For standard error.
    Warning(String),
    Snapshot(Snapshot),
    Record(Record),
    /// The last response to a request that failed.
    Failed(String),
    /// The last response to any other. Without it, the daemon died in mid-request.
    End,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub(crate) processes: Vec<ProcessStatus>,
    pub(crate) services: Vec<ServiceStatus>,
    pub(crate) activities: Vec<ActivityStatus>,
    pub(crate) packages: Vec<PackageStatus>,
    pub(crate) notifications: Vec<PostedNotification>,
}

/// An event, and when it happened by the calendar. This is also its shape under `--json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) at: String,
    #[serde(flatten)]
    pub(crate) event: Event,
}

impl Record {
    pub(super) fn new(at: SystemTime, event: Event) -> Self {
        let at = humantime::format_rfc3339_millis(at.max(SystemTime::UNIX_EPOCH));
        Self { at: at.to_string(), event }
    }
}

impl Request {
    pub(super) async fn write(&self, output: &mut (impl AsyncWrite + Unpin)) -> Result<()> {
        write_frame(output, &Envelope { version: VERSION, request: self }, MAX_REQUEST).await
    }

    pub(super) async fn read(input: &mut (impl AsyncRead + Unpin)) -> Result<Self> {
        let frame = read_frame(input, MAX_REQUEST).await?;
        let Envelope::<serde::de::IgnoredAny> { version, .. } = decode(&frame)?;
        ensure!(
            version == VERSION,
            "the daemon is from another release of Hostel ({}); restart it with this one",
            env!("CARGO_PKG_VERSION")
        );
        decode(&frame).map(|envelope: Envelope<Self>| envelope.request)
    }
}

impl Response {
    pub(super) async fn write(&self, output: &mut (impl AsyncWrite + Unpin)) -> Result<()> {
        write_frame(output, self, MAX_RESPONSE).await
    }

    pub(super) async fn read(input: &mut (impl AsyncRead + Unpin)) -> Result<Self> {
        decode(&read_frame(input, MAX_RESPONSE).await?)
    }
}

async fn write_frame(
    output: &mut (impl AsyncWrite + Unpin),
    message: &impl Serialize,
    limit: u32,
) -> Result<()> {
    let body = serde_json::to_vec(message)?;
    let length = u32::try_from(body.len()).ok().filter(|&length| length <= limit);
    let length = length.with_context(|| too_large(limit))?;
    Ok(output.write_all(&[&length.to_be_bytes()[..], &body].concat()).await?)
}

/// Memory grows with the bytes that arrive, and not with the length that was claimed.
async fn read_frame(input: &mut (impl AsyncRead + Unpin), limit: u32) -> Result<Vec<u8>> {
    let length = input.read_u32().await?;
    ensure!(length <= limit, too_large(limit));
    let mut body = Vec::new();
    input.take(length.into()).read_to_end(&mut body).await?;
    if body.len() < length as usize {
        return Err(std::io::Error::from(std::io::ErrorKind::UnexpectedEof).into());
    }
    Ok(body)
}

fn decode<T: DeserializeOwned>(frame: &[u8]) -> Result<T> {
    serde_json::from_slice(frame).context("the message is malformed")
}

fn too_large(limit: u32) -> String {
    format!("the message is larger than {} MiB", limit >> 20)
}

#[cfg(test)]
mod tests {
    use clap::{FromArgMatches, Subcommand};

    use super::*;

    async fn frame_for(line: &str) -> Vec<u8> {
        let grammar = HostCommand::augment_subcommands(clap::Command::new("").no_binary_name(true));
        let command = HostCommand::from_arg_matches(&grammar.get_matches_from(line.split(' ')));
        let mut frame = Vec::new();
        Request::Execute(Box::new(command.unwrap())).write(&mut frame).await.unwrap();
        frame
    }

    #[tokio::test]
    async fn damaged_frames_are_decoded_or_refused() {
        let samples = [
            frame_for("install app --as a --env K=v --folder /a=b --target-sdk 25").await,
            frame_for("bind c a/Main@10 auto-create extra.k=v flag=new-task").await,
            frame_for("transact c text --timeout 1s").await,
            frame_for("dump a/Main x y").await,
        ];
        let insertions =
            ["[", "{\"a\":", "\"", "\\ud800", "-", "1e999", "9999999999999999999", "null"];
        let mut random = fastrand::Rng::with_seed(1);
        let (mut decoded, mut refused) = (0, 0);
        for round in 0..30_000 {
            let mut frame = samples[round % samples.len()].clone();
            let at = random.usize(4..frame.len());
            match random.u8(..4) {
                0 => frame[at] = random.u8(..),
                1 => drop(frame.drain(at..random.usize(at..=frame.len()))),
                _ => {
                    let text = insertions[random.usize(..insertions.len())];
                    frame.splice(at..at, text.repeat(1 << random.u8(..9)).into_bytes());
                }
            }
            let length = if random.u8(..20) == 0 { random.u32(..) } else { frame.len() as u32 - 4 };
            frame[..4].copy_from_slice(&length.to_be_bytes());
            match Request::read(&mut &frame[..]).await {
                Ok(_) => decoded += 1,
                Err(_) => refused += 1,
            }
        }
        assert!(decoded > 500 && refused > 500, "{decoded} decoded, {refused} refused");
    }
}
