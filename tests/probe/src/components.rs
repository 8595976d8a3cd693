//! The probe's components. Every callback runs the setting that is named after it.

use std::cell::RefCell;
use std::rc::Rc;

use hostel_guest::jobs::{Run, StopReason};
use hostel_guest::prelude::*;
use hostel_guest::{ActivityResult, Delivery, Receiver, TrimLevel};

use crate::actor::{Names, Puppet};
use crate::broadcasts;
use crate::plain::{self, Work};

/// The application, both activities, the receivers, and every service but [`Queue`].
#[derive(Default)]
pub(crate) struct Probe {
    names: Rc<RefCell<Names>>,
    /// How often the activity has saved its state, in this process and earlier ones.
    saves: i64,
}

/// An intent service that runs each start's text extra `do`.
#[derive(Default)]
pub(crate) struct Queue {
    names: Rc<RefCell<Names>>,
}

/// Callbacks that only run their setting.
macro_rules! run_settings {
    ($($method:ident($($argument:ty),*) => $callback:literal,)*) => {$(
        fn $method(&mut self, cx: &Context<Self>, $(_: $argument),*) {
            self.actor(cx).on($callback);
        }
    )*};
}

macro_rules! puppets {
    ($($component:ty),*) => {$(
        impl Puppet for $component {
            fn names(&self) -> &Rc<RefCell<Names>> {
                &self.names
            }
        }

        impl ServiceConnection for $component {
            fn on_service_connected(&mut self, cx: &Context<Self>, binding: &Binding, binder: Binder) {
                let actor = self.actor(cx);
                actor.hold(binding.connection, binder);
                actor.on("on-service-connected");
            }

            run_settings! {
                on_service_disconnected(&Binding) => "on-service-disconnected",
                on_binding_died(&Binding) => "on-binding-died",
                on_null_binding(&Binding) => "on-null-binding",
            }
        }
    )*};
}

puppets!(Probe, Queue);

/// Logs a `return` that makes no sense in `callback`, and goes on as if there were none.
fn cannot_return<T>(value: &str, callback: &str, default: T) -> T {
    log::error!("cannot return `{value}` from {callback}");
    default
}

impl Probe {
    /// Runs the setting of a callback that returns false by default.
    fn is_told_true(&self, cx: &Context<Self>, callback: &str) -> bool {
        match self.actor(cx).on(callback).value.as_deref() {
            None | Some("false") => false,
            Some("true") => true,
            Some(other) => cannot_return(other, callback, false),
        }
    }
}

impl Application for Probe {
    run_settings! {
        on_create() => "on-create",
        on_trim_memory(TrimLevel) => "on-trim-memory",
    }
}

impl Service for Probe {
    run_settings! {
        on_create() => "on-create",
        on_rebind(Intent) => "on-rebind",
        on_task_removed(Intent) => "on-task-removed",
        on_trim_memory(TrimLevel) => "on-trim-memory",
        on_destroy() => "on-destroy",
    }

    fn on_start_command(&mut self, cx: &Context<Self>, _: Start) -> StartResult {
        match self.actor(cx).on("on-start-command").value.as_deref() {
            None | Some("sticky" | "START_STICKY") => StartResult::Sticky,
            Some("not-sticky" | "START_NOT_STICKY") => StartResult::NotSticky,
            Some("redeliver" | "redeliver-intent" | "START_REDELIVER_INTENT") => {
                StartResult::RedeliverIntent
            }
            Some("sticky-compat" | "sticky-compatibility" | "START_STICKY_COMPATIBILITY") => {
                StartResult::StickyCompatibility
            }
            Some(other) => cannot_return(other, "on-start-command", StartResult::Sticky),
        }
    }

    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        let actor = self.actor(cx);
        match actor.on("on-bind").value.as_deref() {
            None => Some(actor.new_binder()),
            Some("null") => None,
            Some(name) => actor
                .held(name)
                .or_else(|| cannot_return(name, "on-bind", Some(actor.new_binder()))),
        }
    }

    fn on_unbind(&mut self, cx: &Context<Self>, _: Intent) -> bool {
        self.is_told_true(cx, "on-unbind")
    }

    fn on_start_job(&mut self, cx: &Context<Self>, run: Run) -> bool {
        self.names.borrow_mut().runs.begin(run);
        self.is_told_true(cx, "on-start-job")
    }

    fn on_stop_job(&mut self, cx: &Context<Self>, _: u32, _: StopReason) -> bool {
        self.is_told_true(cx, "on-stop-job")
    }

    fn dump(&mut self, cx: &Context<Self>, args: &[String]) -> String {
        self.actor(cx).dump(args)
    }
}

impl Activity for Probe {
    run_settings! {
        on_create(Intent, Option<Bundle>) => "on-create",
        on_start() => "on-start",
        on_restart() => "on-restart",
        on_activity_result(ActivityResult) => "on-activity-result",
        on_resume() => "on-resume",
        on_pause() => "on-pause",
        on_stop() => "on-stop",
        on_trim_memory(TrimLevel) => "on-trim-memory",
        on_destroy() => "on-destroy",
    }

    fn on_save_instance_state(&mut self, cx: &Context<Self>) -> Bundle {
        self.actor(cx).on("on-save-instance-state");
        self.saves += 1;
        Bundle::new().with("saves", self.saves)
    }

    fn on_restore_instance_state(&mut self, cx: &Context<Self>, saved: Bundle) {
        self.saves = saved.integer("saves").unwrap_or_default();
        log::info!("restored {}", self.saves);
        self.actor(cx).on("on-restore-instance-state");
    }

    fn dump(&mut self, cx: &Context<Self>, args: &[String]) -> String {
        self.actor(cx).dump(args)
    }
}

impl Receiver for Probe {
    fn on_receive(&mut self, cx: &Context<Self>, delivery: Delivery) {
        broadcasts::receive(self, cx, delivery);
    }
}

impl IntentService for Queue {
    const REDELIVER: bool = true;

    run_settings! {
        on_create() => "on-create",
        on_start_command(&Start) => "on-start-command",
        on_task_removed(Intent) => "on-task-removed",
        on_trim_memory(TrimLevel) => "on-trim-memory",
        on_destroy() => "on-destroy",
    }

    fn on_handle_intent(worker: &WorkerContext, intent: Intent) -> Result<Bundle> {
        Work::run(worker, intent)
    }

    fn on_progress(&mut self, cx: &Context<Self>, progress: Bundle) {
        plain::log_progress(cx.name(), &progress);
    }

    fn dump(&mut self, cx: &Context<Self>, args: &[String]) -> String {
        self.actor(cx).dump(args)
    }
}

// Never registered as one: this only lets `Queue` be told to `finish`.
impl Activity for Queue {}
