//! Parcels as guests pass them. Few carry binders, and the rest should not pay for the empty list.

use std::any::Any;
use std::mem::MaybeUninit;

use hostel_core::Error;
use wasmtime::ValRaw;
use wasmtime::component::__internal::{
    CanonicalAbiInfo, InstanceType, InterfaceType, LiftContext, LowerContext,
};
use wasmtime::component::{ComponentType, Lift, Lower, Resource};

use super::bindings::hostel::runtime::ipc;
use super::{Guest, Handle};
use crate::live::binder::{Binder, Parcel};

type Handles = Vec<Resource<Handle>>;

/// The alignment of a handle, and so the pointer that stands for an empty list of them.
const DANGLING: u32 = 4;

#[derive(ComponentType, Lift, Lower)]
#[component(record)]
pub(super) struct WitParcel {
    data: Vec<u8>,
    binders: Binders,
}

pub(super) struct Binders(Handles);

impl From<ipc::Parcel> for WitParcel {
    fn from(parcel: ipc::Parcel) -> Self {
        Self { data: parcel.data, binders: Binders(parcel.binders) }
    }
}

impl Guest {
    #[inline]
    pub(super) fn take_parcel(&mut self, parcel: WitParcel) -> wasmtime::Result<Parcel> {
        let mut binders = Vec::new();
        for handle in parcel.binders.0 {
            binders.push(Binder::from(self.handles.delete(handle)?.0));
        }
        Ok(Parcel { data: parcel.data, binders })
    }

    /// A parcel with more binders than there is room for is refused whole: it is the sender's doing.
    #[inline]
    pub(super) fn give_parcel(&mut self, parcel: Parcel) -> Result<WitParcel, Error> {
        let binders =
            if parcel.binders.is_empty() { Vec::new() } else { self.give_all(parcel.binders)? };
        Ok(WitParcel { data: parcel.data, binders: Binders(binders) })
    }

    fn give_all(&mut self, binders: Vec<Binder>) -> Result<Handles, Error> {
        let mut handles = Vec::new();
        for binder in binders {
            match self.give_handle(binder.node) {
                Ok(handle) => handles.push(handle),
                Err(error) => {
                    handles.into_iter().for_each(|handle| drop(self.handles.delete(handle)));
                    return Err(error);
                }
            }
        }
        Ok(handles)
    }
}

/// The pointer for an empty list. The canonical ABI asks the guest's allocator for one, which is a
/// call into the guest. Most allocate nothing and answer [`DANGLING`], and are not asked again.
fn empty_list<T>(cx: &mut LowerContext<'_, T>) -> wasmtime::Result<u32> {
    let guest: &dyn Any = cx.store.data();
    if guest.downcast_ref::<Guest>().is_some_and(|guest| guest.empty_lists_dangle) {
        return Ok(DANGLING);
    }
    let pointer = cx.realloc(0, 0, DANGLING, 0)?.try_into()?;
    if let Some(guest) = (cx.store.data_mut() as &mut dyn Any).downcast_mut::<Guest>() {
        guest.empty_lists_dangle = pointer == DANGLING;
    }
    Ok(pointer)
}

// SAFETY: it has the type and the layout of `Handles`.
unsafe impl ComponentType for Binders {
    type Lower = [ValRaw; 2];
    const ABI: CanonicalAbiInfo = Handles::ABI;

    fn typecheck(ty: &InterfaceType, types: &InstanceType<'_>) -> wasmtime::Result<()> {
        Handles::typecheck(ty, types)
    }
}

// SAFETY: it writes a pointer and a length, or has `Handles` do so.
unsafe impl Lower for Binders {
    fn linear_lower_to_flat<T>(
        &self,
        cx: &mut LowerContext<'_, T>,
        ty: InterfaceType,
        slots: &mut MaybeUninit<Self::Lower>,
    ) -> wasmtime::Result<()> {
        if !self.0.is_empty() {
            return self.0.linear_lower_to_flat(cx, ty, slots);
        }
        slots.write([ValRaw::u64(empty_list(cx)?.into()), ValRaw::u64(0)]);
        Ok(())
    }

    fn linear_lower_to_memory<T>(
        &self,
        cx: &mut LowerContext<'_, T>,
        ty: InterfaceType,
        offset: usize,
    ) -> wasmtime::Result<()> {
        if !self.0.is_empty() {
            return self.0.linear_lower_to_memory(cx, ty, offset);
        }
        let pointer_and_length = u64::from(empty_list(cx)?);
        *cx.get(offset) = pointer_and_length.to_le_bytes();
        Ok(())
    }
}

// SAFETY: it only reads the length itself, and leaves the rest to `Handles`.
unsafe impl Lift for Binders {
    #[inline]
    fn linear_lift_from_flat(
        cx: &mut LiftContext<'_>,
        ty: InterfaceType,
        slots: &Self::Lower,
    ) -> wasmtime::Result<Self> {
        match slots[1].get_u32() {
            0 => Ok(Self(Vec::new())),
            _ => Handles::linear_lift_from_flat(cx, ty, slots).map(Self),
        }
    }

    #[inline]
    fn linear_lift_from_memory(
        cx: &mut LiftContext<'_>,
        ty: InterfaceType,
        bytes: &[u8],
    ) -> wasmtime::Result<Self> {
        match bytes {
            [_, _, _, _, 0, 0, 0, 0] => Ok(Self(Vec::new())),
            _ => Handles::linear_lift_from_memory(cx, ty, bytes).map(Self),
        }
    }
}
