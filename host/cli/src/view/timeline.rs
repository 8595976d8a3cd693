//! Events as a timeline in Chrome's trace format, which Perfetto opens.
//!
//! Each process name is a group of tracks: one for the process, and one for each of its services
//! and activities. The lifetime of each is a span on its track, and every event is an instant.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use hostel::{Event, EventKind, Subject};
use serde_json::{Map, Value, json};

use super::json_array::JsonArray;

/// Written as it goes, so a long run takes no memory, and a killed one leaves a whole file.
pub(crate) struct Timeline {
    path: PathBuf,
    file: JsonArray,
    /// Goes before the name of each group, to tell one scenario's processes from another's.
    prefix: String,
    groups: BTreeMap<String, Group>,
    /// The group that each component was last seen in, for events that name no process.
    last_groups: BTreeMap<String, String>,
    last_id: u32,
}

/// Its tracks by component. The process's own is `None`.
struct Group {
    id: u32,
    tracks: BTreeMap<Option<String>, Track>,
}

struct Track {
    id: u32,
    /// Instances of an activity, and isolated processes, can share a name and overlap.
    open_spans: usize,
}

impl Timeline {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let file = JsonArray::create(path).with_context(|| cannot_write(path))?;
        Ok(Self {
            path: path.to_owned(),
            file,
            prefix: String::new(),
            groups: BTreeMap::new(),
            last_groups: BTreeMap::new(),
            last_id: 0,
        })
    }

    /// What follows comes from another host, whose clock starts again.
    pub(crate) fn begin_section(&mut self, name: &str) {
        self.prefix = format!("{name}: ");
    }

    pub(crate) fn add(&mut self, Event { time, subject, kind, .. }: &Event) -> Result<()> {
        let group = self.group_of(subject);
        let component = subject.component.as_deref().map(str::to_owned);
        let (pid, track) = self.track(&group, component)?;
        let (tid, ts) = (track.id, microseconds(*time));
        let begins = matches!(kind, EventKind::ProcessStart { .. } | EventKind::OnCreate { .. });
        let dies = matches!(kind, EventKind::ProcessDeath { .. });
        let ends = (dies || matches!(kind, EventKind::OnDestroy { .. })) && track.open_spans > 0;
        track.open_spans = track.open_spans + usize::from(begins) - usize::from(ends);
        let last_to_die = dies && track.open_spans == 0;

        let args: Map<_, _> =
            kind.fields().into_iter().map(|(key, value)| (key.into(), value.into())).collect();
        if begins {
            let name = subject.to_string();
            self.write(json!({"ph": "B", "name": name, "ts": ts, "pid": pid, "tid": tid}))?;
        }
        self.write(json!({
            "ph": "i", "s": "t", "name": kind.name(), "ts": ts, "pid": pid, "tid": tid, "args": args
        }))?;
        if ends {
            self.write(json!({"ph": "E", "ts": ts, "pid": pid, "tid": tid}))?;
        }
        if last_to_die { self.end_spans(&group, *time) } else { Ok(()) }
    }

    /// Closes the spans that are still open.
    pub(crate) fn end_section(&mut self, time: Duration) -> Result<()> {
        for group in self.groups.keys().cloned().collect::<Vec<_>>() {
            self.end_spans(&group, time)?;
        }
        self.groups.clear();
        self.last_groups.clear();
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.file.finish().with_context(|| cannot_write(&self.path))
    }

    fn group_of(&mut self, subject: &Subject) -> String {
        let in_user = |name: &str| match subject.user {
            0 => name.to_owned(),
            user => format!("{name}@{user}"),
        };
        let group = self.last_groups.entry(subject.to_string());
        let group = group.or_insert_with(|| in_user(&subject.package));
        if let Some(process) = &subject.process {
            *group = in_user(process);
        }
        group.clone()
    }

    /// The group's id and the track, each announced on first use.
    fn track(&mut self, group: &str, component: Option<String>) -> Result<(u32, &mut Track)> {
        let found = match self.groups.remove(group) {
            Some(found) => found,
            None => {
                let (id, name) = (self.next_id(), format!("{}{group}", self.prefix));
                self.write(json!({
                    "ph": "M", "name": "process_name", "pid": id, "args": {"name": name}
                }))?;
                Group { id, tracks: BTreeMap::new() }
            }
        };
        let (pid, is_new) = (found.id, !found.tracks.contains_key(&component));
        // Perfetto puts the track whose id is its group's at the top.
        let tid = if component.is_some() && is_new { self.next_id() } else { pid };
        if is_new {
            let name = component.as_deref().unwrap_or("process");
            self.write(json!({
                "ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": {"name": name}
            }))?;
        }
        let tracks = &mut self.groups.entry(group.to_owned()).or_insert(found).tracks;
        Ok((pid, tracks.entry(component).or_insert(Track { id: tid, open_spans: 0 })))
    }

    fn end_spans(&mut self, group: &str, time: Duration) -> Result<()> {
        let Some(Group { id, tracks }) = self.groups.get_mut(group) else { return Ok(()) };
        let ends = tracks.values_mut().flat_map(|track| {
            let end = json!({"ph": "E", "ts": microseconds(time), "pid": id, "tid": track.id});
            std::iter::repeat_n(end, std::mem::take(&mut track.open_spans))
        });
        ends.collect::<Vec<_>>().into_iter().try_for_each(|end| self.write(end))
    }

    fn next_id(&mut self) -> u32 {
        self.last_id += 1;
        self.last_id
    }

    fn write(&mut self, record: Value) -> Result<()> {
        self.file.push(&record).with_context(|| cannot_write(&self.path))
    }
}

fn microseconds(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the timeline to {}", path.display())
}
