//! What the guest can be told to do.

use std::hint::black_box;
use std::mem::forget;
use std::time::Duration;

use crate::bindings::hostel::runtime::types::Value;
use crate::bindings::hostel::runtime::{context, ipc, process, workers};
use crate::bindings::test::unruly::peer;
use crate::{
    LIVE_TICKETS, Outcome, SERVICE, binder_of, failure, floods, http, intent, log, parcel, sockets,
    wasi, watches,
};

pub(crate) const NOTHING: Value = Value::Boolean(false);
pub(crate) const AUTO_CREATE: u32 = 1;

pub(crate) fn number<N: std::str::FromStr>(word: &str) -> N {
    word.parse().unwrap_or_else(|_| panic!("`{word}` is no number"))
}

fn split(text: &str) -> (&str, &str) {
    text.split_once(' ').unwrap_or((text, ""))
}

pub(crate) fn obey(order: &str) -> Outcome {
    let (verb, rest) = split(order);
    let (word, tail) = split(rest);
    let padding = || "x".repeat(number(word));
    match verb {
        "ping" => return Ok("pong".into()),
        "reply" => return Ok(padding()),
        "panic" => panic!("as asked"),
        "trap" => std::process::abort(),
        "nap" => std::thread::sleep(Duration::from_millis(number(word))),
        "sleep" => {
            log("asleep");
            std::thread::sleep(Duration::from_secs(3600));
        }
        "spin" => {
            log("spinning");
            while black_box(true) {}
        }
        "allocate" => {
            let mut block = Vec::<u8>::new();
            block.try_reserve_exact(number::<usize>(word) << 20).map_err(failure)?;
            forget(black_box(block));
        }

        "bind" => _ = context::bind_service(SERVICE.get(), 0, &intent(word), AUTO_CREATE)?,
        "start" => drop(context::start_service(&intent(word))?),
        "stop" => _ = context::stop_service(&intent(word))?,
        "launch" => context::start_activity(SERVICE.get(), &intent(word), None)?,
        "bytes" => {
            let reply = binder_of(word)?.transact(1, parcel(tail), None)?;
            return Ok(String::from_utf8_lossy(&reply.data).into());
        }
        "typed" => {
            ipc::select(Some(&binder_of(word)?), None);
            return peer::obey(tail);
        }
        "send" => binder_of(word)?.send(1, parcel(tail))?,
        "link" => binder_of(word)?.link_to_death(0)?,
        "work" => workers::spawn(SERVICE.get(), floods::fresh(), rest, &intent(""))?,

        "take-tickets" => (0..number(word)).for_each(|_: u32| forget(peer::Ticket::new())),
        "count-tickets" => return Ok(LIVE_TICKETS.get().to_string()),
        "recite" => {
            // SAFETY: the enum has one case, whose number is 0. Its name is too long to write.
            let case = unsafe { peer::Wordy::_lift(0) };
            peer::Ticket::new().recite(&vec![case; number(word)])?;
        }

        "large-call" => drop(binder_of(tail)?.transact(1, parcel(padding()), None)?),
        "large-progress" => workers::report_progress(&[(padding(), NOTHING)])?,
        "large-job" => workers::spawn(SERVICE.get(), 0, &padding(), &intent(""))?,
        "large-intent" | "large-input" => {
            let mut large = intent(&process::package_name());
            large.data = Some(padding());
            match verb {
                "large-intent" => drop(context::start_service(&large)?),
                _ => workers::spawn(SERVICE.get(), 0, "ping", &large)?,
            }
        }

        "context" => return Ok(SERVICE.get().to_string()),
        "use-context" => return Ok(use_context(number(word))),
        "flood" => return floods::flood(word, tail),
        "get" | "post" | "request" | "long-method" | "long-authority" => {
            return http::obey(verb, word, tail);
        }
        "lookup" | "echo" | "tls-echo" | "listen" | "accept" | "udp-echo" | "udp-serve" => {
            return sockets::obey(verb, word, tail);
        }
        "watch-timer" | "watch-socket" | "watch-response" | "race" | "unwatch"
        | "drop-pollable" => {
            return watches::obey(verb, word, tail);
        }
        _ => return wasi::obey(verb, word, tail),
    }
    Ok("ok".into())
}

/// Makes every request that takes an id with this one, and names those that were not refused.
fn use_context(id: u64) -> String {
    let own = intent(&process::package_name());
    let outcomes = [
        ("stop-self", context::stop_self(id, None)),
        ("bind-service", context::bind_service(id, id, &own, 0).is_ok()),
        ("unbind-service", context::unbind_service(id, id).is_ok()),
        ("start-foreground", context::start_foreground(id, 1, &floods::notification()).is_ok()),
        ("stop-foreground", context::stop_foreground(id, u32::MAX).is_ok()),
        ("start-activity", context::start_activity(id, &own, Some(1)).is_ok()),
        ("set-result", context::set_result(id, 0, None).is_ok()),
        ("finish", context::finish(id).is_ok()),
        ("post-delayed", context::post_delayed(id, id, u64::MAX).is_ok()),
        ("cancel-posted", context::cancel_posted(id)),
        ("spawn", workers::spawn(id, id, "sleep", &own).is_ok()),
        ("cancel", workers::cancel(id)),
        ("unlink-to-death", ipc::unlink_to_death(id)),
    ];
    let allowed = outcomes.into_iter().filter(|(_, allowed)| *allowed);
    allowed.map(|(name, _)| name).collect::<Vec<_>>().join(" ")
}
