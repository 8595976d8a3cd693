//! From the names in the manifest to the types in the app.

use std::any::type_name;
use std::cell::Cell;
use std::fmt::Display;
use std::rc::Rc;

use crate::activity::LiveActivity;
use crate::broadcast::receiver::LiveReceiver;
use crate::host::types::ContextId;
use crate::jobs::Run;
use crate::jobs::function::{Body, Runner};
use crate::service::LiveService;
use crate::{
    Activity, Application, Bundle, Context, Error, ErrorKind, Intent, Receiver, Result, Service,
    Worker, WorkerContext, process,
};

/// Registers the app's components and workers, and exports them to the host. Use it once.
///
/// Every key is optional, but they come in this order. A type stands for the component of the same
/// name in `hostel.toml`, or for the one that `as` names. So does a [job's function](crate::jobs),
/// for a service.
///
/// ```
/// # use hostel_guest::prelude::*;
/// # #[derive(Default)] struct App; impl Application for App {}
/// # #[derive(Default)] struct Player; impl Service for Player {}
/// # #[derive(Default)] struct Home; impl Activity for Home {}
/// # use hostel_guest::{Delivery, Receiver, jobs::Run};
/// # #[derive(Default)] struct Boot;
/// # impl Receiver for Boot { fn on_receive(&mut self, _: &Context<Self>, _: Delivery) {} }
/// # fn scan(_: Run) -> Result<()> { Ok(()) }
/// # struct Decode;
/// # impl Worker for Decode { fn run(_: &WorkerContext, i: Intent) -> Result<Bundle> { Ok(i.extras) } }
/// hostel_guest::app! {
///     application: App,
///     services: [Player, Player as "Preview"],
///     activities: [Home],
///     receivers: [Boot],
///     jobs: [scan as "Scan"],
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
        $(receivers: [$($receiver:ty $(as $receiver_name:literal)?),* $(,)?] $(,)?)?
        $(jobs: [$($job:path $(as $job_name:literal)?),* $(,)?] $(,)?)?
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
                            $($($crate::__private::Entry::receiver::<$receiver>(
                                $crate::app!(@name $receiver $(, $receiver_name)?)
                            ),)*)?
                            $($($crate::__private::Entry::job(
                                $crate::app!(@name $job $(, $job_name)?),
                                || $crate::__private::IntoJobFunction::into_job_function($job),
                            ),)*)?
                        ],
                        &[$($($crate::__private::WorkerEntry::of::<$worker>()),*)?],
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
    workers: &'static [WorkerEntry],
}

/// One registered service, activity or receiver.
pub struct Entry {
    /// Its name, or the path of a type that ends in its name.
    path: &'static str,
    kind: Kind,
    /// What the service runs, if it is listed under `jobs`.
    function: Option<fn() -> JobFunction>,
}

enum Kind {
    Service(fn(ContextId, String) -> Rc<dyn LiveService>, Option<WorkerEntry>),
    Activity(fn(ContextId, String) -> Rc<dyn LiveActivity>),
    Receiver(fn(ContextId, String) -> Rc<dyn LiveReceiver>),
}

impl Entry {
    /// The service `S`.
    pub const fn service<S: Service>(path: &'static str) -> Self {
        let kind =
            Kind::Service(|id, name| Rc::new(Context::new(id, name, S::default())), S::WORKER);
        Self { path, kind, function: None }
    }

    /// The activity `A`.
    pub const fn activity<A: Activity>(path: &'static str) -> Self {
        let kind = Kind::Activity(|id, name| Rc::new(Context::new(id, name, A::default())));
        Self { path, kind, function: None }
    }

    /// The receiver `R`.
    pub const fn receiver<R: Receiver>(path: &'static str) -> Self {
        let kind = Kind::Receiver(|id, name| Rc::new(Context::new(id, name, R::default())));
        Self { path, kind, function: None }
    }

