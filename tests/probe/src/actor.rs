//! The actions that run in the context of a component.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use hostel_guest::prelude::*;
use hostel_guest::{Delivery, ResultCode, Timer, WorkerHandle, process, query_intent_services};

use crate::broadcasts::{self, Listening};
use crate::jobs::{self, Runs};
use crate::plain::{self, Work};
use crate::script::{self, Failure, Outcome, SILENT, ok, says};
use crate::words::{self, Malformed, Words, expected};

/// The code of every call that the probe makes.
const CODE: u32 = 1;

/// A component that can be told anything. It is the host that refuses `finish` in a service.
pub(crate) trait Puppet: Service + Activity + ServiceConnection {
    fn names(&self) -> &Rc<RefCell<Names>>;

    fn actor(&self, cx: &Context<Self>) -> Actor<Self> {
        Actor { cx: cx.clone(), names: Rc::clone(self.names()) }
    }
}

/// What one component's actions have given names to.
#[derive(Default)]
pub(crate) struct Names {
    connections: BTreeMap<String, Connection>,
    /// The last binder that each connection received, dead or alive.
    binders: BTreeMap<String, Binder>,
    timers: BTreeMap<String, Timer>,
    workers: BTreeMap<String, WorkerHandle>,
    pub(crate) runs: Runs,
    pub(crate) listening: Listening,
}

/// What a script said that its callback should return.
#[derive(Default)]
pub(crate) struct Answer {
    pub(crate) value: Option<String>,
    pub(crate) reply: String,
    failure: Option<ErrorKind>,
}

/// Runs actions for one component. It does not borrow the component, so a service can be told to
/// call its own binder, to any depth.
pub(crate) struct Actor<C> {
    cx: Context<C>,
    names: Rc<RefCell<Names>>,
}

impl<C: Puppet> BinderObject for Actor<C> {
    fn on_transact(&self, call: Call) -> Result<Parcel> {
        if let Some(binder) = call.request.binders.first() {
            self.names.borrow_mut().binders.insert("caller".into(), binder.clone());
        }
        let is_padding = call.request.data.first() == Some(&0);
        let script = if is_padding { "" } else { call.request.text()? };
        let answer = self.run(script, Some(&call));
        match answer.failure {
            Some(kind) => Err(Error::new(kind, "the probe was told to fail")),
            None => Ok(answer.reply.into()),
        }
    }
}

impl<C: Puppet> Actor<C> {
    /// Runs the setting `Component.callback`.
    pub(crate) fn on(&self, callback: &str) -> Answer {
        let script = process::setting(&format!("{}.{callback}", self.cx.name()));
        self.run(&script.unwrap_or_default(), None)
    }

    pub(crate) fn dump(&self, args: &[String]) -> String {
        self.on("dump").reply + &self.run(&args.join(" "), None).reply
    }

    pub(crate) fn new_binder(&self) -> Binder {
        Binder::new(Self { cx: self.cx.clone(), names: Rc::clone(&self.names) })
    }

    pub(crate) fn held(&self, name: &str) -> Option<Binder> {
        self.names.borrow().binders.get(name).cloned()
    }

    pub(crate) fn hold(&self, connection: Connection, binder: Binder) {
        let Names { connections, binders, .. } = &mut *self.names.borrow_mut();
        if let Some((name, _)) = connections.iter().find(|(_, known)| **known == connection) {
            binders.insert(name.clone(), binder);
        }
    }

    fn run(&self, script: &str, call: Option<&Call>) -> Answer {
        let mut answer = Answer::default();
        script::run(script, &mut |verb, words| {
            match verb {
                "return" => answer.value = Some(words.word("a value")?.into()),
                "reply" => answer.reply = words.text().into(),
                "fail" => {
                    let name = words.word("an error kind")?;
                    let kind = ErrorKind::from_name(name);
                    answer.failure = Some(kind.ok_or_else(|| expected("an error kind", name))?);
                }
                "whoami" => log::info!(
                    "whoami uid={} calling-uid={} calling-package={} one-way={}",
                    process::uid(),
                    Binder::calling_uid(),
                    Binder::calling_package(),
                    call.is_some_and(Call::is_one_way),
                ),
                _ => return self.perform(verb, words),
            }
            SILENT
        });
        answer
    }

