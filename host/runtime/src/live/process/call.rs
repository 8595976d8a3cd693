//! Getting work onto another process's main thread.
//!
//! A call to an idle process runs on the caller's own task, which is several times faster than a
//! hop to the callee's. It is polled there exactly once. If that does not finish it, the callee's
//! task adopts it, so that a kill can cancel it and a caller that goes away cannot.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use futures_util::future::BoxFuture;
use hostel_core::{Error, ErrorKind, LogLevel, LogSource, Pid, SYSTEM, Uid, mark_not_begun};
use tokio::sync::oneshot;

use super::mailbox::{BufferShare, CallInfo, Delivery, Queued, Running};
use super::{Crash, Notice, Process, Program};

/// The outer error is a trap, which ends the process. The inner one goes to the caller.
pub(crate) type Outcome<T> = wasmtime::Result<Result<T, Error>>;

/// Something to run on a main thread that is not a callback from the manager.
pub(crate) trait Work: Send + 'static {
    type Output: Send + 'static;

    /// Whether it is what the service is there for, so that finishing it counts as useful work.
    const IS_CALL: bool = true;

    fn label(&self) -> Label;

    /// The bytes that it takes of the callee's buffer.
    fn size(&self) -> u64 {
        0
    }

    fn run(
        self,
        program: &mut Program,
        origin: Origin,
    ) -> impl Future<Output = Outcome<Self::Output>> + Send;
}

/// A call's reply. Most are there at once, and a future's state would only slow them down.
#[must_use]
pub(crate) enum Response<T> {
    Ready(Result<T, Error>),
    Awaited(BoxFuture<'static, Result<T, Error>>),
}

impl<T> Response<T> {
    pub(crate) async fn reply(self) -> Result<T, Error> {
        match self {
            Self::Ready(reply) => {
                // Or a loop of calls to an idle process would starve the runtime's other tasks.
                tokio::task::coop::consume_budget().await;
                reply
            }
            Self::Awaited(reply) => reply.await,
        }
    }
}

/// Names a piece of work in an ANR report.
pub(crate) enum Label {
    Export(&'static str),
    Typed(Arc<str>),
}

impl Label {
    pub(super) fn as_str(&self) -> &str {
        match self {
            Self::Export(name) => name,
            Self::Typed(name) => name,
        }
    }
}

/// Who makes a call.
#[derive(Clone, Copy)]
pub(crate) enum Caller<'a> {
    Embedder,
    MainThread(&'a Arc<Process>),
    /// Nothing ever waits for a worker, so its calls close no cycle.
    Worker(&'a Arc<Process>),
}

/// Who made a call, as the callee sees it (IPC-7).
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub(crate) pid: Pid,
    pub(crate) uid: Uid,
    /// None for the embedder, whose calls from many threads would fight over a reference count.
    package: Option<Arc<str>>,
    pub(crate) one_way: bool,
}

impl Origin {
    pub(crate) fn package(&self) -> &str {
        self.package.as_deref().unwrap_or(SYSTEM)
    }
}

impl Caller<'_> {
    pub(crate) fn origin(self, one_way: bool) -> Result<Origin, Error> {
        match self {
            Self::Embedder => {
                Ok(Origin { pid: Pid::SYSTEM, uid: Uid::SYSTEM, package: None, one_way })
            }
            Self::MainThread(it) | Self::Worker(it) if !it.is_alive() => Err(it.dead_object()),
            Self::MainThread(it) | Self::Worker(it) => Ok(it.origin(one_way)),
        }
    }
}

/// The process whose reply a main thread awaits.
#[derive(Default)]
pub(super) struct Wait {
    callee: Option<Arc<Process>>,
    /// Tells this wait from one that timed out, and whose reply may still come.
    serial: u64,
}

/// Ends a wait when dropped. The callee holds one too, and drops it before it does anything else:
/// its next call to the caller must not be taken for a cycle.
#[derive(Clone)]
pub(super) struct Waiter(Arc<Process>, u64);

impl Drop for Waiter {
    fn drop(&mut self) {
        let mut wait = self.0.wait.lock();
        let serial = wait.serial;
        let callee = wait.callee.take_if(|_| serial == self.1);
        drop(wait);
        drop(callee);
    }
}

impl Process {
    pub(crate) fn origin(&self, one_way: bool) -> Origin {
        Origin {
            pid: self.pid,
            uid: self.uid,
            package: Some(self.subject.package.clone()),
            one_way,
        }
    }

    /// How large a reply to this caller may be. That to a one-way call goes nowhere.
    #[inline]
    pub(crate) fn room_for_reply(&self, origin: &Origin) -> u64 {
        if origin.one_way { u64::MAX } else { self.policy().binder_buffer }
    }

