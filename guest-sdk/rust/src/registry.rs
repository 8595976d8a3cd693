//! From the names in the manifest to the types in the app.

use std::cell::Cell;
use std::rc::Rc;

use crate::activity::LiveActivity;
use crate::host::types::ContextId;
use crate::service::LiveService;
use crate::worker::Job;
use crate::{Activity, Application, Context, Error, ErrorKind, Result, Service, process};

/// Registers the app's components and workers, and exports them to the host. Use it once.
///
/// Every key is optional, but they come in this order. A type stands for the component of the same
/// name in `hostel.toml`, or for the one that `as` names.
///
/// ```
/// # use hostel_guest::prelude::*;
/// # #[derive(Default)] struct App; impl Application for App {}
/// # #[derive(Default)] struct Player; impl Service for Player {}
/// # #[derive(Default)] struct Home; impl Activity for Home {}
/// # struct Decode;
/// # impl Worker for Decode { fn run(_: &WorkerContext, i: Intent) -> Result<Bundle> { Ok(i.extras) } }
/// hostel_guest::app! {
///     application: App,
///     services: [Player, Player as "Preview"],
///     activities: [Home],
///     workers: [Decode],
/// }
/// ```
#[macro_export]
macro_rules! app {
    (application: $application:ty) => { $crate::app! { application: $application, } };
    (
        $(application: $application:ty,)?
        $(services: [$($service:ty $(as $service_name:literal)?),* $(,)?] $(,)?)?
        $(activities: [$($activity:ty $(as $activity_name:literal)?),* $(,)?] $(,)?)?
        $(workers: [$($worker:ty),* $(,)?] $(,)?)?
    ) => {
        const _: () = {
            struct HostelApp;

            impl $crate::__private::App for HostelApp {
                const REGISTRY: &'static $crate::__private::Registry =
                    &$crate::__private::Registry::new::<$crate::app!(@or () $(, $application)?)>(
                        &[
                            $($($crate::__private::Entry::service::<$service>(
                                $crate::app!(@name $service $(, $service_name)?)
                            ),)*)?
                            $($($crate::__private::Entry::activity::<$activity>(
                                $crate::app!(@name $activity $(, $activity_name)?)
                            ),)*)?
                        ],
                        &[$($($crate::__private::Job::of::<$worker>()),*)?],
                    );
            }

            // Native linkers refuse the names of WIT exports.
            #[cfg(target_family = "wasm")]
            type HostelExports = $crate::__private::Exports<HostelApp>;
            #[cfg(target_family = "wasm")]
            $crate::bindings::export_app!(HostelExports with_types_in $crate::bindings);

            _ = <HostelApp as $crate::__private::App>::REGISTRY;
        };
    };
    (@or $default:ty) => { $default };
    (@or $default:ty, $given:ty) => { $given };
    (@name $type:ty) => { stringify!($type) };
    (@name $type:ty, $name:literal) => { $name };
}

/// The type that [`app!`] declares.
pub trait App {
    /// What the app registered.
    const REGISTRY: &'static Registry;
}

/// All that an app registered.
pub struct Registry {
    pub(crate) create_application: fn(),
    components: &'static [Entry],
    jobs: &'static [Job],
}

/// One registered service or activity.
pub struct Entry {
    /// Its name, or the path of a type that ends in its name.
    path: &'static str,
    kind: Kind,
}

enum Kind {
    Service(fn(ContextId, String) -> Rc<dyn LiveService>, Option<Job>),
    Activity(fn(ContextId, String) -> Rc<dyn LiveActivity>),
}

impl Entry {
    /// The service `S`.
    pub const fn service<S: Service>(path: &'static str) -> Self {
        let kind = Kind::Service(|id, name| Rc::new(Context::new(id, name, S::default())), S::JOB);
        Self { path, kind }
    }

    /// The activity `A`.
    pub const fn activity<A: Activity>(path: &'static str) -> Self {
        let kind = Kind::Activity(|id, name| Rc::new(Context::new(id, name, A::default())));
        Self { path, kind }
    }

    fn name(&self) -> &str {
        self.path.rsplit(':').next().unwrap_or_default().trim()
    }
}

thread_local! {
    static INSTALLED: Cell<&'static Registry> =
        const { Cell::new(const { &Registry::new::<()>(&[], &[]) }) };
}

impl Registry {
    /// The registry of an app whose application is an `A`.
    pub const fn new<A: Application>(components: &'static [Entry], jobs: &'static [Job]) -> Self {
        Self { create_application: crate::application::create::<A>, components, jobs }
    }

    /// Readies this instance, be it a main thread or a worker.
    pub(crate) fn install(&'static self) {
        process::init();
        INSTALLED.set(self);
    }

    pub(crate) fn new_service(&self, id: ContextId, name: String) -> Rc<dyn LiveService> {
        match self.find(&name) {
            Some(Kind::Service(new, _)) => new(id, name),
            _ => unregistered("service", "services", &name),
        }
    }

    pub(crate) fn new_activity(&self, id: ContextId, name: String) -> Rc<dyn LiveActivity> {
        match self.find(&name) {
            Some(Kind::Activity(new)) => new(id, name),
            _ => unregistered("activity", "activities", &name),
        }
    }

    fn find(&self, name: &str) -> Option<&Kind> {
        self.components.iter().find(|entry| entry.name() == name).map(|entry| &entry.kind)
    }
}

fn unregistered(kind: &str, key: &str, name: &str) -> ! {
    process::crash(&format!(
        "hostel.toml declares the {kind} `{name}`, but the code does not register it; add \
         `{key}: [{name}]` to `hostel_guest::app!`"
    ))
}

pub(crate) fn job(name: &str) -> Result<Job> {
    let registry = INSTALLED.get();
    let of_services = registry.components.iter().filter_map(|entry| match entry.kind {
        Kind::Service(_, job) => job,
        Kind::Activity(_) => None,
    });
    let mut jobs = registry.jobs.iter().copied().chain(of_services);
    jobs.find(|job| (job.name)() == name).ok_or_else(|| {
        let message =
            format!("`{name}` is not among the `workers` in `hostel_guest::app!`; add it");
        Error::new(ErrorKind::NotFound, message)
    })
}
