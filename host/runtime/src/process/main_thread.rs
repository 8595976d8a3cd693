//! The task that launches a process and then works through its mailbox.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use hostel_core::{DeathReason, ErrorKind, Pid};

use super::mailbox::{Charge, Next};
use super::thread::Slice;
use super::{Process, Program};

impl Process {
    pub(super) async fn run_main_thread(self: Arc<Self>) {
        /// Also runs if the runtime is shut down under the task.
        struct Cleanup<'a>(&'a Process);
        impl Drop for Cleanup<'_> {
            fn drop(&mut self) {
                self.0.kill();
                self.0.clear_mailbox();
            }
        }

        let _cleanup = Cleanup(&self);
        let mut life = pin!(self.live());
        // A kill drops the life wherever it waits, which cancels any host call under way.
        poll_fn(|context| {
            self.waker.register(context.waker());
            if self.is_alive() { life.as_mut().poll(context) } else { Poll::Ready(()) }
        })
        .await;
    }

    async fn live(self: &Arc<Self>) {
        // Boxed, or every idle process would keep room for it.
        match self.main.run(self, Box::pin(Program::start(self)), || ()).await {
            Ok(program) => self.rest(program, Charge::default()),
            Err(error) => return self.fail_to_launch(&error),
        }
        self.supervisor.apply(|manager| manager.attached(self.pid));

        let mut slice = Slice::begin(self);
        while self.is_alive() {
            let next = self.supervisor.clock.internal(poll_fn(|_| self.poll_next())).await;
            let ran = match next {
                Next::Turn(program) => Box::pin(self.take_turn(program)).await,
                Next::Call(ticket, running) => {
                    let timed = self.timed(ticket.label.as_str(), ticket.caller, running);
                    timed.await.map(|(program, deliver)| {
                        drop(ticket.waiter);
                        self.rest(program, ticket.charge);
                        // What a process says after its death is not heard.
                        self.is_alive().then(deliver);
                    })
                }
            };
            match ran {
                Ok(()) => slice.yield_if_spent().await,
                Err(trap) => self.crash(trap),
            }
        }
    }

    async fn take_turn(self: &Arc<Self>, mut program: Program) -> wasmtime::Result<()> {
        let Some(callback) = self.supervisor.apply(|manager| manager.next_callback(self.pid))
        else {
            self.rest(program, Charge::default());
            return Ok(());
        };
        let label = callback.function();
        let reply = self.timed(label, None, pin!(program.run_callback(callback))).await;
        let reply = reply.map_err(|trap| program.explain(trap))?;
        program.tidy_up();
        // The manager first: another call must not be timed as a part of this callback.
        self.supervisor.apply(|manager| manager.callback_returned(self.pid, reply));
        self.rest(program, Charge::default());
        Ok(())
    }

    /// Runs a piece of work, under an ANR timer if it turns out not to be instant.
    async fn timed<T>(
        self: &Arc<Self>,
        label: &str,
        caller: Option<Pid>,
        work: impl Future<Output = wasmtime::Result<T>> + Unpin,
    ) -> wasmtime::Result<T> {
        let mut held = false;
        let on_hold = || {
            held = true;
            self.supervisor.apply(|manager| manager.thread_held(self.pid, label, caller));
        };
        let result = self.main.run(self, work, on_hold).await;
        if held {
            self.supervisor.apply(|manager| manager.thread_released(self.pid));
        }
        result
    }

    /// Ends the process for a trap on any of its threads.
    pub(super) fn crash(&self, trap: wasmtime::Error) {
        let cause = self.main.record_trap(&trap);
        self.supervisor.apply(|manager| manager.crash(self.pid, DeathReason::Crash, cause));
    }

    fn fail_to_launch(&self, error: &wasmtime::Error) {
        let refusal = error.downcast_ref::<hostel_core::Error>();
        let reason = match refusal.map(hostel_core::Error::kind) {
            Some(ErrorKind::LimitExceeded) => DeathReason::LowMemory,
            _ => DeathReason::LaunchFailed,
        };
        let cause = self.main.record_trap(error);
        self.supervisor.apply(|manager| manager.kill(self.pid, reason, cause));
    }
}
