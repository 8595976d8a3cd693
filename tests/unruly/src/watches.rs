//! Orders for the event loop. Each callback logs `ready TOKEN`.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;

use wasip2::clocks::monotonic_clock::subscribe_duration;
use wasip2::http::types::Method;
use wasip2::io::poll::{Pollable, poll};

use crate::io_bindings::exports::hostel::io::readiness;
use crate::io_bindings::hostel::io::event_loop;
use crate::orders::number;
use crate::{Outcome, SERVICE, Unruly, failure, floods, http, log, sockets};

/// A watch with this token is renewed whenever it fires, and logs nothing.
const ENDLESS: u64 = 0;

/// A pollable, and what it belongs to.
type Watched = (Pollable, Box<dyn Any>);

thread_local! {
    static WATCHED: RefCell<BTreeMap<u64, Watched>> = const { RefCell::new(BTreeMap::new()) };
}

/// The word after each verb is a token, but for `race`, which answers with what is ready first.
pub(crate) fn obey(verb: &str, word: &str, tail: &str) -> Outcome {
    let timer = |milliseconds| subscribe_duration(number::<u64>(milliseconds) * 1_000_000);
    let watched: Watched = match verb {
        "watch-timer" => (timer(tail), Box::new(())),
        "watch-socket" => {
            let connection = sockets::connect(tail).map_err(failure)?;
            (connection.0.subscribe(), Box::new(connection))
        }
        "watch-response" => {
            let response = http::send(&Method::Get, tail, "")?;
            (response.subscribe(), Box::new(response))
        }
        "race" => {
            let response = http::send(&Method::Get, tail, "")?;
            let first = poll(&[&response.subscribe(), &timer(word)])[0];
            log(["the response won", "the timer won"][first as usize]);
            return Ok("ok".into());
        }
        "unwatch" => return Ok(event_loop::unwatch(number(word)).to_string()),
        _ => {
            return Ok(WATCHED
                .with_borrow_mut(|it| it.remove(&number(word)))
                .is_some()
                .to_string());
        }
    };
    event_loop::watch(SERVICE.get(), number(word), &watched.0)?;
    // The pollable of a watch that has been replaced must not matter, so it is kept.
    std::mem::forget(WATCHED.with_borrow_mut(|all| all.insert(number(word), watched)));
    Ok("ok".into())
}

/// Watches one pollable under ever more tokens.
pub(crate) fn flood() -> Outcome {
    let pollable = subscribe_duration(u64::MAX);
    loop {
        event_loop::watch(SERVICE.get(), floods::fresh(), &pollable)?;
    }
}

impl readiness::Guest for Unruly {
    fn on_ready(token: u64) {
        WATCHED.with_borrow(|all| match token {
            ENDLESS => event_loop::watch(SERVICE.get(), token, &all[&token].0).expect("it may"),
            _ => log(&format!("ready {token}")),
        });
    }
}
