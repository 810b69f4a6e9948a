//! Checks what the types of the settings cannot express.

use std::path::Path;

use wayray_host::program;

use super::{Config, LoginSettings};
use crate::account::{self, Account};

/// The limit on `runtime_dir`. A socket's path holds 107 bytes, and the longest beneath that directory adds 33.
const MAX_RUNTIME_DIR_BYTES: usize = 72;
/// This limit and the next two keep every message to a worker within one frame.
const MAX_COMMAND_BYTES: usize = 2048;
const MAX_GROUP_NAMES_BYTES: usize = 4096;
const MAX_NAME_BYTES: usize = 256;
/// The limit on `max_waiting`. It is half of the terminals that a gateway may report before it is taken for broken, so
/// that unauthenticated clients cannot end it.
const MAX_WAITING: usize = 4096;

/// A setting that has the right type and a wrong value.
pub struct InvalidSetting {
    /// The path to the key, such as `["login", "greeter"]`.
    pub key: Vec<String>,
    /// The cause and the fix.
    pub message: String,
}

impl InvalidSetting {
    pub fn new(key: &[&str], message: impl Into<String>) -> Self {
        Self { key: key.iter().map(|&part| part.into()).collect(), message: message.into() }
    }
}

/// Fails with `message` for `key`, unless the condition `holds`.
pub(super) fn require(holds: bool, key: &[&str], message: impl Into<String>) -> Result<(), InvalidSetting> {
    if holds { Ok(()) } else { Err(InvalidSetting::new(key, message)) }
}

fn check_command(text: Option<&str>, key: &[&str]) -> Result<(), InvalidSetting> {
    let fits = text.is_none_or(|text| text.len() <= MAX_COMMAND_BYTES && !text.contains('\0'));
    require(fits, key, format!("a command has at most {MAX_COMMAND_BYTES} bytes and no NUL; put it in a script"))
}

/// Checks a command that must not be empty.
fn check_program(text: &str, key: &[&str]) -> Result<(), InvalidSetting> {
    require(!text.trim().is_empty(), key, "it is empty; name a program")?;
    check_command(Some(text), key)
}

/// Checks the values by themselves, without looking at this machine.
pub fn values(config: &Config) -> Result<(), InvalidSetting> {
    let is_name_short = config.name.as_ref().is_none_or(|name| name.len() <= MAX_NAME_BYTES);
    require(is_name_short, &["name"], format!("shorten it to {MAX_NAME_BYTES} bytes"))?;
    for (key, path) in [("state_dir", &config.state_dir), ("runtime_dir", &config.runtime_dir)] {
        require(path.is_absolute(), &[key], "give a path that starts with /")?;
    }
    let is_short = config.runtime_dir.as_os_str().len() <= MAX_RUNTIME_DIR_BYTES;
    require(is_short, &["runtime_dir"], format!("it holds sockets, so shorten it to {MAX_RUNTIME_DIR_BYTES} bytes"))?;
    require(config.state_dir != config.runtime_dir, &["runtime_dir"], "choose another folder than state_dir")?;

    let LoginSettings { pam_service, allow_groups, greeter, .. } = &config.login;
    // PAM itself would quietly make the name lower case.
    let is_plain = !pam_service.is_empty() && !pam_service.contains(|c: char| c == '/' || c.is_uppercase());
    require(is_plain, &["login", "pam_service"], "give the name of a file in /etc/pam.d, in lower case")?;
    let admits_someone = allow_groups.as_ref().is_none_or(|groups| !groups.is_empty());
    require(admits_someone, &["login", "allow_groups"], "nobody could log in; name a group, or remove the key")?;
    let names = allow_groups.iter().flatten().chain(config.named_groups());
    // In a message, each name has two quotes and a comma.
    let names_fit = names.map(|name| name.len() + 3).sum::<usize>() <= MAX_GROUP_NAMES_BYTES;
    require(
        names_fit,
        &["groups"],
        format!("with allow_groups and [shadow], the names pass {MAX_GROUP_NAMES_BYTES} bytes; use fewer"),
    )?;
    check_program(greeter, &["login", "greeter"])?;

    let users = config.users.iter().map(|(name, desktop)| (vec!["users", name], desktop));
    let groups = config.groups.iter().map(|(name, desktop)| (vec!["groups", name], desktop));
    for (table, desktop) in users.chain(groups).chain([(vec!["session"], &config.session)]) {
        check_command(desktop.wm.as_deref(), &[&table[..], &["wm"]].concat())?;
        check_command(desktop.exec.as_deref(), &[&table[..], &["exec"]].concat())?;
    }
    check_command(config.hooks.attach.as_deref(), &["hooks", "attach"])?;
    check_command(config.hooks.detach.as_deref(), &["hooks", "detach"])?;
    for (name, kiosk) in &config.kiosks {
        check_program(&kiosk.exec, &["kiosks", name, "exec"])?;
        let mut earlier = config.kiosks.range::<String, _>(..name).flat_map(|(_, other)| &other.terminals);
        let is_unshared = !earlier.any(|terminal| kiosk.terminals.contains(terminal));
        require(
            is_unshared,
            &["kiosks", name, "terminals"],
            "another kiosk has one of these terminals; remove it from one",
        )?;
    }
    let limits = &config.limits;
    let zero_limit = "no terminal could connect; give 1 or more";
    require(limits.max_waiting > 0, &["limits", "max_waiting"], zero_limit)?;
    require(limits.max_waiting_per_address > 0, &["limits", "max_waiting_per_address"], zero_limit)?;
    let fix = format!("a server holds only so many terminals; give {MAX_WAITING} or fewer");
    require(limits.max_waiting <= MAX_WAITING, &["limits", "max_waiting"], fix)?;
    config.cluster.check_values(config.listen)
}

