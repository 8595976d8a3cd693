//! The service `Main`, its timers and its worker.

use std::time::Duration;

use hostel_guest::prelude::*;
use hostel_guest::{Value, process};

use crate::greeter;

#[derive(Default)]
pub(crate) struct Main;

impl Service for Main {
    fn on_start_command(&mut self, cx: &Context<Self>, start: Start) -> StartResult {
        let flags = start.flags.bits();
        let note = if start.intent.is_some() { "" } else { " without intent" };
        log::info!("start {} flags={flags}{note}", start.id);
        match start.intent {
            Some(intent) if intent.action.as_deref() == Some("keep") => {
                return StartResult::RedeliverIntent;
            }
            Some(intent) => act(cx, &intent).expect("the host refused"),
            None => {}
        }
        StartResult::Sticky
    }

    fn on_bind(&mut self, _: &Context<Self>, _: Intent) -> Option<Binder> {
        Some(Binder::new(greeter::Bytes))
    }

    fn dump(&mut self, cx: &Context<Self>, args: &[String]) -> String {
        let start_id: u32 = args[0].parse().expect("a start id");
        cx.stop_self_result(start_id.into()).to_string()
    }
}

fn act(cx: &Context<Main>, intent: &Intent) -> Result<()> {
    match intent.action.as_deref().unwrap_or_default() {
        "relay" => drop(cx.start_service(with_every_extra(Intent::local("Main")))?),
        "show" => {
            let keys = ["yes", "count", "ratio", "word", "raw", "names"];
            log::info!("extras {}", keys.map(|key| show(intent.extras.get(key))).join(" "));
        }
        "setting" => {
            log::info!("colour is {}", process::setting("colour").as_deref().unwrap_or("unset"));
            println!("printed");
        }
        "foreground" => {
            let notification = Notification::new("work", "Working").with_text("Half way");
            cx.start_foreground(7, notification.with_progress(1, 2))?;
        }
        "background" => cx.stop_foreground(StopForegroundFlags::REMOVE)?,
        "timers" => {
            cx.post_delayed(Duration::from_secs(1), |_, _| log::info!("tick"))?;
            cx.post_delayed(Duration::from_secs(10), |_, _| log::info!("late"))?;
            let third = cx.post_delayed(Duration::from_secs(2), |_, _| panic!("not cancelled"))?;
            log::info!("cancelled {}", third.cancel());
        }
        action @ ("work" | "cancel") => {
            let worker = cx
                .worker::<CountLetters>(intent.clone())
                .on_progress(|_, _, progress| log::info!("progress {}", show(progress.get("done"))))
                .spawn(|_, _, outcome| match outcome {
                    Ok(result) => log::info!("finished {}", show(result.get("letters"))),
                    Err(error) => log::info!("failed {}", error.kind),
                })?;
            if action == "cancel" {
                log::info!("cancelled {}", worker.cancel());
            }
        }
        "crash" => panic!("deliberate failure"),
        _ => {}
    }
    Ok(())
}

fn with_every_extra(intent: Intent) -> Intent {
    intent
        .with_action("show")
        .with_extra("yes", true)
        .with_extra("count", -3)
        .with_extra("ratio", 0.5)
        .with_extra("word", "héllo")
        .with_extra("raw", vec![1_u8, 2])
        .with_extra("names", vec!["a".to_owned(), "b".to_owned()])
}

pub(crate) fn show(value: Option<&Value>) -> String {
    match value {
        Some(Value::Boolean(value)) => value.to_string(),
        Some(Value::Integer(value)) => value.to_string(),
        Some(Value::Real(value)) => value.to_string(),
        Some(Value::Text(text)) => text.clone(),
        Some(Value::Bytes(bytes)) => bytes.iter().map(u8::to_string).collect::<Vec<_>>().join(","),
        Some(Value::Texts(texts)) => texts.join(","),
        _ => "missing".into(),
    }
}

pub(crate) struct CountLetters;

impl Worker for CountLetters {
    fn run(worker: &WorkerContext, input: Intent) -> Result<Bundle> {
        let letters = input.extras.text("text").unwrap_or_default().len() as u32;
        if letters == 0 {
            return Err(Error::new(ErrorKind::InvalidArgument, "nothing to count"));
        }
        for done in 1..=letters {
            worker.report_progress(Bundle::new().with("done", done))?;
        }
        Ok(Bundle::new().with("letters", letters))
    }
}