    /// Runs `work` on this process's main thread: now if that is idle, or else in its turn.
    #[inline]
    pub(crate) fn call<W: Work>(
        self: &Arc<Self>,
        caller: Caller<'_>,
        timeout: Option<Duration>,
        work: W,
    ) -> Response<W::Output> {
        let (label, size, limit) = (work.label(), work.size(), self.policy().binder_buffer);
        let origin = match caller.origin(false) {
            Ok(_) if size > limit => return Response::Ready(Err(self.overflow(size, limit))),
            Ok(origin) => origin,
            Err(error) => return Response::Ready(Err(error)),
        };
        let mut waiter = match caller {
            Caller::MainThread(process) => Some(process.wait_for(self)),
            Caller::Embedder | Caller::Worker(_) => None,
        };
        let (caller, share) = (Some(origin.pid), BufferShare::new(size, false));
        let may_be_held = origin.package.as_ref() != Some(&self.subject.package);
        let info = |waiter| CallInfo { label, caller, waiter, share, may_be_held };

        let Some(program) = self.try_take_program(may_be_held) else {
            if let Err(cycle) = self.refuse_cycle(&mut waiter) {
                return Response::Ready(Err(cycle));
            }
            let (sender, reply) = oneshot::channel();
            let unbegun = Unbegun { sender: Some(sender), callee: self.clone() };
            let start = Box::new(|program| then_send(run(work, program, origin), unbegun.begin()));
            return self.hand_over(
                Queued::Call(info(waiter.clone()), start),
                waiter,
                reply,
                timeout,
            );
        };
        let mut running = Box::pin(run(work, program, origin));
        match poll_once(running.as_mut()) {
            Poll::Ready(Ok((program, reply))) => {
                drop(waiter);
                // Asked first, or the crash of the next call could take this one's reply with it.
                let reply = if self.is_alive() { reply } else { Err(self.dead_object()) };
                self.release_program(program, BufferShare::default());
                Response::Ready(reply)
            }
            Poll::Ready(Err(trap)) => {
                self.crash(trap);
                Response::Ready(Err(self.dead_object()))
            }
            Poll::Pending => {
                let (sender, reply) = oneshot::channel();
                let job = Queued::Adopted(info(waiter.clone()), then_send(running, sender));
                self.hand_over(job, waiter, reply, timeout)
            }
        }
    }

    #[inline]
    fn note_answer(&self) {
        if self.must_report_answer.load(Relaxed) {
            self.must_report_answer.store(false, Relaxed);
            self.request(|manager, pid| manager.note_answered_call(pid));
        }
    }

    /// Waits until all that is running or queued now has finished, or the process has died.
    pub(crate) async fn finish_earlier_calls(self: &Arc<Self>) {
        let (sender, finished) = oneshot::channel();
        self.tell(Notice::Marker(sender));
        let _ = finished.await;
    }

    /// Leaves a call to this process's own task.
    fn hand_over<T: Send + 'static>(
        self: &Arc<Self>,
        job: Queued,
        waiter: Option<Waiter>,
        reply: oneshot::Receiver<Result<T, Error>>,
        timeout: Option<Duration>,
    ) -> Response<T> {
        if let Err(error) = self.enqueue(job) {
            return Response::Ready(Err(error));
        }
        let callee = self.clone();
        Response::Awaited(Box::pin(async move {
            let _waiting = waiter;
            callee.await_reply(reply, timeout).await
        }))
    }

    async fn await_reply<T>(
        &self,
        reply: oneshot::Receiver<Result<T, Error>>,
        timeout: Option<Duration>,
    ) -> Result<T, Error> {
        let clock = self.clock();
        match clock.within(timeout, reply).await {
            Some(Ok(reply)) => reply,
            Some(Err(_dropped)) => {
                // A trap drops the call a moment before it is counted as a death. Answering
                // earlier would let the caller try again on the same binder.
                clock.internal(self.died()).await;
                Err(self.dead_object())
            }
            None => Err(ErrorKind::TimedOut.because(format!(
                "`{}` did not reply within {:?}",
                self.subject,
                timeout.unwrap_or_default()
            ))),
        }
    }

    /// Queues `work` as a one-way call (IPC-2).
    pub(crate) fn send(self: &Arc<Self>, caller: Caller<'_>, work: impl Work) -> Result<(), Error> {
        let origin = caller.origin(true)?;
        let (caller, share) = (Some(origin.pid), BufferShare::new(work.size(), true));
        self.queue_without_reply(work, origin, caller, share)
    }

