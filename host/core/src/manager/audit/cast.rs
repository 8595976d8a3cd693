//! Random policies, manifests and intents. They use few names, so that requests often collide.

use std::sync::Arc;
use std::time::Duration;

use super::dice::Dice;
use crate::{
    ActivityInfo, BindFlags, ComponentName, Intent, IntentFilter, IntentFlags, PackageInfo, Policy,
    ServiceInfo, permission,
};

const PACKAGES: &[&str] = &["a", "b", "c", "d"];
const SERVICES: &[&str] = &["One", "Two", "Three", "Four"];
const ACTIVITIES: &[&str] = &["Home", "Detail"];
const PROCESSES: &[Option<&str>] = &[None, None, Some(":x"), Some(":y")];
const GUARD: &str = "guard";
pub(super) const CHANNEL: &str = "news";
pub(super) const USERS: &[u32] = &[0, 10, 11];

/// The settings of one test case, which stay the same throughout it.
pub(super) struct Cast {
    pub(super) policy: Policy,
    pub(super) durable: bool,
    pub(super) packages: &'static [&'static str],
    services: &'static [&'static str],
    /// One in so many choices is an unusual one.
    oddity: usize,
}

impl Cast {
    pub(super) fn new(dice: &mut Dice) -> Self {
        Self {
            policy: policy(dice),
            durable: !dice.one_in(3),
            packages: &PACKAGES[..=dice.below(PACKAGES.len())],
            services: &SERVICES[..=dice.below(SERVICES.len())],
            oddity: dice.pick(&[3, 6, 20]),
        }
    }

    pub(super) fn is_odd(&self, dice: &mut Dice) -> bool {
        dice.one_in(self.oddity)
    }

    fn is_very_odd(&self, dice: &mut Dice) -> bool {
        dice.one_in(self.oddity * 5)
    }

    pub(super) fn package(&self, dice: &mut Dice) -> &'static str {
        dice.pick(self.packages)
    }

    pub(super) fn service(&self, dice: &mut Dice) -> ComponentName {
        ComponentName::new(self.package(dice), dice.pick(self.services))
    }

    pub(super) fn user(&self, dice: &mut Dice) -> u32 {
        match self.is_odd(dice) {
            true if self.is_very_odd(dice) => u32::MAX,
            true => dice.pick(USERS),
            false => 0,
        }
    }

    pub(super) fn manifest(&self, name: &str, dice: &mut Dice) -> PackageInfo {
        let permissions = [
            GUARD,
            permission::MANAGE_ACTIVITY_STACKS,
            permission::INTERACT_ACROSS_USERS,
            permission::INTERACT_ACROSS_USERS_FULL,
            permission::INSTANT_APP_FOREGROUND_SERVICE,
        ];
        let services = self.services.iter().filter_map(|name| self.declare_service(name, dice));
        let services = services.map(Arc::new).collect();
        let activities = ACTIVITIES.iter().map(|&name| ActivityInfo {
            name: name.into(),
            process: dice.pick(PROCESSES).map(Into::into),
            exported: !self.is_odd(dice),
        });
        let activities = activities.collect();
        PackageInfo {
            name: name.into(),
            target_sdk: dice.pick(&[25, 25, 26, 27]),
            persistent: self.is_odd(dice),
            ephemeral: self.is_very_odd(dice),
            launcher: self.is_odd(dice),
            permissions: permissions
                .iter()
                .filter(|_| !dice.one_in(3))
                .map(|&it| it.into())
                .collect(),
            channels: (!self.is_very_odd(dice)).then(|| CHANNEL.into()).into_iter().collect(),
            services,
            activities,
        }
    }

    fn declare_service(&self, name: &str, dice: &mut Dice) -> Option<ServiceInfo> {
        let isolated = self.is_odd(dice);
        let filter = IntentFilter { actions: vec!["x".into()], ..IntentFilter::default() };
        (!self.is_very_odd(dice)).then(|| ServiceInfo {
            name: name.into(),
            process: dice.pick(PROCESSES).map(Into::into),
            exported: !self.is_very_odd(dice),
            permission: self.is_odd(dice).then(|| GUARD.into()),
            isolated,
            external: isolated && dice.one_in(2),
            stop_with_task: dice.one_in(3),
            filters: dice.one_in(2).then_some(filter).into_iter().collect(),
        })
    }

    pub(super) fn service_intent(&self, dice: &mut Dice) -> Intent {
        let name = dice.pick(self.services);
        self.intent(name, IntentFlags::FROM_BACKGROUND, dice)
    }

    pub(super) fn activity_intent(&self, dice: &mut Dice) -> Intent {
        let name = dice.pick(ACTIVITIES);
        self.intent(name, IntentFlags::NEW_TASK, dice)
    }

    fn intent(&self, component: &str, odd_flag: IntentFlags, dice: &mut Dice) -> Intent {
        let intent = Intent {
            package: Some(self.package(dice).into()),
            component: (!self.is_very_odd(dice)).then(|| component.into()),
            action: dice.pick(&[None, None, Some("x"), Some("y")]).map(Into::into),
            flags: if self.is_odd(dice) { odd_flag } else { IntentFlags::empty() },
            user: self.is_odd(dice).then(|| dice.pick(USERS)),
            ..Intent::default()
        };
        match dice.below(self.oddity * 30) {
            0 => Intent { package: None, ..intent },
            1 => Intent { package: Some("nobody".into()), ..intent },
            2 => intent.with_user(u32::MAX),
            3 => intent.with_extra("ballast", "x".repeat(BINDER_BUFFER)),
            _ => intent,
        }
    }

    pub(super) fn bind_flags(&self, dice: &mut Dice) -> BindFlags {
        let usually_refused = BindFlags::ALLOW_WHITELIST_MANAGEMENT | BindFlags::EXTERNAL_SERVICE;
        let flags = BindFlags::all().iter().filter(|&flag| match flag {
            BindFlags::AUTO_CREATE => !dice.one_in(4),
            _ if usually_refused.contains(flag) => self.is_very_odd(dice),
            _ => dice.one_in(self.oddity + 3),
        });
        flags.collect()
    }
}

