//! The objects behind this process's binders.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use crate::{Call, Context, Error, ErrorKind, Parcel, Result};

/// An object that answers byte calls, for [`Binder::new`](crate::Binder::new).
///
/// It belongs to no component and takes `&self`, so a call from its own process may re-enter it to
/// any depth. For an object that works on a component's state, use [`Context::binder`].
pub trait BinderObject: 'static {
    /// Answers one call. An error goes back to the caller; in a one-way call it is logged.
    fn on_transact(&self, call: Call) -> Result<Parcel> {
        Err(unsupported(&call))
    }
}

pub(crate) fn unsupported(call: &Call) -> Error {
    let message = format!("this binder takes no byte calls, and got one with code {}", call.code);
    Error::new(ErrorKind::Unsupported, message)
}

/// Either kind of object, as binders and the exports see it.
pub(crate) trait Object {
    fn transact(&self, call: Call) -> Result<Parcel>;

    /// A one-way call from this process.
    fn send(self: Rc<Self>, call: Call);

    /// The [`BinderObject`], or the [`Context`] of the component.
    fn target(&self) -> &dyn Any;
}

pub(crate) struct Standalone<O>(pub(crate) O);

impl<O: BinderObject> Object for Standalone<O> {
    fn transact(&self, call: Call) -> Result<Parcel> {
        self.0.on_transact(call)
    }

    fn send(self: Rc<Self>, call: Call) {
        log_failure(self.transact(call));
    }

    fn target(&self) -> &dyn Any {
        &self.0
    }
}

pub(crate) struct OfComponent<C, F> {
    pub(crate) cx: Context<C>,
    pub(crate) on_transact: F,
}

impl<C, F> Object for OfComponent<C, F>
where
    C: 'static,
    F: Fn(&mut C, &Context<C>, Call) -> Result<Parcel> + 'static,
{
    fn transact(&self, call: Call) -> Result<Parcel> {
        self.cx.with(|component, cx| (self.on_transact)(component, cx, call))?
    }

    fn send(self: Rc<Self>, call: Call) {
        let cx = self.cx.clone();
        cx.when_free(move |component, cx| log_failure((self.on_transact)(component, cx, call)));
    }

    fn target(&self) -> &dyn Any {
        &self.cx
    }
}

fn log_failure(outcome: Result<Parcel>) {
    if let Err(error) = outcome {
        log::warn!("a one-way call failed: {error}");
    }
}

/// An object's number is its place in the table, so that a call finds it without a search.
struct Table {
    objects: Vec<Option<Rc<dyn Object>>>,
    vacant: Vec<usize>,
}

thread_local! {
    static TABLE: RefCell<Table> =
        const { RefCell::new(Table { objects: Vec::new(), vacant: Vec::new() }) };
}

pub(crate) fn insert(object: Rc<dyn Object>) -> u64 {
    TABLE.with_borrow_mut(|table| {
        let place = table.vacant.pop().unwrap_or_else(|| {
            table.objects.push(None);
            table.objects.len() - 1
        });
        table.objects[place] = Some(object);
        place as u64
    })
}

#[inline]
pub(crate) fn get(number: u64) -> Option<Rc<dyn Object>> {
    let place = usize::try_from(number).ok()?;
    TABLE.with_borrow(|table| table.objects.get(place)?.clone())
}

/// Returns the object, so that it is dropped when the table is no longer borrowed.
pub(crate) fn release(number: u64) -> Option<Rc<dyn Object>> {
    let place = usize::try_from(number).ok()?;
    TABLE.with_borrow_mut(|table| {
        let object = table.objects.get_mut(place)?.take()?;
        table.vacant.push(place);
        Some(object)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parcel::Route;

    fn call(code: u32) -> Call {
        Call { code, request: Parcel::new(), route: Route::LocalTwoWay }
    }

    /// A component that is a list of the codes that it was called with.
    fn recorder() -> (Context<Vec<u32>>, Rc<dyn Object>) {
        let cx = Context::new(1, "Recorder".into(), Vec::new());
        let on_transact = |codes: &mut Vec<u32>, _: &Context<Vec<u32>>, call: Call| {
            codes.push(call.code);
            Ok(Parcel::new())
        };
        (cx.clone(), Rc::new(OfComponent { cx, on_transact }))
    }

    #[test]
    fn calls_to_an_idle_component_are_direct() {
        let (cx, object) = recorder();
        Rc::clone(&object).send(call(1));
        object.transact(call(2)).unwrap();
        assert_eq!(cx.enter(|codes, _| codes.clone()), [1, 2]);
    }

    #[test]
    fn a_two_way_call_to_the_running_component_would_deadlock() {
        let (cx, object) = recorder();
        let error = cx.enter(|_, _| object.transact(call(1))).unwrap_err();
        assert_eq!(error.kind, ErrorKind::WouldDeadlock);
        assert!(error.message.starts_with("Recorder is running"), "{error}");
    }

    #[test]
    fn one_way_calls_to_the_running_component_follow_it_in_order() {
        let (cx, object) = recorder();
        cx.enter(|codes, _| {
            Rc::clone(&object).send(call(2));
            Rc::clone(&object).send(call(3));
            codes.push(1);
        });
        assert_eq!(cx.enter(|codes, _| codes.clone()), [1, 2, 3]);
    }

    #[test]
    fn an_object_outlives_its_component_until_it_is_released() {
        let (cx, object) = recorder();
        let number = insert(object);
        cx.destroy(|_, _| ());

        get(number).unwrap().transact(call(1)).unwrap();
        assert_eq!(cx.enter(|codes, _| codes.clone()), [1]);

        release(number).unwrap();
        assert!(get(number).is_none());
        assert_eq!(insert(recorder().1), number);
    }
}
