//! Registered receivers: closures that listen while their component lives.

use std::rc::Rc;

use crate::callbacks::Callbacks;
use crate::host::broadcasts as host;
use crate::host::types::ContextId;
use crate::{Context, Delivery, Error, ErrorKind, Result};

/// Which broadcasts a registered receiver gets. They match as for a manifest's `intent-filter`.
#[derive(Clone, Debug)]
#[must_use]
pub struct IntentFilter {
    filter: host::Filter,
    permission: Option<String>,
}

impl IntentFilter {
    /// A filter for any of these actions.
    pub fn new(actions: impl IntoIterator<Item: Into<String>>) -> Self {
        let filter = host::Filter {
            actions: actions.into_iter().map(Into::into).collect(),
            categories: Vec::new(),
            schemes: Vec::new(),
            mime_types: Vec::new(),
            priority: 0,
        };
        Self { filter, permission: None }
    }

    /// Adds a category. An intent matches only if all of its own are listed.
    pub fn with_category(mut self, category: impl Into<String>) -> Self {
        self.filter.categories.push(category.into());
        self
    }

    /// Adds a scheme that the intent's URI may have, such as `package`.
    pub fn with_scheme(mut self, scheme: impl Into<String>) -> Self {
        self.filter.schemes.push(scheme.into());
        self
    }

    /// Adds a MIME type that the intent may have, such as `text/*`.
    pub fn with_mime_type(mut self, mime_type: impl Into<String>) -> Self {
        self.filter.mime_types.push(mime_type.into());
        self
    }

    /// Sets the priority, which is 0 by default. The highest is first to get an ordered broadcast.
    pub fn with_priority(mut self, priority: i32) -> Self {
        self.filter.priority = priority;
        self
    }

    /// Admits only the system and the senders that hold `permission`. Without one, any app may send.
    pub fn with_permission(self, permission: impl Into<String>) -> Self {
        Self { permission: Some(permission.into()), ..self }
    }

    fn register(&self, context: ContextId, receiver: u64) -> Result<()> {
        host::register(context, receiver, &self.filter, self.permission.as_deref())
    }
}

impl<C: 'static> Context<C> {
    /// Runs `f` for each broadcast that matches `filter`. It does not keep the process alive.
    ///
    /// Fails with [`ErrorKind::IllegalState`] in a manifest receiver.
    pub fn register_receiver(
        &self,
        filter: IntentFilter,
        f: impl Fn(&mut C, &Self, Delivery) + 'static,
    ) -> Result<Registration> {
        self.ensure_alive()?;
        super::forget_at_end();
        let (cx, context) = (self.clone(), self.id());
        let receiver = Rc::new(move |delivery| cx.enter(|this, cx| f(this, cx, delivery)));
        let request = |token| filter.register(context, token);
        let token = RECEIVERS.with(|receivers| receivers.register(context, receiver, request))?;
        Ok(Registration { context, token })
    }
}

/// Names a registered receiver. It lasts until [`unregister`](Self::unregister), or else until its
/// component ends, which the host logs as a leak.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Registration {
    context: ContextId,
    token: u64,
}

impl Registration {
    /// Has the receiver get what matches `filter` too. A broadcast that matches twice comes once.
    ///
    /// Fails with [`ErrorKind::NotRegistered`] if it has ended.
    pub fn add_filter(self, filter: IntentFilter) -> Result<()> {
        RECEIVERS.with(|receivers| receivers.get(self.token)).ok_or_else(not_registered)?;
        filter.register(self.context, self.token)
    }

    /// Removes the receiver, and finishes its deliveries. Its closure does not run again.
    ///
    /// Fails with [`ErrorKind::NotRegistered`] if it has ended.
    pub fn unregister(self) -> Result<()> {
        RECEIVERS.with(|receivers| receivers.take(self.token)).ok_or_else(not_registered)?;
        host::unregister(self.context, self.token)
    }
}

fn not_registered() -> Error {
    let message = "the receiver was unregistered, or its component has ended; register a new one";
    Error::new(ErrorKind::NotRegistered, message)
}

thread_local! {
    static RECEIVERS: Callbacks<Rc<dyn Fn(Delivery)>> = const { Callbacks::new() };
}

pub(crate) fn deliver(token: u64, delivery: Delivery) {
    if let Some(receiver) = RECEIVERS.with(|receivers| receivers.get(token)) {
        receiver(delivery);
    }
}

pub(super) fn forget(ended: ContextId) {
    RECEIVERS.with(|receivers| receivers.forget(ended));
}
