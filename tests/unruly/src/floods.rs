//! Asking for more of one thing, for as long as the host gives it.

use std::mem::forget;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use crate::bindings::hostel::runtime::ipc::Binder;
use crate::bindings::hostel::runtime::types::Notification;
use crate::bindings::hostel::runtime::{context, process, workers};
use crate::orders::AUTO_CREATE;
use crate::{Outcome, SERVICE, binder_of, intent, parcel, sockets, wasi, watches};

const DETACH: u32 = 2;

/// A number that it has not used before.
pub(crate) fn fresh() -> u64 {
    static ISSUED: AtomicU32 = AtomicU32::new(1);
    ISSUED.fetch_add(1, Relaxed).into()
}

pub(crate) fn notification() -> Notification {
    let (channel, title, text) = ("noise".into(), "Look".into(), "x".repeat(100_000));
    Notification { channel, title, text, progress: None, extras: Vec::new() }
}

/// It ends only with a refusal, or with the process.
pub(crate) fn flood(what: &str, target: &str) -> Outcome {
    let (service, own) = (SERVICE.get(), intent(&process::package_name()));
    let mut heavy = own.clone();
    heavy.data = Some("x".repeat(10_000));
    loop {
        match what {
            "starts" => drop(context::start_service(&heavy)?),
            "binds" => _ = context::bind_service(service, fresh(), &own, AUTO_CREATE)?,
            "timers" => context::post_delayed(service, fresh(), u64::MAX)?,
            "workers" => workers::spawn(service, fresh(), "sleep", &own)?,
            "unheard-workers" => {
                // Its result is queued by the time that it is cancelled.
                workers::spawn(service, 0, "reply 500000", &own)?;
                std::thread::sleep(Duration::from_millis(20));
                workers::cancel(0);
            }
            "binders" => forget(Binder::new(fresh())),
            "released-binders" => drop(Binder::new(fresh())),
            "duplicates" => forget(binder_of(target)?),
            "death-links" => binder_of(target)?.link_to_death(fresh())?,
            "one-way-calls" => binder_of(target)?.send(1, parcel("ping"))?,
            "abandoned-calls" => match binder_of(target)?.transact(1, parcel([0; 9999]), Some(0)) {
                Err(error) if error.kind == crate::ErrorKind::TimedOut => {}
                outcome => drop(outcome?),
            },
            "notifications" => {
                context::start_foreground(service, fresh() as u32, &notification())?;
                context::stop_foreground(service, DETACH)?;
            }
            "files" => return wasi::open_without_end(),
            "watches" => return watches::flood(),
            "tcp" | "udp" => sockets::leak(what)?,
            "handshakes" => sockets::leak_through_tls(target)?,
            "lookups" => sockets::leak_lookup(target)?,
            "database-locks" => {
                let database = format!("/tmp/{}", fresh());
                wasi::obey("write", &database, "")?;
                wasi::obey("make-folder", &format!("{database}.lock"), "")?;
            }
            _ => panic!("there is no flood of {what}"),
        }
    }
}
