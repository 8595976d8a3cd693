//! The activities: `Home`, which is the client, and `Picker`.

use std::collections::BTreeMap;
use std::time::Duration;

use hostel_guest::prelude::*;
use hostel_guest::{ActivityResult, Registration, ResultCode, query_intent_services};

use crate::bindings::test::languages::greeter;
use crate::service::show;
use crate::{CALL_BACK, ECHO, broadcasts, jobs};

#[derive(Default)]
pub(crate) struct Home {
    connection: Option<Connection>,
    providers: BTreeMap<String, Binder>,
    receiver: Option<Registration>,
}

impl ServiceConnection for Home {
    fn on_service_connected(&mut self, _: &Context<Self>, binding: &Binding, binder: Binder) {
        self.providers.insert(binding.service.package.clone(), binder);
    }
}

impl Activity for Home {
    fn on_save_instance_state(&mut self, _: &Context<Self>) -> Bundle {
        Bundle::new().with("page", 7)
    }

    fn on_restore_instance_state(&mut self, _: &Context<Self>, saved: Bundle) {
        log::info!("restored page {}", show(saved.get("page")));
    }

    fn on_activity_result(&mut self, _: &Context<Self>, result: ActivityResult) {
        let action = result.data.and_then(|data| data.action).unwrap_or_default();
        log::info!("result {} {} {action}", result.request, result.code.0);
    }

    fn dump(&mut self, cx: &Context<Self>, args: &[String]) -> String {
        let args: Vec<_> = args.iter().map(String::as_str).collect();
        self.run(cx, &args).unwrap_or_else(|error| match error.code {
            0 => format!("error {}", error.kind),
            code => format!("error {} {code}", error.kind),
        })
    }
}

impl Home {
    fn run(&mut self, cx: &Context<Self>, args: &[&str]) -> Result<String> {
        let connection = *self.connection.get_or_insert_with(|| cx.new_connection());
        let bind = |package, flags| connection.bind(Intent::new(package, "Main"), flags);
        match *args {
            ["bind", package] => return Ok(bind(package, BindFlags::AUTO_CREATE)?.to_string()),
            ["bind-external", package] => _ = bind(package, BindFlags::EXTERNAL_SERVICE)?,
            ["unbind"] => connection.unbind()?,
            ["wait"] => _ = cx.post_delayed(Duration::from_secs(1), |_, _| log::info!("woke"))?,
            ["pick"] => cx.start_activity_for_result(Intent::local("Picker"), 5)?,
            ["transact", package, code, text] => {
                let code = code.parse().map_err(Error::other)?;
                return Ok(self.providers[package].transact(code, text)?.text()?.to_owned());
            }
            ["callback", package] => {
                let request = Parcel::new().with_binder(Binder::new(Listener));
                self.providers[package].transact(CALL_BACK, request)?;
            }
            ["watch", package] => {
                self.providers[package].link_to_death(|| log::info!("provider died"))?;
            }
            ["schedule", service, text] => jobs::schedule(service, text)?,
            ["enqueue", action] => jobs::enqueue(action)?,
            ["plan"] => jobs::plan()?,
            ["jobs"] => return Ok(listed(hostel_guest::jobs::scheduled())),
            ["cancel-job", id] => jobs::cancel(id)?,
            ["send", ref permission @ ..] => broadcasts::send(permission.first().copied())?,
            ["ask", text] => broadcasts::ask(cx, text)?,
            ["register", ref permission @ ..] => {
                self.receiver = Some(broadcasts::register(cx, permission.first().copied())?);
            }
            ["unregister"] => self.receiver.expect("`register` comes first").unregister()?,
            ["query", action] => {
                return query_intent_services(Intent::default().with_action(action)).map(listed);
            }
            [function, package, ref rest @ ..] => {
                return self.providers[package].select(|| call_typed(function, rest.concat()));
            }
            _ => panic!("unknown command {args:?}"),
        }
        Ok("ok".into())
    }
}

fn listed(items: Vec<impl ToString>) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
}

fn call_typed(function: &str, text: String) -> Result<String> {
    match function {
        "greet" => {
            let titles = vec!["Prof".into(), "Dr".into()];
            greeter::greet(&greeter::Person { name: text, titles, age: Some(36) })
        }
        "reverse" => match greeter::reverse(text.as_bytes()) {
            Ok(data) => String::from_utf8(data).map_err(Error::other),
            Err(failure) => Ok(format!("failed: {failure}")),
        },
        "descend" => Ok(greeter::descend(-1, 4_000_000_000, 2.0).to_string()),
        "count" => {
            let counter = greeter::Counter::new(40);
            Ok(format!("{} {}", counter.next()?, counter.next()?))
        }
        _ => greeter::explode().map(|()| "ok".into()),
    }
}

struct Listener;

impl BinderObject for Listener {
    fn on_transact(&self, call: Call) -> Result<Parcel> {
        assert_eq!(call.code, ECHO);
        log::info!("called back with {}", call.request.text()?);
        Ok(Parcel::new())
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        log::info!("listener released");
    }
}

#[derive(Default)]
pub(crate) struct Picker;

impl Activity for Picker {
    fn on_resume(&mut self, cx: &Context<Self>) {
        let data = Intent::default().with_action("picked");
        cx.set_result(ResultCode::OK, Some(data)).and_then(|()| cx.finish()).expect("refused");
    }
}
