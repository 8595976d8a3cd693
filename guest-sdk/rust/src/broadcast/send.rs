//! The sender's side of a broadcast.

use crate::callbacks::Callbacks;
use crate::host::broadcasts as host;
use crate::host::types::ContextId;
use crate::{BroadcastResult, Context, Intent, Result};

const FOREGROUND: u32 = 1;

/// An intent to broadcast, and how. A bare [`Intent`] will do wherever one is wanted.
///
/// It goes to the receiver that the intent names, to those of the package that it names, or else to
/// those of every package. In that last case it wakes no manifest receiver, as a rule, unless it
/// [requires a permission](Self::with_permission).
#[derive(Clone, Debug)]
#[must_use]
pub struct Broadcast {
    intent: Intent,
    permission: Option<String>,
    flags: u32,
}

impl Broadcast {
    /// A broadcast of `intent`.
    pub fn new(intent: Intent) -> Self {
        Self { intent, permission: None, flags: 0 }
    }

    /// Keeps it from every app that lacks `permission`, this one included.
    pub fn with_permission(self, permission: impl Into<String>) -> Self {
        Self { permission: Some(permission.into()), ..self }
    }

    /// Gives each receiver foreground scheduling, and 10 s in place of 60.
    pub fn foreground(self) -> Self {
        Self { flags: self.flags | FOREGROUND, ..self }
    }
}

impl From<Intent> for Broadcast {
    fn from(intent: Intent) -> Self {
        Self::new(intent)
    }
}

/// Sends a broadcast to all of its receivers at once. It succeeds even if nobody gets it.
pub fn send_broadcast(broadcast: impl Into<Broadcast>) -> Result<()> {
    let Broadcast { intent, permission, flags } = broadcast.into();
    host::send(&intent.into(), permission.as_deref(), flags)
}

impl<C: 'static> Context<C> {
    /// Sends a broadcast to one receiver at a time, highest priority first. `on_result` then gets
    /// what they made of `initial`, even if there was none, unless this component has ended.
    pub fn send_ordered_broadcast(
        &self,
        broadcast: impl Into<Broadcast>,
        initial: BroadcastResult,
        on_result: impl FnOnce(&mut C, &Self, BroadcastResult) + 'static,
    ) -> Result<()> {
        self.ensure_alive()?;
        super::forget_at_end();
        let Broadcast { intent, permission, flags } = broadcast.into();
        let (cx, context) = (self.clone(), self.id());
        let sender = Box::new(move |result| cx.enter(|this, cx| on_result(this, cx, result)));
        let request = |token| {
            let (intent, initial) = (intent.into(), initial.into());
            host::send_ordered(context, token, &intent, permission.as_deref(), flags, &initial)
        };
        SENDERS.with(|senders| senders.register(context, sender, request)).map(drop)
    }
}

thread_local! {
    static SENDERS: Callbacks<Box<dyn FnOnce(BroadcastResult)>> = const { Callbacks::new() };
}

pub(crate) fn ended(token: u64, result: BroadcastResult) {
    if let Some(sender) = SENDERS.with(|senders| senders.take(token)) {
        sender(result);
    }
}

pub(super) fn forget(ended: ContextId) {
    SENDERS.with(|senders| senders.forget(ended));
}
