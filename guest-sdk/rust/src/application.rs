//! Callbacks for the process as a whole.

use std::any::Any;
use std::cell::OnceCell;

use crate::Context;
use crate::callbacks::APPLICATION;

/// The component that lasts as long as the process. An app need not have one.
#[allow(unused_variables)]
pub trait Application: Default + 'static {
    /// The first callback of every process. Workers do not get it.
    fn on_create(&mut self, cx: &Context<Self>) {}

    /// Memory is short, or the app has left the screen. Activities and then services hear it next.
    fn on_trim_memory(&mut self, cx: &Context<Self>, level: TrimLevel) {}
}

impl Application for () {}

/// How badly memory is needed. Levels may be added, so compare them with `>=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrimLevel(pub(crate) u32);

impl TrimLevel {
    /// The process is in use, and memory is getting short.
    pub const RUNNING_MODERATE: Self = Self(5);
    /// The process is in use, and memory is short.
    pub const RUNNING_LOW: Self = Self(10);
    /// The process is in use, and others are being killed for memory.
    pub const RUNNING_CRITICAL: Self = Self(15);
    /// The app has left the screen.
    pub const UI_HIDDEN: Self = Self(20);
    /// The process is cached, and among the last to be killed.
    pub const BACKGROUND: Self = Self(40);
    /// The process is cached, and in the middle of the queue to be killed.
    pub const MODERATE: Self = Self(60);
    /// The process is cached, and among the next to be killed.
    pub const COMPLETE: Self = Self(80);
}

/// The context of this process's application. `None` in a worker, or if it is not an `A`.
pub fn application_context<A: Application>() -> Option<Context<A>> {
    LIVE.with(|live| (&**live.get()? as &dyn Any).downcast_ref().cloned())
}

thread_local! {
    static LIVE: OnceCell<Box<dyn LiveApplication>> = const { OnceCell::new() };
}

trait LiveApplication: Any {
    fn on_trim_memory(&self, level: TrimLevel);
}

impl<A: Application> LiveApplication for Context<A> {
    fn on_trim_memory(&self, level: TrimLevel) {
        self.enter(|application, cx| application.on_trim_memory(cx, level));
    }
}

pub(crate) fn create<A: Application>() {
    let cx = Context::new(APPLICATION, "Application".into(), A::default());
    LIVE.with(|live| _ = live.set(Box::new(cx.clone())));
    cx.enter(A::on_create);
}

pub(crate) fn trim_memory(level: TrimLevel) {
    LIVE.with(|live| live.get().map(|application| application.on_trim_memory(level)));
}