pub(super) const BINDER_BUFFER: usize = 1024;

/// The defaults, or limits so small that a few processes reach them.
fn policy(dice: &mut Dice) -> Policy {
    let mut policy = Policy { binder_buffer: BINDER_BUFFER as u64, ..Policy::default() };
    let small: &[(&str, usize, &[&str])] = &[
        ("background-start-slots", 1, &["1", "1", "2", "8"]),
        ("background-start-timeout", 3, &["5m"]),
        ("idle-after", 3, &["2s"]),
        ("service-inactivity", 3, &["10s"]),
        ("restart-spacing", 4, &["0s"]),
        ("restart-factor", 8, &["1", "4000000000"]),
        ("immediate-relaunches", 4, &["0"]),
        ("crash-limit", 4, &["1", "2"]),
        ("crash-restart-step", 3, &["3s"]),
        ("unfinished-delivery-limit", 3, &["1", "2"]),
        ("finished-delivery-limit", 3, &["1", "2"]),
        ("young-empty-processes", 3, &["0", "1"]),
        ("max-empty-processes", 3, &["0", "1", "2"]),
        ("max-cached-activity-processes", 3, &["0", "1"]),
        ("memory-budget", 3, &["100", "300"]),
        ("large-process", 2, &["50"]),
        ("max-processes", 6, &["1", "2", "4"]),
        ("max-process-memory", 6, &["100"]),
        ("max-backlog", 6, &["1000", "3000"]),
        ("max-connections", 6, &["0", "2"]),
        ("max-posted-messages", 6, &["0", "2"]),
        ("max-task-depth", 6, &["1", "3"]),
        ("max-notifications", 6, &["0", "1"]),
    ];
    for &(key, rarity, values) in small {
        if dice.one_in(rarity) {
            policy.set(key, dice.pick(values)).unwrap();
        }
    }
    // An embedder that assigns to the fields can give what `set` would refuse.
    let timeouts = [
        &mut policy.launch_timeout,
        &mut policy.foreground_anr_timeout,
        &mut policy.background_anr_timeout,
        &mut policy.start_foreground_timeout,
        &mut policy.background_start_timeout,
        &mut policy.restart_base,
        &mut policy.restart_reset,
        &mut policy.idle_after,
        &mut policy.pause_timeout,
        &mut policy.activity_timeout,
    ];
    for timeout in timeouts {
        if dice.one_in(30) {
            *timeout = dice.pick(&[Duration::ZERO, Duration::MAX]);
        }
    }
    policy
}

pub(super) fn duration(dice: &mut Dice) -> Duration {
    Duration::from_millis(dice.pick(&[0, 1, 100, 500, 1000, 1000, 4000, 10_000, 61_000]))
}
