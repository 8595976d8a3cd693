//! The manager: its records here, and each family of rules in a file of its own.

mod activity;
mod anr;
#[cfg(test)]
mod audit;
mod bind;
mod clients;
mod death;
mod delay;
mod dispatch;
mod foreground;
mod idle;
mod inbox;
mod inspect;
mod lookup;
mod memory;
mod packages;
mod post;
mod priority;
mod process;
mod recency;
mod restart;
mod screen;
mod service;
mod shutdown;
mod start;
mod stop;
mod store;
mod trim;
mod users;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use self::activity::Activity;
use self::bind::Connection;
use self::dispatch::Dispatcher;
use self::packages::Package;
use self::process::Process;
use self::service::Service;
use self::shutdown::Stage;
pub use self::start::StartMode;
use crate::id::{ActivityId, ConnectionId, DispatcherId, ServiceId};
use crate::lru::Lru;
use crate::table::Table;
use crate::timer::{Timer, Timers};
use crate::{Effect, Event, EventKind, Pid, Policy, PostedNotification, Subject, Time, Uid};

/// Decides when every process, service and activity lives and dies.
///
/// Make requests inside [`apply`](Self::apply), carry out what [`next_effect`](Self::next_effect)
/// yields, and call [`fire_timers`](Self::fire_timers) at [`next_deadline`](Self::next_deadline).
pub struct Manager {
    policy: Policy,
    now: Time,
    stage: Stage,
    durable: bool,
    effects: VecDeque<Effect>,
    timers: Timers,

    packages: BTreeMap<Arc<str>, Package>,
    app_ids: BTreeMap<u32, Arc<str>>,
    /// The running users, each with the user whose profile group it is in.
    users: BTreeMap<u32, u32>,
    uids: idle::Uids,

    processes: Table<Pid, Process>,
    services: Table<ServiceId, Service>,
    connections: Table<ConnectionId, Connection>,
    dispatchers: Table<DispatcherId, Dispatcher>,
    activities: Table<ActivityId, Activity>,
    /// Numbers contexts and posted messages.
    serials_issued: u64,

    screen: screen::Screen,
    throttles: delay::Throttles,
    notifications: BTreeMap<(Uid, u32), PostedNotification>,

    lru: Lru,
    /// The processes whose rank may have changed since the last request.
    stale: BTreeSet<Pid>,
    memory: memory::Memory,
}

impl Manager {
    /// A manager with no packages, and user 0 running.
    pub fn new(policy: Policy) -> Self {
        let mut processes = Table::default();
        let system: Pid = processes.insert(Process::system());
        debug_assert_eq!(system, Pid::SYSTEM);
        Self {
            policy,
            now: Time::ZERO,
            stage: Stage::Open,
            durable: false,
            effects: VecDeque::new(),
            timers: Timers::default(),
            packages: BTreeMap::new(),
            app_ids: BTreeMap::new(),
            users: BTreeMap::from([(0, 0)]),
            uids: idle::Uids::default(),
            processes,
            services: Table::default(),
            connections: Table::default(),
            dispatchers: Table::default(),
            activities: Table::default(),
            serials_issued: 0,
            screen: screen::Screen::default(),
            throttles: delay::Throttles::default(),
            notifications: BTreeMap::new(),
            lru: Lru::default(),
            stale: BTreeSet::new(),
            memory: memory::Memory::default(),
        }
    }

    /// Makes one request at the time `now`. Ranks and uid states are current when it returns.
    pub fn apply<R>(&mut self, now: Time, request: impl FnOnce(&mut Self) -> R) -> R {
        self.now = self.now.max(now);
        let answer = request(self);
        self.settle();
        answer
    }

    /// The oldest effect that has not been taken.
    pub fn next_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }

    /// When the next timer is due.
    pub fn next_deadline(&self) -> Option<Time> {
        self.timers.next_deadline()
    }

    /// Fires every timer that is due.
    pub fn fire_timers(&mut self) {
        while let Some(timer) = self.timers.pop_due(self.now) {
            #[cfg(test)]
            audit::count_round();
            match timer {
                Timer::Launch(pid) => self.launch_timed_out(pid),
                Timer::Executing(pid) => self.check_executing(pid),
                Timer::Held(pid) => self.hold_timed_out(pid),
                Timer::Message(pid, token) => self.message_due(pid, token),
                Timer::Relaunch(uid) => self.launch_persistent(uid),
                Timer::Restart(service) => self.restart(service),
                Timer::Obligation(service) => self.obligation_expired(service),
                Timer::StartSlot(service) => self.free_slot(service),
                Timer::Inactive(service) => self.touch_host(service),
                Timer::Idle(uid) => self.turn_idle(uid),
                Timer::Allowance(uid) => self.touch_uid(uid),
                Timer::Activity(activity) => self.activity_step_ended(activity),
            }
            self.settle();
        }
    }

    /// Draws the consequences of a request. They wait until here so that no process is launched
    /// or killed in the middle of another change, such as a force-stop.
    fn settle(&mut self) {
        while self.update_screen()
            || self.admit_delayed_starts()
            || self.update_ranks()
            || self.enforce_cache_limits()
            || self.update_uids()
        {
            #[cfg(test)]
            audit::count_round();
        }
        self.update_trim_levels();
    }

    fn emit(&mut self, subject: Subject, kind: EventKind) {
        self.effects.push_back(Effect::Event(Event { time: self.now, subject, kind }));
    }

    fn set_timer(&mut self, timer: Timer, delay: Time) {
        self.timers.set(timer, self.now.saturating_add(delay));
    }

    /// For a timer that sets itself: with no delay at all, firing timers would never end.
    fn repeat_timer(&mut self, timer: Timer, delay: Time) {
        self.set_timer(timer, delay.max(Time::from_millis(1)));
    }

    fn since(&self, then: Time) -> Time {
        self.now.saturating_sub(then)
    }
}
