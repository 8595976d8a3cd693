//! What the runtime reports: launches, turns, time, deaths and memory.

use std::sync::{Arc, LazyLock};

use super::{requests, waking};
use crate::manager::property_test::generator::{self, BINDER_BUFFER};
use crate::manager::property_test::guest::Guest;
use crate::manager::property_test::host::{Host, request};
use crate::manager::property_test::rng::Rng;
use crate::{
    ActivityCall, AnrAction, BinderRef, Bundle, Callback, DeathReason, Pid, Reply, ServiceCall,
    StartFlags, StartResult, Time,
};

fn any_guest(host: &Host<'_>, rng: &mut Rng, wanted: fn(&Guest) -> bool) -> Option<Pid> {
    rng.any(host.guests.iter().filter(|(_, guest)| wanted(guest)).map(|(&pid, _)| pid))
}

fn can_run(guest: &Guest) -> bool {
    guest.running.is_some() || (guest.is_free() && guest.turns > 0)
}

pub(super) fn attach(host: &mut Host<'_>, rng: &mut Rng) {
    let Some(pid) = any_guest(host, rng, |guest| !guest.attached) else { return };
    let size = rng.pick(&[10, 20, 60]);
    if !grow(host, pid, size) {
        request!(host.kill(pid, DeathReason::LowMemory, String::new()));
    } else if rng.one_in(30) {
        request!(host.kill(pid, DeathReason::LaunchFailed, String::new()));
    } else {
        host.guest(pid).attached = true;
        request!(host.attached(pid));
    }
    host.check();
}

/// Enters a callback or returns from one. Until it returns, other moves come in between.
pub(super) fn take_turn(host: &mut Host<'_>, rng: &mut Rng) {
    if let Some(pid) = any_guest(host, rng, can_run) {
        advance(host, pid, rng);
    }
}

pub(super) fn run_one_process(host: &mut Host<'_>, rng: &mut Rng) {
    let Some(pid) = any_guest(host, rng, can_run) else { return };
    for _ in 0..20 {
        if host.guests.get(&pid).is_some_and(can_run) {
            advance(host, pid, rng);
        }
    }
}

pub(super) fn run_everything(host: &mut Host<'_>, rng: &mut Rng) {
    for _ in 0..40 {
        if host.manager.is_quiet() {
            return;
        }
        attach(host, rng);
        take_turn(host, rng);
    }
}

fn advance(host: &mut Host<'_>, pid: Pid, rng: &mut Rng) {
    match host.guest(pid).running.take() {
        Some(callback) => leave(host, pid, &callback, rng),
        None => enter(host, pid, rng),
    }
}

fn enter(host: &mut Host<'_>, pid: Pid, rng: &mut Rng) {
    host.guest(pid).turns -= 1;
    let Some(callback) = request!(host.next_callback(pid)) else {
        forget_silently(host, pid);
        return host.check();
    };
    let now = host.now;
    host.guest(pid).enter(&callback, now);
    if let Callback::Service(_, ServiceCall::Start { intent, flags, .. }) = &callback {
        match intent {
            Some(intent) => host.ledger.delivered(intent),
            None => host.count("sticky start"),
        }
        if flags.contains(StartFlags::REDELIVERY) {
            host.count("redelivered start");
        }
    }
    host.check();
    if rng.one_in(8) {
        requests::make_from(host, pid, callback.context(), rng);
    } else if matches!(callback, Callback::Job(..) | Callback::Receive(..)) && rng.one_in(2) {
        waking::answer_from(host, pid, callback.context(), rng);
    }
}

/// BIND-8: a turn without a callback may have dropped a binder that had already died, so the model
/// forgets it too.
fn forget_silently(host: &mut Host<'_>, pid: Pid) {
    let Some(guest) = host.guests.get_mut(&pid) else { return };
    for (key, &id) in &host.manager.processes[pid].dispatchers {
        let held = &host.manager.dispatchers[id].held;
        let told = guest.connections.get_mut(key).into_iter().flatten();
        told.filter(|(name, _)| !held.contains_key(name)).for_each(|(_, binder)| *binder = None);
    }
}

fn leave(host: &mut Host<'_>, pid: Pid, callback: &Callback, rng: &mut Rng) {
    let reply = reply_to(host, pid, callback, rng);
    host.guest(pid).leave(callback, &reply);
    if let Callback::Service(context, ServiceCall::Start { intent: Some(intent), .. }) = callback {
        if !matches!(reply, Reply::Started(StartResult::RedeliverIntent)) {
            host.ledger.done(intent);
        } else if !matches!(host.manager.service_in(pid, *context), Ok(Some(_))) {
            host.ledger.release(intent);
        }
    }
    request!(host.callback_returned(pid, reply.clone()));
    host.check();
}

fn reply_to(host: &Host<'_>, pid: Pid, callback: &Callback, rng: &mut Rng) -> Reply {
    use StartResult::*;
    match callback {
        _ if rng.one_in(20) => Reply::Done,
        Callback::Service(_, ServiceCall::Start { .. }) => {
            Reply::Started(rng.pick(&[Sticky, StickyCompatibility, NotSticky, RedeliverIntent]))
        }
        Callback::Service(_, ServiceCall::Bind(_)) => {
            // A service may hand on another process's binder.
            let other = any_guest(host, rng, |guest| guest.attached);
            let owner = other.filter(|_| host.generator.is_rare(rng)).unwrap_or(pid);
            Reply::Bound((!rng.one_in(5)).then(|| binder(owner, rng)))
        }
        Callback::Service(_, ServiceCall::Unbind(_)) => Reply::Unbound(!rng.one_in(3)),
        Callback::Job(..) => Reply::Job(!rng.one_in(3)),
        Callback::Activity(_, ActivityCall::Save) => {
            let size = if rng.one_in(30) { BINDER_BUFFER } else { 0 };
            Reply::Saved(Bundle::from([("state".into(), "x".repeat(size).into())]))
        }
        _ => Reply::Done,
    }
}

