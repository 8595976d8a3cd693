//! Asking processes to give memory back (TRIM-2, TRIM-3).

use std::mem::{replace, take};

use super::Manager;
use crate::rank::trim;
use crate::{BindFlags, Callback, ContextId, ContextKind, MemoryPressure, Pid, ProcessState};

impl Manager {
    pub(super) fn update_trim_levels(&mut self) {
        let pressure = self.pressure();
        if replace(&mut self.memory.trimmed_for, pressure) != pressure {
            self.memory.untrimmed.extend(self.lru.most_recent_first());
        }
        let running_level = match pressure {
            MemoryPressure::Normal => 0,
            MemoryPressure::Moderate => trim::RUNNING_MODERATE,
            MemoryPressure::Low => trim::RUNNING_LOW,
            MemoryPressure::Critical => trim::RUNNING_CRITICAL,
        };
        while let Some(pid) = self.memory.untrimmed.pop_first() {
            let grouped = running_level > 0 && self.memory.low_priority.contains(&pid);
            if self.has_just_hidden(pid) && !grouped {
                self.send_trim(pid, trim::UI_HIDDEN);
            }
            if !grouped {
                self.set_trim_level(pid, running_level);
            }
        }
        if running_level > 0 {
            self.trim_low_priority();
        }
    }

    /// TRIM-3 and OOM-10: whether the process has shown a UI, itself or through a `SHOWING_UI`
    /// binding, and has now fallen to the background. True only once each time.
    fn has_just_hidden(&mut self, pid: Pid) -> bool {
        if self.processes[pid].rank.state >= ProcessState::ImportantBackground {
            return take(&mut self.processes[pid].owed_ui_hidden);
        }
        let mask = BindFlags::SHOWING_UI | BindFlags::WAIVE_PRIORITY;
        let showing = self.clients(pid).any(|it| it.flags & mask == BindFlags::SHOWING_UI);
        self.processes[pid].owed_ui_hidden |= showing;
        false
    }

    /// TRIM-2: gives the low-priority processes a level by thirds, the most urgent to the least
    /// recently used.
    fn trim_low_priority(&mut self) {
        let pids = self.low_priority();
        let home = pids.iter().any(|&pid| self.processes[pid].home);
        let previous = self.screen.previous.is_some();
        let group = (pids.len() / 3).max(2 + usize::from(home) + usize::from(previous));
        for (age, pid) in pids.into_iter().rev().enumerate() {
            let levels = [trim::COMPLETE, trim::MODERATE];
            self.set_trim_level(pid, levels.get(age / group).copied().unwrap_or(trim::BACKGROUND));
        }
    }

    fn set_trim_level(&mut self, pid: Pid, level: u32) {
        if replace(&mut self.processes[pid].trim_level, level) < level {
            self.send_trim(pid, level);
        }
    }

    fn send_trim(&mut self, pid: Pid, level: u32) {
        // Guests can make the pressure rise and fall at will, so without this check they could fill
        // another process's queue.
        if self.check_backlog(pid).is_err() {
            return;
        }
        let components =
            self.processes[pid].contexts.iter().filter_map(|(&id, it)| Some((it.role.kind()?, id)));
        let application = (ContextKind::Application, ContextId::APPLICATION);
        let mut recipients: Vec<_> = components.chain([application]).collect();
        recipients.sort();
        for (kind, context) in recipients {
            self.send(pid, Callback::TrimMemory(kind, context, level));
        }
    }
}
