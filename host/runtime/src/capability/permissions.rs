//! Permissions: names that guard services and host interfaces.

use std::path::Path;

use hostel_core::permission;

use super::Capability;

pub(crate) struct Permissions;

impl Capability for Permissions {
    type Written = String;
    type Ask = String;
    type Grant = String;
    /// The core enforces them.
    type Granted = ();

    const NEEDS_ASK: bool = false;

    fn read_ask(name: String) -> Result<String, String> {
        check_permission(&name).map(|()| name)
    }

    fn name(grant: &String) -> &str {
        grant
    }

    fn fits(grant: &String, ask: &String) -> bool {
        grant == ask
    }

    fn grant(_: Vec<String>, _: &[String], _: &[&Path]) -> Result<(), String> {
        Ok(())
    }
}

/// Any name can be a permission, so one of Android's would be accepted and then do nothing.
pub(crate) fn check_permission(name: &str) -> Result<(), String> {
    match from_android(name) {
        "android.permission.INTERNET" => {
            Err(format!("`{name}` opens no network here; list hosts under `http` in [asks]"))
        }
        ours if ours != name => Err(format!("`{name}` is Android's name; write `{ours}`")),
        _ => Ok(()),
    }
}

/// Our name for a built-in permission if `name` is Android's, else `name`.
pub(crate) fn from_android(name: &str) -> &str {
    match name.strip_prefix("android.permission.").unwrap_or(name) {
        "MANAGE_ACTIVITY_STACKS" => permission::MANAGE_ACTIVITY_STACKS,
        "INTERACT_ACROSS_USERS" => permission::INTERACT_ACROSS_USERS,
        "INTERACT_ACROSS_USERS_FULL" => permission::INTERACT_ACROSS_USERS_FULL,
        "INSTANT_APP_FOREGROUND_SERVICE" => permission::INSTANT_APP_FOREGROUND_SERVICE,
        _ => name,
    }
}
