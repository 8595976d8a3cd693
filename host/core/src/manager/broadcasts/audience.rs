//! Which receivers get a broadcast, and in what order (CAST-1 to CAST-5, CAST-7).

use std::cmp::Reverse;
use std::sync::Arc;

use super::{Manager, Recipient, Sent};
use crate::filter::best_priority;
use crate::id::RegistrationId;
use crate::manager::idle::LIMITS_ENFORCED;
use crate::manager::packages::Package;
use crate::{
    BackgroundOp, ComponentName, EventKind, LogLevel, LogSource, Pid, ReceiverInfo, Subject, Uid,
};

/// A receiver that matches, with its priority, or else why it is skipped.
type Match = (Recipient, Result<i32, String>);

impl Manager {
    /// CAST-2: fixes a broadcast's receivers, in the order of CAST-7. Those of the package `except`
    /// are left out.
    pub(super) fn audience(&mut self, sent: &Sent, except: Option<&str>) -> Vec<Recipient> {
        if !self.users.contains_key(&sent.user) {
            return Vec::new();
        }
        let is_meant = |package: &str| {
            Some(package) != except && sent.intent.package.as_ref().is_none_or(|it| it == package)
        };
        let mut matches = self.registered_matches(sent, is_meant);
        for name in self.broadcasts.listeners.iter().filter(|name| is_meant(name)) {
            matches.extend(self.declared_matches(sent, &self.packages[name]));
        }

        let mut audience = Vec::with_capacity(matches.len());
        for (recipient, verdict) in matches {
            match verdict {
                Ok(priority) => audience.push((priority, recipient)),
                Err(why) => self.log_skip(sent, &recipient, &why),
            }
        }
        audience.sort_by_key(|(priority, _)| Reverse(*priority));
        audience.into_iter().map(|(_, recipient)| recipient).collect()
    }

    fn registered_matches(&self, sent: &Sent, is_meant: impl Fn(&str) -> bool) -> Vec<Match> {
        let check = |(&id, registration): (&RegistrationId, &super::Registration)| {
            let process = &self.processes[registration.pid];
            // The embedder hears every user.
            let is_near = registration.pid == Pid::SYSTEM || process.uid.user() == sent.user;
            if !is_near || sent.intent.component.is_some() || !is_meant(&process.identity.package) {
                return None;
            }
            let matching = registration.filters.iter().filter(|(it, _)| it.matches(&sent.intent));
            let verdicts = matching.map(|(filter, permission)| match permission {
                Some(needed) if !self.holds(sent.sender, needed) => {
                    Err(format!("it takes only senders that hold the permission `{needed}`"))
                }
                _ => Ok(filter.priority),
            });
            let verdict = verdicts.max_by_key(|verdict| verdict.as_ref().ok().copied())?;
            Some((Recipient::Registered(id), self.check_apps(sent, process.uid).and(verdict)))
        };
        self.broadcasts.registrations.iter().filter_map(check).collect()
    }

    fn declared_matches(&self, sent: &Sent, package: &Package) -> Vec<Match> {
        let check = |receiver: &Arc<ReceiverInfo>| {
            let priority = match &sent.intent.component {
                Some(name) => (**name == *receiver.name).then_some(0)?,
                None => best_priority(&receiver.filters, &sent.intent)?,
            };
            let name = ComponentName::new(package.info.name.clone(), receiver.name.clone());
            Some((
                Recipient::Declared(name),
                self.check_declared(sent, package, receiver).map(|()| priority),
            ))
        };
        package
            .info
            .receivers
            .iter()
            .filter(|it| package.is_enabled(it))
            .filter_map(check)
            .collect()
    }

    /// CAST-3 to CAST-5: why a manifest receiver is skipped, if it is.
    pub(super) fn check_declared(
        &self,
        sent: &Sent,
        package: &Package,
        receiver: &ReceiverInfo,
    ) -> Result<(), String> {
        let (info, intent) = (&package.info, &sent.intent);
        let is_limited =
            sent.sender != Uid::SYSTEM && intent.package.is_none() && sent.permission.is_none();
        if info.ephemeral {
            return Err("an ephemeral app's manifest receivers get nothing".into());
        }
        if package.stopped && intent.component.is_none() {
            return Err(
                "its app has not run since a force-stop; name the receiver to wake it".into()
            );
        }
        if is_limited
            && (info.target_sdk >= LIMITS_ENFORCED || package.background_op != BackgroundOp::Allow)
        {
            return Err("an app's broadcast wakes no app at large; name the package, or require a permission".into());
        }
        self.check_apps(sent, package.uid(sent.user))?;
        let refusal =
            self.refusal(sent.sender, package, receiver.exported, receiver.permission.as_deref());
        refusal.map_or(Ok(()), Err)
    }

    /// CAST-4 and CAST-5: what holds for both kinds of receiver.
    fn check_apps(&self, sent: &Sent, receiver: Uid) -> Result<(), String> {
        if let Some(needed) = sent.permission.as_ref().filter(|it| !self.holds(receiver, it)) {
            return Err(format!(
                "the sender requires the permission `{needed}`, granted at install"
            ));
        }
        match (self.package_of(sent.sender), self.package_of(receiver)) {
            (Some(a), Some(b))
                if a.app_id != b.app_id && (a.info.ephemeral || b.info.ephemeral) =>
            {
                Err("an ephemeral app exchanges broadcasts with no other".into())
            }
            _ => Ok(()),
        }
    }

    /// CAST-5: a skip goes to the receiver's log.
    pub(super) fn log_skip(&mut self, sent: &Sent, recipient: &Recipient, why: &str) {
        let (subject, receiver) = match recipient {
            Recipient::Declared(name) => {
                (Subject::package(name.package.clone(), sent.user), name.name())
            }
            Recipient::Registered(id) => {
                let pid = self.broadcasts.registrations[id].pid;
                (self.processes[pid].subject(), "a registered receiver")
            }
        };
        let action: String =
            sent.intent.action.as_deref().unwrap_or("none").chars().take(200).collect();
        let message =
            format!("the broadcast `{action}` from {} skipped {receiver}: {why}", sent.sender_name);
        self.emit(
            subject,
            EventKind::Log { level: LogLevel::Warn, source: LogSource::Host, message },
        );
    }
}