/// A new binder, or the one that its owner always gives out.
fn binder(owner: Pid, rng: &mut Rng) -> BinderRef {
    static REUSED: LazyLock<Vec<Arc<()>>> =
        LazyLock::new(|| (0..1000).map(|_| Arc::new(())).collect());
    let reused = REUSED.get(u64::from(owner) as usize).filter(|_| rng.one_in(2));
    BinderRef { owner, object: reused.cloned().unwrap_or_default() }
}

/// Goes to the next deadline or by some span. In a span, timers fire late and several at once.
pub(super) fn pass_time(host: &mut Host<'_>, rng: &mut Rng) {
    let next = host.manager.next_deadline().filter(|&due| due < Time::from_secs(1 << 40));
    host.now = match next {
        Some(due) if rng.one_in(2) => due.max(host.now),
        _ => host.now + generator::duration(rng),
    };
    request!(host.fire_timers());
    assert!(host.manager.next_deadline().is_none_or(|due| due > host.now));
    host.check();
}

/// On the real clock, a request can overtake timers that are due.
pub(super) fn pass_time_without_timers(host: &mut Host<'_>, rng: &mut Rng) {
    host.now += generator::duration(rng);
}

/// A callback turns out to be slow, or a binder call begins or ends.
pub(super) fn hold_thread(host: &mut Host<'_>, rng: &mut Rng) {
    let calling = any_guest(host, rng, |guest| guest.in_call);
    let Some(pid) = calling.or_else(|| any_guest(host, rng, |it| it.attached)) else { return };
    let caller = any_guest(host, rng, |_| true).filter(|_| rng.one_in(2));
    let guest = host.guest(pid);
    guest.in_call = guest.is_free();
    if calling.is_some() {
        request!(host.thread_released(pid));
    } else {
        request!(host.thread_held(pid, "a call", caller));
    }
    host.check();
}

pub(super) fn decide_anr(host: &mut Host<'_>, rng: &mut Rng) {
    let Some(place) = rng.any(0..host.undecided_anrs.len()) else { return };
    let report = host.undecided_anrs.remove(place);
    let action = rng.pick(&[AnrAction::Kill, AnrAction::Wait]);
    let excused = rng.one_in(3) && request!(host.excuse_anr(&report));
    if !excused {
        host.check();
        request!(host.resolve_anr(Box::new(report.clone()), action));
    }
    host.check();
}

pub(super) fn kill(host: &mut Host<'_>, rng: &mut Rng) {
    let Some(pid) = any_guest(host, rng, |_| true) else { return };
    assert_eq!(request!(host.kill(pid, DeathReason::Kill, String::new())), pid != Pid::SYSTEM);
    host.check();
}

pub(super) fn crash(host: &mut Host<'_>, rng: &mut Rng) {
    let Some(pid) = any_guest(host, rng, |_| true) else { return };
    assert_eq!(request!(host.crash(pid, DeathReason::Crash, String::new())), pid != Pid::SYSTEM);
    host.check();
}

pub(super) fn change_memory(host: &mut Host<'_>, rng: &mut Rng) {
    let Some(pid) = any_guest(host, rng, |_| true).filter(|&it| it != Pid::SYSTEM) else { return };
    let bytes = rng.pick(&[0, 10, 40, 90, u64::MAX]);
    if rng.one_in(4) {
        request!(host.shrink_memory(pid, bytes));
        host.check();
    } else {
        grow(host, pid, bytes);
    }
}

/// OOM-17: growth stays within the budget, and kills only less important processes.
fn grow(host: &mut Host<'_>, pid: Pid, bytes: u64) -> bool {
    let (before, budget) = (host.manager.final_adjs(), host.manager.policy.memory_budget);
    let (outcome, victims) = host.step(|manager| {
        let outcome = manager.grow_memory(pid, bytes);
        let victims = before.iter().filter(|(other, _)| !manager.processes.contains(**other));
        (outcome, victims.map(|(_, &adj)| adj).collect::<Vec<_>>())
    });
    host.trace(format_args!("that was grow_memory({pid:?}, {bytes})"));
    let granted = host.check_outcome(outcome).is_some();
    assert!(!granted || budget.is_none_or(|budget| host.manager.memory.used <= budget));
    for adj in victims {
        host.count("eviction for growth");
        assert!(granted && adj >= 0 && before.get(&pid).is_none_or(|&own| adj > own));
    }
    granted && host.guests.contains_key(&pid)
}

/// The runtime learns of a death late, so it reports on processes that are gone.
pub(super) fn report_on_dead_process(host: &mut Host<'_>, rng: &mut Rng) {
    let pid = Pid::from(rng.below(12) as u64);
    if host.guests.contains_key(&pid) {
        return;
    }
    match rng.below(8) {
        0 => request!(host.attached(pid)),
        1 => assert!(request!(host.next_callback(pid)).is_none()),
        2 => request!(host.callback_returned(pid, Reply::Done)),
        3 => request!(host.thread_held(pid, "a call", Some(pid))),
        4 => request!(host.shrink_memory(pid, 1)),
        5 => assert!(request!(host.grow_memory(pid, 1)).is_err()),
        6 => assert!(!request!(host.kill(pid, DeathReason::Kill, String::new()))),
        _ => assert!(!request!(host.crash(pid, DeathReason::Crash, String::new()))),
    }
    host.check();
}
