//! What a receiver is handed, and how it answers.

use crate::host::broadcasts as host;
use crate::{Bundle, Intent, Result};

/// One broadcast, on its way to one receiver. A clone refers to the same delivery.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Delivery {
    id: u64,
    /// What was sent.
    pub intent: Intent,
    /// The package that sent it, or `system`.
    pub sender: String,
    /// Whether it goes to one receiver at a time, each of which may change the result or abort.
    pub ordered: bool,
    /// As the sender or the last receiver left it. Only [`set_result`](Self::set_result) hands a
    /// change on.
    pub result: BroadcastResult,
}

impl Delivery {
    /// Changes the result of an ordered broadcast. It does nothing to any other, or once the
    /// delivery has finished.
    pub fn set_result(&self, result: BroadcastResult) -> Result<()> {
        host::set_result(self.id, &result.into())
    }

    /// Keeps an ordered broadcast from the receivers after this one.
    pub fn abort(&self) {
        host::abort(self.id);
    }

    /// Has the delivery last until [`finish`](Self::finish), where by default it finishes when the
    /// receiver returns. Call it before that return. The delivery's time limit stays.
    pub fn go_async(&self) {
        host::go_async(self.id);
    }

    /// Finishes the delivery after [`go_async`](Self::go_async).
    pub fn finish(&self) {
        host::finish(self.id);
    }
}

impl From<host::Delivery> for Delivery {
    fn from(delivery: host::Delivery) -> Self {
        Self {
            id: delivery.id,
            intent: delivery.intent.into(),
            sender: delivery.sender,
            ordered: delivery.ordered,
            result: delivery.result.into(),
        }
    }
}

/// What the receivers of an ordered broadcast hand on, each to the next and the last to the sender.
/// They agree among themselves on what it means.
///
/// This is the WIT record `broadcast-result`, which never changes, so it is exhaustive.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BroadcastResult {
    /// A number, such as a count of votes.
    pub code: i32,
    /// A text, such as the reason for a veto.
    pub text: Option<String>,
    /// Anything else.
    pub extras: Bundle,
}

impl From<host::BroadcastResult> for BroadcastResult {
    fn from(result: host::BroadcastResult) -> Self {
        Self { code: result.code, text: result.text, extras: result.extras.into() }
    }
}

impl From<BroadcastResult> for host::BroadcastResult {
    fn from(result: BroadcastResult) -> Self {
        Self { code: result.code, text: result.text, extras: result.extras.into() }
    }
}
