//! Stopping a service, and bringing it down (STOP).

use std::mem::take;

use super::Manager;
use crate::id::ServiceId;
use crate::timer::Timer;
use crate::{ContextId, DropReason, Error, Intent, Pid, ServiceCall};

impl Manager {
    /// STOP-1. Returns whether the service has a record.
    pub fn stop_service(&mut self, caller: Pid, intent: &Intent) -> Result<bool, Error> {
        let caller = self.caller(caller)?;
        let Some(target) = self.resolve(caller, intent, false)? else { return Ok(false) };
        // Access comes first, so that the answer does not tell a stranger whether it is in use.
        self.check_access(caller.uid, &target.code, &target.info)?;
        let Some(id) = self.find_record(&target) else { return Ok(false) };
        self.stop(id);
        Ok(true)
    }

    /// STOP-3. Returns whether it stopped.
    pub fn stop_self(&mut self, pid: Pid, context: ContextId, start: Option<u32>) -> bool {
        let Ok(Some(id)) = self.service_in(pid, context) else { return false };
        if let Some(start) = start {
            let starts = &mut self.services[id].starts;
            let acknowledged = starts.position(start).map_or(0, |position| position + 1);
            for done in starts.delivered.drain(..acknowledged).collect::<Vec<_>>() {
                self.retire_start(id, done, None);
            }
            if start != self.services[id].state.last_start_id {
                return false;
            }
        }
        self.stop(id);
        true
    }

    pub(super) fn stop(&mut self, id: ServiceId) {
        let service = &mut self.services[id];
        if service.delayed {
            // DELAY-4.
            service.delayed_stop = true;
            return;
        }
        service.state.started = false;
        service.state.call_start = false;
        self.store_service(id);
        self.touch_host(id);
        self.bring_down_unless_needed(id);
    }

    pub(super) fn bring_down_unless_needed(&mut self, id: ServiceId) {
        let service = &self.services[id];
        if !service.is_needed() && !service.is_launch_pending() {
            self.bring_down(id);
        }
    }

    /// STOP-4.
    pub(super) fn bring_down(&mut self, id: ServiceId) {
        self.sever(self.services[id].connections.clone());
        self.send_to_service(id, ServiceCall::Destroy, false);
        self.end_foreground(id);
        self.drop_starts(id);

        self.cancel_restart(id);
        self.leave_delayed_queue(id);
        self.free_slot(id);
        self.timers.cancel(Timer::Inactive(id));
        self.store_service_gone(id);
        self.displace(id);
        if let Some(service) = self.services.remove(id) {
            let entry = (service.key.clone(), service.code.clone());
            for package in [&service.key.name.package, &service.code] {
                self.package_mut(package).records.remove(&entry);
            }
        }
    }

    /// Reports the starts that go down with a service.
    fn drop_starts(&mut self, id: ServiceId) {
        if self.is_closing() && self.durable {
            return;
        }
        let service = &mut self.services[id];
        let will_run = service.instance.is_some();
        let (delivered, pending) =
            (take(&mut service.starts.delivered), take(&mut service.starts.pending));
        for start in delivered.into_iter().chain(pending) {
            // A start that is queued in a live process still runs, ahead of `on-destroy`.
            let queued = will_run && start.unfinished > 0;
            self.retire_start(id, start, (!queued).then_some(DropReason::BroughtDown));
        }
    }

    /// Forgets a running instance without `on-destroy` (PKG-3).
    pub(super) fn abandon_instance(&mut self, id: ServiceId) {
        let service = &self.services[id];
        let place = service.process.zip(service.instance);
        self.displace(id);
        if let Some((pid, context)) = place {
            self.forget_executing(pid, context);
            self.close_context(pid, context);
        }
    }
}
