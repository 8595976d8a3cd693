//! The actions that send broadcasts, listen for them and answer them.

use std::collections::BTreeMap;

use hostel_guest::{
    Broadcast, BroadcastResult, Context, Delivery, ErrorKind, IntentFilter, Registration,
    send_broadcast,
};

use crate::actor::Puppet;
use crate::script::{Failure, Outcome, ok, says};
use crate::words::{Words, expected, number};

pub(crate) fn send<C: Puppet>(cx: &Context<C>, words: &mut Words<'_>) -> Outcome {
    let (intent, options) = words.intent_and_rest()?;
    let mut broadcast = Broadcast::new(intent);
    let mut initial = BroadcastResult::default();
    let mut is_ordered = false;
    for option in options {
        match option.split_once('=') {
            Some(("permission", permission)) => broadcast = broadcast.with_permission(permission),
            Some(("result", code)) => initial.code = number(code)?,
            Some(("result-data", text)) => initial.text = Some(text.into()),
            None if option == "foreground" => broadcast = broadcast.foreground(),
            None if option == "ordered" => is_ordered = true,
            _ => return Err(expected("an option of a broadcast", option).into()),
        }
    }
    if !is_ordered {
        return ok(send_broadcast(broadcast));
    }
    ok(cx.send_ordered_broadcast(broadcast, initial, |this, cx, _| {
        this.actor(cx).on("on-broadcast-result");
    }))
}

/// What a receiver of either kind does with a delivery.
pub(crate) fn receive<C: Puppet>(this: &mut C, cx: &Context<C>, delivery: Delivery) {
    this.names().borrow_mut().listening.latest = Some(delivery);
    this.actor(cx).on("on-receive");
}

/// One component's registered receivers, and the latest delivery to it.
#[derive(Default)]
pub(crate) struct Listening {
    receivers: BTreeMap<String, Registration>,
    latest: Option<Delivery>,
}

impl Listening {
    pub(crate) fn register<C: Puppet>(
        &mut self,
        cx: &Context<C>,
        words: &mut Words<'_>,
    ) -> Outcome {
        let name = words.word("a receiver's name")?;
        let mut filter = IntentFilter::new([words.word("an action")?]);
        while let Some(option) = words.optional() {
            filter = match option.split_once('=') {
                Some(("priority", priority)) => filter.with_priority(number(priority)?),
                Some(("permission", permission)) => filter.with_permission(permission),
                _ => return Err(expected("priority=N or permission=P", option).into()),
            };
        }
        match self.receivers.get(name) {
            Some(receiver) => receiver.add_filter(filter)?,
            None => _ = self.receivers.insert(name.into(), cx.register_receiver(filter, receive)?),
        }
        says("ok")
    }

    pub(crate) fn unregister(&mut self, words: &mut Words<'_>) -> Outcome {
        let receiver = self.receivers.remove(words.word("a receiver's name")?);
        ok(receiver.ok_or(Failure::Refused(ErrorKind::NotRegistered))?.unregister())
    }

    pub(crate) fn set_result(&self, words: &mut Words<'_>) -> Outcome {
        let code = words.number()?;
        let text = (!words.is_empty()).then(|| words.text().into());
        let delivery = self.latest()?;
        ok(delivery.set_result(BroadcastResult { code, text, ..delivery.result.clone() }))
    }

    pub(crate) fn on_latest(&self, act: fn(&Delivery)) -> Outcome {
        act(self.latest()?);
        says("ok")
    }

    fn latest(&self) -> Result<&Delivery, Failure> {
        self.latest.as_ref().ok_or(Failure::Refused(ErrorKind::IllegalState))
    }
}
