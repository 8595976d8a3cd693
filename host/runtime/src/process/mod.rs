//! A live process: one program, and the serial mailbox that feeds it.

mod call;
mod links;
mod log;
mod mailbox;
mod main_thread;
mod program;
mod thread;
mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use futures_util::task::AtomicWaker;
use hostel_core::{Error, ErrorKind, Launch, Pid, Subject, Uid};
use parking_lot::Mutex;
use tokio::sync::Notify;

pub(crate) use self::call::{Caller, Label, Origin, Outcome, Response, Work};
pub(crate) use self::log::{Stream, truncate};
pub(crate) use self::program::{Dump, Note, Program};
pub(crate) use self::thread::{Crash, Thread};
pub(crate) use self::worker::WorkerId;
use crate::package::Installed;
use crate::supervisor::Supervisor;

pub(crate) struct Process {
    pub(crate) pid: Pid,
    pub(crate) uid: Uid,
    pub(crate) subject: Subject,
    /// The version of the package whose code it runs.
    pub(crate) package: Arc<Installed>,
    pub(crate) supervisor: Arc<Supervisor>,
    pub(crate) main: Arc<Thread>,

    alive: AtomicBool,
    foreground: AtomicBool,
    died: Notify,
    /// Wakes the task that runs the main thread.
    waker: AtomicWaker,
    mailbox: Mutex<mailbox::Mailbox>,
    wait: Mutex<call::Wait>,
    links: Mutex<links::Links>,
    workers: Mutex<worker::Workers>,
    log: Mutex<log::Log>,
}

impl Process {
    pub(crate) fn launch(
        supervisor: Arc<Supervisor>,
        package: Arc<Installed>,
        launch: Launch,
    ) -> Arc<Self> {
        let process = Arc::new(Self {
            pid: launch.pid,
            uid: launch.uid,
            subject: launch.subject,
            package,
            supervisor,
            main: Arc::default(),
            alive: AtomicBool::new(true),
            foreground: AtomicBool::new(false),
            died: Notify::new(),
            waker: AtomicWaker::new(),
            mailbox: Mutex::default(),
            wait: Mutex::default(),
            links: Mutex::default(),
            workers: Mutex::default(),
            log: Mutex::default(),
        });
        let instance = process.supervisor.instances.subscribe();
        let main_thread = process.clone().run_main_thread();
        process.supervisor.clock.spawn(async move {
            main_thread.await;
            drop(instance);
        });
        process
    }

    pub(crate) fn is_alive(&self) -> bool {
        self.alive.load(Acquire)
    }

    pub(crate) fn set_foreground(&self, foreground: bool) {
        self.foreground.store(foreground, Relaxed);
    }

    /// Runs under the supervisor's lock, so it leaves all dropping to the process's own tasks.
    pub(crate) fn kill(&self) {
        self.alive.store(false, Release);
        self.waker.wake();
        self.end_all_workers();
        self.break_links();
        self.died.notify_waiters();
    }

    pub(crate) async fn died(&self) {
        let died = self.died.notified();
        if self.is_alive() {
            died.await;
        }
    }

    pub(crate) fn dead_object(&self) -> Error {
        ErrorKind::DeadObject.because(format!("the process `{}` has died", self.subject))
    }
}
