//! A host with a bystander, and copies of the unruly guest to give orders to.

use std::collections::HashMap;
use std::pin::pin;
use std::time::Duration;

use hostel::{
    Binder, Connection, DeathReason, Error, ErrorKind, Event, EventKind, Events, Host, HostBuilder,
    InstallOptions, Policy,
};

use crate::support::{app, assert_has, named, wait_for};

/// How long anything may take before a test gives up. The machine may be very busy.
pub(crate) const PATIENCE: Duration = Duration::from_secs(180);

pub(crate) async fn patiently<T>(what: &str, wait: impl Future<Output = T>) -> T {
    let outcome = tokio::time::timeout(PATIENCE, wait).await;
    outcome.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// The defaults with these settings, but with no deadline that a slow machine could miss.
pub(crate) fn policy(settings: &[(&str, &str)]) -> Policy {
    let mut policy = Policy::default();
    (policy.foreground_anr_timeout, policy.launch_timeout) = (2 * PATIENCE, 2 * PATIENCE);
    (policy.background_anr_timeout, policy.idle_after) = (2 * PATIENCE, 2 * PATIENCE);
    policy.restart_base = Duration::from_millis(10);
    for (key, value) in settings {
        policy.set(key, value).unwrap();
    }
    policy
}

pub(crate) async fn order(binder: &Binder, order: &str) -> Result<String, Error> {
    let reply = patiently(order, binder.call(1, order)).await?;
    Ok(String::from_utf8(reply).unwrap())
}

#[track_caller]
pub(crate) fn assert_refused(outcome: Result<String, Error>, kind: ErrorKind, parts: &[&str]) {
    let error = outcome.map(|reply| reply.len()).expect_err("it should have been refused");
    assert_eq!(error.kind(), kind, "{error}");
    assert_has(error.message(), parts);
}

pub(crate) struct Scene {
    pub(crate) host: Host,
    events: Events,
    /// By package. A binder, unlike its connection, would not hide a restart.
    guests: HashMap<String, (Connection, Binder)>,
}

impl Scene {
    /// The unruly guest runs as `bystander`, and under each of `names`.
    pub(crate) async fn new(settings: &[(&str, &str)], names: &[&str]) -> Self {
        Self::build(Host::builder().policy(policy(settings)), names).await
    }

    pub(crate) async fn build(builder: HostBuilder, names: &[&str]) -> Self {
        let events = builder.subscribe();
        let mut scene = Self { host: builder.build().await.unwrap(), events, guests: [].into() };
        for name in ["bystander"].iter().chain(names) {
            scene.add(name, |options| options).await;
        }
        scene
    }

    pub(crate) async fn add(
        &mut self,
        name: &str,
        grant: impl Fn(InstallOptions) -> InstallOptions,
    ) {
        self.host.install_with(app("unruly"), grant(named(name))).await.unwrap();
        self.guests.insert(name.into(), self.connect(&format!("{name}/Main")).await);
    }

    pub(crate) async fn connect(&self, service: &str) -> (Connection, Binder) {
        let connection = self.host.bind(service).unwrap();
        let binder = patiently(service, connection.binder()).await.unwrap();
        (connection, binder)
    }

    pub(crate) fn binder(&self, name: &str) -> Binder {
        self.guests[name].1.clone()
    }

    /// Gives an order, and calls the bystander for as long as it takes.
    pub(crate) async fn order(&self, name: &str, text: &str) -> Result<String, Error> {
        // On a task of its own, since it may run for a while before it first yields.
        let mut outcome = pin!(self.begin(name, text));
        loop {
            self.check_bystander().await;
            if let Ok(outcome) = tokio::time::timeout(Duration::from_millis(5), &mut outcome).await
            {
                self.check_bystander().await;
                return outcome;
            }
        }
    }

    /// Gives an order without waiting for its outcome.
    pub(crate) fn begin(
        &self,
        name: &str,
        text: &str,
    ) -> impl Future<Output = Result<String, Error>> + use<> {
        let (binder, text) = (self.binder(name), text.to_owned());
        let call = tokio::spawn(async move { order(&binder, &text).await });
        async { call.await.unwrap() }
    }

    /// Binds `client` to `service`, and waits until it has the binder.
    pub(crate) async fn introduce(&mut self, client: &str, service: &str) {
        self.order(client, &format!("bind {service}")).await.unwrap();
        self.wait_for(&format!("{client}/Main on-service-connected service={service}/Main")).await;
    }

    pub(crate) async fn check_bystander(&self) {
        assert_eq!(order(&self.binder("bystander"), "ping").await.unwrap(), "pong");
    }

    /// Also checks that the bystander has lived to see it.
    pub(crate) async fn wait_for(&mut self, text: &str) -> Event {
        let event = wait_for(&mut self.events, text).await;
        self.check_bystander().await;
        event
    }

    pub(crate) async fn expect_death(&mut self, name: &str, expected: DeathReason, parts: &[&str]) {
        let event = self.wait_for(&format!("{name} process-death")).await;
        let EventKind::ProcessDeath { reason, cause, .. } = event.kind else { panic!("{event}") };
        assert_eq!(reason, expected, "{cause}");
        assert_has(&cause, parts);
    }

    /// Gives an order that must crash the guest.
    pub(crate) async fn expect_crash(&mut self, name: &str, text: &str, parts: &[&str]) {
        assert_refused(self.order(name, text).await, ErrorKind::DeadObject, &[]);
        self.expect_death(name, DeathReason::Crash, parts).await;
    }
}