    fn perform(&self, verb: &str, words: &mut Words<'_>) -> Outcome {
        let cx = &self.cx;
        match verb {
            "start-service" => ok(cx.start_service(words.intent()?)),
            "start-foreground-service" => ok(cx.start_foreground_service(words.intent()?)),
            "stop-service" => says(cx.stop_service(words.intent()?)?),
            "bind" => {
                let connection = self.connection(words)?;
                let (intent, flags) = words.intent_and_bind_flags()?;
                says(connection.bind(intent, flags)?)
            }
            "unbind" => ok(self.connection(words)?.unbind()),
            "query-services" => {
                let services = query_intent_services(words.intent()?)?;
                let names: Vec<_> = services.iter().map(ToString::to_string).collect();
                says(if names.is_empty() { "none".into() } else { names.join(",") })
            }

            "schedule" => jobs::schedule(words),
            "enqueue" => jobs::enqueue(words),
            "cancel-job" => jobs::cancel(words),
            "job-finished" => self.names.borrow_mut().runs.finish(words),
            "dequeue" => self.names.borrow_mut().runs.dequeue(words),
            "complete" => self.names.borrow_mut().runs.complete(words),

            "broadcast" => broadcasts::send(cx, words),
            "register" => self.names.borrow_mut().listening.register(cx, words),
            "unregister" => self.names.borrow_mut().listening.unregister(words),
            "set-broadcast-result" => self.names.borrow().listening.set_result(words),
            "abort-broadcast" => self.names.borrow().listening.on_latest(Delivery::abort),
            "go-async" => self.names.borrow().listening.on_latest(Delivery::go_async),
            "finish-broadcast" => self.names.borrow().listening.on_latest(Delivery::finish),

            "stop-self" => {
                let id: i64 = if words.is_empty() { -1 } else { words.number()? };
                says(match u32::try_from(id) {
                    Ok(id) => cx.stop_self_result(id.into()),
                    Err(_) => cx.stop_self(),
                })
            }
            "start-foreground" => {
                let id = words.number()?;
                let channel = words.optional().unwrap_or("probe");
                ok(cx.start_foreground(id, Notification::new(channel, cx.name())))
            }
            "stop-foreground" => ok(cx.stop_foreground(words.stop_foreground_flags()?)),

            "start-activity" => ok(match words.intent_and_request()? {
                (intent, Some(request)) => cx.start_activity_for_result(intent, request),
                (intent, None) => cx.start_activity(intent),
            }),
            "set-result" => ok(cx.set_result(result_code(words)?, None)),
            "finish" => {
                if !words.is_empty() {
                    cx.set_result(result_code(words)?, None)?;
                }
                ok(cx.finish())
            }

            "transact" => replied(self.binder(words)?.transact(CODE, words.actions())),
            "transact-within" => replied(self.binder(words)?.transact_within(
                words.duration()?,
                CODE,
                words.actions(),
            )),
            "transact-large" => ok(self.binder(words)?.transact(CODE, vec![0; words.size()?])),
            "send" => ok(self.binder(words)?.send(CODE, words.actions())),
            "send-large" => ok(self.binder(words)?.send(CODE, vec![0; words.size()?])),
            "callback" => {
                let binder = self.binder(words)?;
                let request = Parcel::from(words.actions()).with_binder(self.new_binder());
                replied(binder.transact(CODE, request))
            }
            "link" => {
                let name = words.word("a connection's name")?.to_owned();
                ok(self
                    .named_binder(&name)?
                    .link_to_death(move || log::info!("binder-died {name}")))
            }

            "post" => self.post(words),
            "work" => self.work(words),
            "cancel" => {
                let name = words.word("a name")?;
                let Names { timers, workers, .. } = &mut *self.names.borrow_mut();
                let timer = timers.remove(name).is_some_and(Timer::cancel);
                let worker = workers.remove(name).is_some_and(WorkerHandle::cancel);
                says(timer || worker)
            }
            _ => plain::perform(verb, words),
        }
    }

    fn connection(&self, words: &mut Words<'_>) -> Result<Connection, Malformed> {
        let name = words.word("a connection's name")?;
        let connections = &mut self.names.borrow_mut().connections;
        Ok(*connections.entry(name.into()).or_insert_with(|| self.cx.new_connection()))
    }

    fn binder(&self, words: &mut Words<'_>) -> Result<Binder, Failure> {
        self.named_binder(words.word("a connection's name")?)
    }

    fn named_binder(&self, name: &str) -> Result<Binder, Failure> {
        self.held(name).ok_or(Failure::Refused(ErrorKind::NotRegistered))
    }

    fn post(&self, words: &mut Words<'_>) -> Outcome {
        let (name, delay, script) = (words.word("a name")?, words.duration()?, words.actions());
        let timer =
            self.cx.post_delayed(delay, move |this, cx| _ = this.actor(cx).run(&script, None))?;
        self.names.borrow_mut().timers.insert(name.into(), timer);
        says("ok")
    }

    fn work(&self, words: &mut Words<'_>) -> Outcome {
        let name = words.word("a name")?;
        let (progressing, finishing) = (name.to_owned(), name.to_owned());
        let worker = self
            .cx
            .worker::<Work>(Intent::default().with_extra("do", words.text()))
            .on_progress(move |_, _, progress| plain::log_progress(&progressing, &progress))
            .spawn(move |_, _, outcome| match outcome {
                Ok(_) => log::info!("finished {finishing}"),
                Err(error) => log::info!("failed {finishing} {}", error.kind),
            })?;
        self.names.borrow_mut().workers.insert(name.into(), worker);
        says("ok")
    }
}

fn replied(reply: Result<Parcel>) -> Outcome {
    let reply = reply?;
    if !reply.data.is_empty() {
        log::info!("reply {}", String::from_utf8_lossy(&reply.data));
    }
    says("ok")
}

fn result_code(words: &mut Words<'_>) -> Result<ResultCode, Malformed> {
    match words.word("a result")? {
        "ok" => Ok(ResultCode::OK),
        "canceled" | "cancelled" => Ok(ResultCode::CANCELED),
        code => words::number(code).map(ResultCode),
    }
}
