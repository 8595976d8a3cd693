//! An app that does what a scenario tells it.
//!
//! It runs actions from the arguments of `dump`, from the setting `Component.callback`, and from
//! the data of a byte call. It is an ordinary guest, and the host knows nothing of it.

mod actor;
mod broadcasts;
mod components;
mod jobs;
mod plain;
mod script;
mod words;

use components::{Probe, Queue};

hostel_guest::app! {
    application: Probe,
    services: [
        Probe as "Main",
        Probe as "Second",
        Probe as "Remote",
        Probe as "Isolated",
        Probe as "Private",
        Probe as "Guarded",
        Probe as "TaskBound",
        Probe as "Filtered",
        Probe as "Preferred",
        Probe as "External",
        Probe as "Hidden",
        Probe as "Job",
        Probe as "RemoteJob",
        Queue,
    ],
    activities: [Probe as "Home", Probe as "Detail"],
    receivers: [
        Probe as "Receiver",
        Probe as "Early",
        Probe as "Late",
        Probe as "PrivateReceiver",
        Probe as "GuardedReceiver",
        Probe as "Watcher",
    ],
    workers: [plain::Work],
}
