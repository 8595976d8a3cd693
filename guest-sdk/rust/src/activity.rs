//! Activities: components that stand for something that the user is looking at.

use crate::host::context as host;
use crate::{Bundle, Context, Intent, Result, TrimLevel};

/// A component that stands for something that the user is looking at. It has no screen here, but
/// while it is on top its process, and those that it binds to, rank highest.
#[allow(unused_variables)]
pub trait Activity: Default + 'static {
    /// The first callback of each instance. `saved` is what an instance in a process that has since
    /// died returned from [`on_save_instance_state`](Self::on_save_instance_state).
    fn on_create(&mut self, cx: &Context<Self>, intent: Intent, saved: Option<Bundle>) {}

    /// It is about to be seen.
    fn on_start(&mut self, cx: &Context<Self>) {}

    /// It is coming back after [`on_stop`](Self::on_stop). [`on_start`](Self::on_start) follows.
    fn on_restart(&mut self, cx: &Context<Self>) {}

    /// Follows [`on_start`](Self::on_start) if [`on_create`](Self::on_create) had saved state.
    fn on_restore_instance_state(&mut self, cx: &Context<Self>, saved: Bundle) {}

    /// An activity started with [`Context::start_activity_for_result`] has finished.
    fn on_activity_result(&mut self, cx: &Context<Self>, result: ActivityResult) {}

    /// It is on top.
    fn on_resume(&mut self, cx: &Context<Self>) {}

    /// It is leaving the top.
    fn on_pause(&mut self, cx: &Context<Self>) {}

    /// Returns the state to keep in case the process dies. Precedes [`on_stop`](Self::on_stop),
    /// unless the activity is finishing.
    fn on_save_instance_state(&mut self, cx: &Context<Self>) -> Bundle {
        Bundle::new()
    }

    /// It is no longer seen.
    fn on_stop(&mut self, cx: &Context<Self>) {}

    /// Memory is short, or the app has left the screen.
    fn on_trim_memory(&mut self, cx: &Context<Self>, level: TrimLevel) {}

    /// It has finished. A process that dies does not get this.
    fn on_destroy(&mut self, cx: &Context<Self>) {}

    /// Describes the activity's state for `hostel dump`.
    fn dump(&mut self, cx: &Context<Self>, args: &[String]) -> String {
        String::new()
    }
}

/// What a finished activity handed back.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ActivityResult {
    /// The number that was given to [`Context::start_activity_for_result`].
    pub request: u32,
    /// How it ended.
    pub code: ResultCode,
    /// What it passed to [`Context::set_result`].
    pub data: Option<Intent>,
}

/// How an activity ended. Positive numbers are the app's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ResultCode(pub i32);

impl ResultCode {
    /// It did what was asked.
    pub const OK: Self = Self(-1);
    /// It set no result, or its process died.
    pub const CANCELED: Self = Self(0);
}

impl<A: Activity> Context<A> {
    /// Starts an activity on top of this one. When it finishes, this one gets
    /// [`Activity::on_activity_result`] with `request`, even if its process has died in between.
    pub fn start_activity_for_result(&self, intent: Intent, request: u32) -> Result<()> {
        host::start_activity(self.id(), &intent.into(), Some(request))
    }

    /// Sets what this activity hands back when it finishes.
    pub fn set_result(&self, code: ResultCode, data: Option<Intent>) -> Result<()> {
        host::set_result(self.id(), code.0, data.map(Into::into).as_ref())
    }

    /// Finishes this activity.
    pub fn finish(&self) -> Result<()> {
        host::finish(self.id())
    }
}

/// The callbacks that take and return nothing.
pub(crate) enum Step {
    Start,
    Restart,
    Resume,
    Pause,
    Stop,
    Destroy,
}

/// An activity of any type, as the exports see it.
pub(crate) trait LiveActivity {
    fn on_create(&self, intent: Intent, saved: Option<Bundle>);
    fn step(&self, step: Step);
    fn on_restore_instance_state(&self, saved: Bundle);
    fn on_activity_result(&self, result: ActivityResult);
    fn on_save_instance_state(&self) -> Bundle;
    fn on_trim_memory(&self, level: TrimLevel);
    fn dump(&self, args: &[String]) -> String;
}

impl<A: Activity> LiveActivity for Context<A> {
    fn on_create(&self, intent: Intent, saved: Option<Bundle>) {
        self.enter(|activity, cx| activity.on_create(cx, intent, saved));
    }

    fn step(&self, step: Step) {
        match step {
            Step::Start => self.enter(A::on_start),
            Step::Restart => self.enter(A::on_restart),
            Step::Resume => self.enter(A::on_resume),
            Step::Pause => self.enter(A::on_pause),
            Step::Stop => self.enter(A::on_stop),
            Step::Destroy => self.destroy(A::on_destroy),
        }
    }

    fn on_restore_instance_state(&self, saved: Bundle) {
        self.enter(|activity, cx| activity.on_restore_instance_state(cx, saved));
    }

    fn on_activity_result(&self, result: ActivityResult) {
        self.enter(|activity, cx| activity.on_activity_result(cx, result));
    }

    fn on_save_instance_state(&self) -> Bundle {
        self.enter(A::on_save_instance_state)
    }

    fn on_trim_memory(&self, level: TrimLevel) {
        self.enter(|activity, cx| activity.on_trim_memory(cx, level));
    }

    fn dump(&self, args: &[String]) -> String {
        self.enter(|activity, cx| activity.dump(cx, args))
    }
}