    /// A service that runs `function` for each run of its jobs.
    pub const fn job(path: &'static str, function: fn() -> JobFunction) -> Self {
        Self { function: Some(function), ..Self::service::<Runner>(path) }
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
    pub const fn new<A: Application>(
        components: &'static [Entry],
        workers: &'static [WorkerEntry],
    ) -> Self {
        Self { create_application: crate::application::create::<A>, components, workers }
    }

    /// Readies this instance, be it a main thread or a worker.
    pub(crate) fn install(&'static self) {
        process::init();
        INSTALLED.set(self);
    }

    pub(crate) fn new_service(&self, id: ContextId, name: String) -> Rc<dyn LiveService> {
        match self.kind(&name) {
            Some(Kind::Service(new, _)) => new(id, name),
            _ => unregistered("service", "services", &name),
        }
    }

    pub(crate) fn new_activity(&self, id: ContextId, name: String) -> Rc<dyn LiveActivity> {
        match self.kind(&name) {
            Some(Kind::Activity(new)) => new(id, name),
            _ => unregistered("activity", "activities", &name),
        }
    }

    pub(crate) fn new_receiver(&self, id: ContextId, name: String) -> Rc<dyn LiveReceiver> {
        match self.kind(&name) {
            Some(Kind::Receiver(new)) => new(id, name),
            _ => unregistered("receiver", "receivers", &name),
        }
    }

    fn kind(&self, name: &str) -> Option<&Kind> {
        self.find(name).map(|entry| &entry.kind)
    }

    fn find(&self, name: &str) -> Option<&Entry> {
        self.components.iter().find(|entry| entry.name() == name)
    }
}

fn unregistered(kind: &str, key: &str, name: &str) -> ! {
    process::crash(&format!(
        "hostel.toml declares the {kind} `{name}`, but the code does not register it; add \
         `{key}: [{name}]` to `hostel_guest::app!`"
    ))
}

pub(crate) fn worker(name: &str) -> Result<WorkerEntry> {
    let registry = INSTALLED.get();
    let of_services = registry.components.iter().filter_map(|entry| match entry.kind {
        Kind::Service(_, worker) => worker,
        Kind::Activity(_) | Kind::Receiver(_) => None,
    });
    let mut workers = registry.workers.iter().copied().chain(of_services);
    workers.find(|worker| (worker.name)() == name).ok_or_else(|| {
        let message =
            format!("`{name}` is not among the `workers` in `hostel_guest::app!`; add it");
        Error::new(ErrorKind::NotFound, message)
    })
}

pub(crate) fn job_function(service: &str) -> Option<JobFunction> {
    Some(INSTALLED.get().find(service)?.function?())
}

/// What a worker can run, under a name that is the same in every instance of the app.
#[derive(Clone, Copy)]
pub struct WorkerEntry {
    name: fn() -> &'static str,
    pub(crate) run: fn(&WorkerContext, Intent) -> Result<Bundle>,
}

impl WorkerEntry {
    /// The worker `W`.
    pub const fn of<W: Worker>() -> Self {
        Self { name: type_name::<W>, run: W::run }
    }
}

/// A function that is listed under `jobs`.
pub struct JobFunction(pub(crate) Body);

/// What may be listed under `jobs`. `Shape` only keeps the two implementations apart.
#[diagnostic::on_unimplemented(
    message = "a job is an `fn(Run) -> Result<(), E>`, `async` or not, where `E: Display`"
)]
pub trait IntoJobFunction<Shape> {
    /// Hides the function's types.
    fn into_job_function(self) -> JobFunction;
}

impl<F, E: Display> IntoJobFunction<(E,)> for F
where
    F: FnOnce(Run) -> Result<(), E> + 'static,
{
    fn into_job_function(self) -> JobFunction {
        JobFunction(Body::blocking(self))
    }
}

impl<F, Waiting, E: Display> IntoJobFunction<(Waiting, E)> for F
where
    F: FnOnce(Run) -> Waiting + 'static,
    Waiting: Future<Output = Result<(), E>>,
{
    fn into_job_function(self) -> JobFunction {
        JobFunction(Body::waiting(async move |run| self(run).await))
    }
}
