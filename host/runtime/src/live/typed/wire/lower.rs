//! Putting values into a guest.

use std::mem::MaybeUninit;
use std::slice::Iter;

use wasmtime::component::__internal::{CanonicalAbiInfo, InterfaceType, LowerContext};
use wasmtime::component::Lower;
use wasmtime::{Error, Result, ValRaw, format_err};

use super::{Layout, Place, Wire, number, payload};

pub(super) struct Lowerer<'a, 'guest, T: 'static> {
    cx: &'a mut LowerContext<'guest, T>,
    slots: &'a mut [ValRaw],
    /// What is left of the wire.
    bytes: &'a [u8],
    strings: Iter<'a, String>,
}

impl<'a, 'guest, T> Lowerer<'a, 'guest, T> {
    pub(super) fn new(
        wire: &'a Wire,
        cx: &'a mut LowerContext<'guest, T>,
        slots: &'a mut [ValRaw],
    ) -> Self {
        Self { cx, slots, bytes: &wire.bytes, strings: wire.strings.iter() }
    }

    pub(super) fn value(&mut self, ty: InterfaceType, mut place: Place) -> Result<()> {
        let types = self.cx.types;
        match Layout::of(ty, types)? {
            Layout::Number | Layout::Bool | Layout::Char | Layout::Flags(_) => {
                let size = types.canonical_abi(&ty).size32 as usize;
                // In a slot, a narrow signed number is a whole `i32`.
                let value = match (ty, number(self.take(size)?)) {
                    (InterfaceType::S8, bits) => i32::from(bits as i8).cast_unsigned().into(),
                    (InterfaceType::S16, bits) => i32::from(bits as i16).cast_unsigned().into(),
                    (_, bits) => bits,
                };
                self.write(place, value, size)
            }
            Layout::String => self.string(place),
            Layout::List(element) => self.list(element, place),
            Layout::Record(fields) => fields.iter().try_for_each(|field| {
                self.value(field.ty, place.next_field(types.canonical_abi(&field.ty)))
            }),
            Layout::Tuple(fields) => fields.iter().try_for_each(|field| {
                self.value(*field, place.next_field(types.canonical_abi(field)))
            }),
            Layout::Cases(info) => {
                let case = number(self.take(4)?);
                self.write(place, case, info.size.into())?;
                let payload = payload(ty, case as usize, types)?;
                payload.map_or(Ok(()), |it| self.value(it, place.after(info.payload_offset32)))
            }
        }
    }

    /// Left to wasmtime, which knows the guest's encoding.
    fn string(&mut self, place: Place) -> Result<()> {
        let mut parts = MaybeUninit::uninit();
        let text = self.strings.next().ok_or_else(mismatch)?;
        text.linear_lower_to_flat(self.cx, InterfaceType::String, &mut parts)?;
        // SAFETY: `Lower` promises to have written all of it if it succeeds.
        let [pointer, length]: [ValRaw; 2] = unsafe { parts.assume_init() };
        self.write(place, pointer.get_u32().into(), 4)?;
        self.write(place.after(4), length.get_u32().into(), 4)
    }

    fn list(&mut self, element: InterfaceType, place: Place) -> Result<()> {
        let types = self.cx.types;
        let abi = types.canonical_abi(&element);
        let (length, size) = (number(self.take(4)?) as usize, abi.size32 as usize);
        let start = self.allocate(place, abi, length)?;
        self.write(place.after(4), length as u64, 4)?;
        if let Layout::Number = Layout::of(element, types)? {
            let numbers = self.take(length * size)?;
            self.memory(start, numbers.len())?.copy_from_slice(numbers);
            return Ok(());
        }
        (0..length).try_for_each(|index| self.value(element, Place::Memory(start + index * size)))
    }

    /// Has the guest make room for `count` values, and writes the pointer to `place`.
    pub(super) fn allocate(
        &mut self,
        place: Place,
        abi: &CanonicalAbiInfo,
        count: usize,
    ) -> Result<usize> {
        let start =
            self.cx.realloc(0, 0, abi.align32, count.saturating_mul(abi.size32 as usize))?;
        self.write(place, start as u64, 4).map(|()| start)
    }

    #[inline]
    fn take(&mut self, size: usize) -> Result<&'a [u8]> {
        self.bytes.split_off(..size).ok_or_else(mismatch)
    }

    #[inline]
    fn write(&mut self, place: Place, value: u64, size: usize) -> Result<()> {
        match place {
            Place::Slot(index) => {
                *self.slots.get_mut(index).ok_or_else(mismatch)? = ValRaw::u64(value);
            }
            Place::Memory(offset) => {
                self.memory(offset, size)?.copy_from_slice(&value.to_le_bytes()[..size]);
            }
        }
        Ok(())
    }

    fn memory(&mut self, offset: usize, size: usize) -> Result<&mut [u8]> {
        let rest = self.cx.as_slice_mut().get_mut(offset..);
        rest.and_then(|it| it.get_mut(..size)).ok_or_else(mismatch)
    }
}

#[cold]
fn mismatch() -> Error {
    format_err!("the values do not fit the function's type")
}