/// Checks that the accounts, files and programs that the settings name are on this machine.
pub fn against_machine(config: &Config) -> Result<(), InvalidSetting> {
    let mut taken = vec![0];
    for (key, name) in [("gateway_user", &config.gateway_user), ("greeter_user", &config.greeter_user)] {
        taken.push(unprivileged_uid(name, &[key], &taken)?);
    }
    if config.cluster.is_enabled() {
        taken.push(unprivileged_uid(&config.cluster.user, &["cluster", "user"], &taken)?);
        config.cluster.read_files()?;
    }
    for (name, kiosk) in &config.kiosks {
        unprivileged_uid(&kiosk.user, &["kiosks", name, "user"], &taken)?;
    }
    // With no file of its own, PAM would quietly follow the rules of `other`.
    let service = &config.login.pam_service;
    let exists = ["/etc/pam.d", "/usr/lib/pam.d"].iter().any(|folder| Path::new(folder).join(service).is_file());
    let fix = format!("/etc/pam.d/{} is missing; install deploy/wayray.pam as that", service.escape_debug());
    require(exists, &["login", "pam_service"], fix)?;
    if config.login.greeter == LoginSettings::default().greeter {
        program::find(&config.login.greeter)
            .map_err(|error| InvalidSetting::new(&["login", "greeter"], error.to_string()))?;
    }
    Ok(())
}

/// Returns the users and groups that the settings name and this machine does not know. Those of a directory service
/// may be out of reach for now, so they are only worth a warning.
pub fn unknown_names(config: &Config) -> Vec<String> {
    let groups = config.login.allow_groups.iter().flatten().chain(config.named_groups());
    let groups = groups.filter(|name| account::group_id(name).is_none()).map(|name| format!("group {name:?}"));
    let users = config.users.keys().filter(|name| !Account::find(name).is_ok_and(|account| account.name == **name));
    groups.chain(users.map(|name| format!("user {name:?}"))).collect()
}

/// Returns the uid of a service account, which must not be one of those that are `taken`.
fn unprivileged_uid(name: &str, key: &[&str], taken: &[u32]) -> Result<u32, InvalidSetting> {
    let fix = "make one with `useradd --system`";
    let other_way = if key == ["gateway_user"] { ", or serve one desktop with --single-user" } else { "" };
    let account =
        Account::find(name).map_err(|error| InvalidSetting::new(key, format!("{error:#}; {fix}{other_way}")))?;
    let shared = format!(
        "{name:?} is root, the gateway's user, the greeter's or the directory's; it needs an account of its own: {fix}"
    );
    require(!taken.contains(&account.uid), key, shared)?;
    Ok(account.uid)
}