    /// Queues something that the host has to tell the process, unless it is dead.
    pub(crate) fn tell(self: &Arc<Self>, work: impl Work) {
        let _ = self.queue_without_reply(work, self.origin(false), None, BufferShare::default());
    }

    fn queue_without_reply(
        self: &Arc<Self>,
        work: impl Work,
        origin: Origin,
        caller: Option<Pid>,
        share: BufferShare,
    ) -> Result<(), Error> {
        let info =
            CallInfo { label: work.label(), caller, waiter: None, share, may_be_held: false };
        let process = self.clone();
        let start = |program| -> Running {
            Box::pin(async move {
                let (program, reply) = run(work, program, origin).await?;
                if let Err(error) = reply {
                    // IPC-8: nobody waits for the error, so it is logged.
                    let message = format!("a one-way call failed with {}: {error}", error.kind());
                    process.log(LogLevel::Warn, LogSource::Host, message);
                }
                Ok((program, Box::new(|| ()) as Delivery))
            })
        };
        self.enqueue(Queued::Call(info, Box::new(start)))
    }

    fn wait_for(self: &Arc<Self>, callee: &Arc<Self>) -> Waiter {
        let mut wait = self.wait.lock();
        *wait = Wait { callee: Some(callee.clone()), serial: wait.serial + 1 };
        Waiter(self.clone(), wait.serial)
    }

    /// The process that this one waits for, the one that that one waits for, and so on.
    pub(crate) fn wait_chain(&self) -> Vec<Arc<Self>> {
        let awaited =
            |process: &Self| process.wait.lock().callee.clone().filter(|it| it.is_alive());
        let mut chain: Vec<Arc<Self>> = Vec::new();
        while let Some(next) = awaited(chain.last().map_or(self, |last| last))
            && !chain.iter().any(|seen| seen.pid == next.pid)
        {
            chain.push(next);
        }
        chain
    }

    /// IPC-3: refuses a call that would close a wait cycle. The caller has already recorded its
    /// wait, so of two that race, one sees the other.
    fn refuse_cycle(&self, waiter: &mut Option<Waiter>) -> Result<(), Error> {
        let Some(Waiter(caller, _)) = waiter else { return Ok(()) };
        let _alone = self.supervisor.lock_cycle_check();
        let chain = caller.wait_chain();
        if chain.last().is_none_or(|last| last.pid != caller.pid) {
            return Ok(());
        }
        let names: Vec<_> =
            [&*caller].into_iter().chain(&chain).map(|it| it.subject.to_string()).collect();
        *waiter = None;
        Err(ErrorKind::WouldDeadlock.because(format!(
            "this call would close the wait cycle {}; call back with a one-way call",
            names.join(" -> ")
        )))
    }
}

/// Tells the caller of a queued call that it never began, if it is dropped before it does.
struct Unbegun<T> {
    sender: Option<oneshot::Sender<Result<T, Error>>>,
    callee: Arc<Process>,
}

impl<T> Unbegun<T> {
    fn begin(mut self) -> oneshot::Sender<Result<T, Error>> {
        self.sender.take().expect("only this takes it")
    }
}

impl<T> Drop for Unbegun<T> {
    fn drop(&mut self) {
        if let Some(sender) = self.sender.take() {
            let _ = sender.send(Err(mark_not_begun(self.callee.dead_object(), true)));
        }
    }
}

type Returned<T> = wasmtime::Result<(Program, Result<T, Error>)>;

async fn run<W: Work>(work: W, mut program: Program, origin: Origin) -> Returned<W::Output> {
    match work.run(&mut program, origin).await {
        Ok(reply) => {
            program.finish_work();
            if W::IS_CALL {
                program.process().note_answer();
            }
            // A native service may pass on the error of a call of its own.
            Ok((program, reply.map_err(|error| mark_not_begun(error, false))))
        }
        Err(trap) => Err(program.explain(trap)),
    }
}

fn then_send<T: Send + 'static>(
    running: impl Future<Output = Returned<T>> + Send + 'static,
    sender: oneshot::Sender<Result<T, Error>>,
) -> Running {
    Box::pin(async move {
        let (program, reply) = running.await?;
        Ok((program, Box::new(|| drop(sender.send(reply))) as Delivery))
    })
}

/// No waker is needed: whoever adopts the future polls it again.
fn poll_once<T>(
    future: Pin<&mut impl Future<Output = wasmtime::Result<T>>>,
) -> Poll<wasmtime::Result<T>> {
    catch_unwind(AssertUnwindSafe(|| future.poll(&mut Context::from_waker(Waker::noop()))))
        .unwrap_or_else(|panic| Poll::Ready(Err(Crash::from_panic(&*panic))))
}
