//! Tasks, time and wakers.

use std::time::{Duration, Instant};

use futures::channel::oneshot;
use futures::future::{self, join_all};
use futures::stream::{FuturesUnordered, StreamExt};
use hostel_guest::prelude::*;
use hostel_guest::task::{self, Sleep, sleep, timeout};
use hostel_guest::wasip2::clocks::monotonic_clock;

use crate::Main;

const SECOND: Duration = Duration::from_secs(1);

pub(crate) async fn run(cx: Option<Context<Main>>, check: &[&str]) -> Result<String> {
    let cx = || cx.clone().expect("this check needs a task");
    let began = Instant::now();
    let outcome = match check {
        ["sleep", seconds] => {
            let _guard = Guard;
            sleep(Duration::from_secs(seconds.parse().map_err(Error::other)?)).await;
            "woke".into()
        }
        ["forever"] => timeout(2 * SECOND, sleep(Duration::MAX)).await.map(|()| "woke".into())?,
        ["in-time"] => timeout(2 * SECOND, sleep(SECOND)).await.map(|()| "woke".into())?,
        ["pollable"] => {
            task::ready(monotonic_clock::subscribe_duration(3_000_000_000)).await;
            "ready".into()
        }
        ["order"] => {
            let nap = |seconds| async move {
                let nap: Sleep = sleep(seconds * SECOND);
                nap.await;
                seconds
            };
            let naps: FuturesUnordered<_> = [3, 1, 2].into_iter().map(nap).collect();
            format!("{:?}", naps.collect::<Vec<_>>().await)
        }
        ["tick"] => loop {
            sleep(SECOND).await;
            cx().with(|this, _| this.count += 1)?;
        },
        ["crowd"] => crowd(&cx()).await?.to_string(),
        ["handles"] => handles(&cx()).await,
        ["unawaited"] => {
            cx().spawn::<()>(async |_| Err(Error::other("nobody asked")));
            "spawned".into()
        }
        ["inboxes"] => Inboxes::receive(&cx()).await?,
        ["busy", how] => busy(&cx(), how).await?,
        ["too-late"] => {
            let ended = crate::LAST_ENDED.take().expect("a service has ended");
            let task = ended.spawn(async |_| Ok("ran".into()));
            assert!(task.is_finished());
            task.await?
        }
        ["stuck"] => future::pending().await,
        _ => panic!("there is no check {check:?}"),
    };
    Ok(format!("{outcome} after {}s", began.elapsed().as_secs()))
}

struct Guard;

impl Drop for Guard {
    fn drop(&mut self) {
        log::info!("dropped");
    }
}

/// More sleepers than a process may have timers.
async fn crowd(cx: &Context<Main>) -> Result<u64> {
    let spawn = |number| {
        cx.spawn(async move |_| {
            sleep(Duration::from_millis(1 + number % 1000)).await;
            Ok(number)
        })
    };
    join_all((1..=5000).map(spawn)).await.into_iter().sum()
}

async fn handles(cx: &Context<Main>) -> String {
    let value = cx.spawn(async |cx| cx.with(|_, cx| cx.name().to_owned()));
    let failed = cx.spawn::<()>(async |_| Err(Error::service_specific(7, "no")));
    let aborted = cx.spawn(async |_| future::pending::<Result<()>>().await);
    task::yield_now().await;
    let aborts = [aborted.abort(), aborted.abort(), value.abort()];
    let (value, failed, aborted) = futures::join!(value, failed, aborted);
    format!("{aborts:?} {value:?} {} {}", failed.unwrap_err(), aborted.unwrap_err().kind)
}

/// Is ready all the time, until a call has come.
async fn busy(cx: &Context<Main>, how: &str) -> Result<String> {
    let (sender, mut receiver) = oneshot::channel();
    cx.with(|this, _| this.inboxes.oneshot = Some(sender))?;
    // Holds the thread for a moment, so that the scenario can queue its call.
    task::block_on(sleep(SECOND));
    while receiver.try_recv() == Ok(None) {
        match how {
            "yielding" => task::yield_now().await,
            _ => sleep(Duration::ZERO).await,
        }
    }
    Ok("was called".into())
}

/// The channels of three crates, which a call sends on.
#[derive(Default)]
pub(crate) struct Inboxes {
    oneshot: Option<oneshot::Sender<String>>,
    async_channel: Option<async_channel::Sender<String>>,
    tokio: Option<tokio::sync::mpsc::UnboundedSender<String>>,
}

impl Inboxes {
    async fn receive(cx: &Context<Main>) -> Result<String> {
        let (first, second) = (oneshot::channel(), async_channel::bounded(1));
        let mut third = tokio::sync::mpsc::unbounded_channel();
        let senders =
            Self { oneshot: Some(first.0), async_channel: Some(second.0), tokio: Some(third.0) };
        cx.with(|this, _| this.inboxes = senders)?;
        let first = first.1.await.map_err(Error::other)?;
        let second = second.1.recv().await.map_err(Error::other)?;
        Ok(format!("{first} {second} {:?}", third.1.recv().await))
    }

    /// Sends on the first channel that has not been used.
    pub(crate) fn deliver(&mut self, text: &str) -> Result<()> {
        if let Some(sender) = self.oneshot.take() {
            sender.send(text.into()).map_err(Error::other)
        } else if let Some(sender) = self.async_channel.take() {
            sender.try_send(text.into()).map_err(Error::other)
        } else {
            self.tokio.take().expect("a task listens").send(text.into()).map_err(Error::other)
        }
    }
}
