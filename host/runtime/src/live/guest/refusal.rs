//! Wasmtime's own refusals, as errors that name the setting to change.

use hostel_core::{Error, ErrorKind, over_limit};
use wasmtime::component::ResourceTableError;

use crate::base::engine::is_address_space_limited;

/// None if the trap is not one of them. Some have no type to go by.
pub(super) fn refusal_behind(trap: &wasmtime::Error) -> Option<Error> {
    let cause = trap.root_cause().to_string();
    Some(match trap.downcast_ref() {
        Some(ResourceTableError::Full) => {
            over_limit("too many WASI resources are open", "max-open-resources")
        }
        _ if trap.is::<wasmtime::PoolConcurrencyLimitError>() => {
            over_limit("there are too many instances", "max-processes")
        }
        _ if cause.ends_with("store handle limit exceeded") => too_many_handles(),
        _ if cause.starts_with("too much data is being copied") => {
            over_limit("it passed too much data at once", "max-copy")
        }
        _ if cause.contains("Cannot allocate memory") && is_address_space_limited() => {
            ErrorKind::LimitExceeded.because(
                "this host has used up the address space that `ulimit -v` allows; run fewer \
                 processes, or start it after `ulimit -v unlimited`",
            )
        }
        _ if cause.contains("Cannot allocate memory") => ErrorKind::LimitExceeded.because(
            "the kernel has no more memory or mappings for this host; run fewer processes, or \
             raise `vm.max_map_count` with `sysctl -w vm.max_map_count=262144`",
        ),
        _ => return None,
    })
}

pub(crate) fn too_many_handles() -> Error {
    over_limit("this process holds too many handles", "max-handles")
}
