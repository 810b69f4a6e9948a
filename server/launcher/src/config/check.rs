//! What the types of the settings cannot say.

use std::path::Path;

use wayray_host::program;

use super::{Config, Login};
use crate::account::{self, Account};

/// A socket's path holds 107 bytes, and the longest beneath the runtime directory adds 33.
const MAX_RUNTIME_DIR_BYTES: usize = 72;
/// These three keep every order to a worker within one frame.
const MAX_COMMAND_BYTES: usize = 2048;
const MAX_GROUP_NAMES_BYTES: usize = 4096;
const MAX_NAME_BYTES: usize = 256;
/// Half of the terminals that a gateway may report before it is taken for broken, so that strangers cannot end it.
const MAX_WAITING: usize = 4096;

pub struct Fault {
    pub key: Vec<String>,
    pub message: String,
}

impl Fault {
    pub fn new(key: &[&str], message: impl Into<String>) -> Self {
        Self { key: key.iter().map(|&part| part.into()).collect(), message: message.into() }
    }
}

pub(super) fn require(holds: bool, key: &[&str], message: impl Into<String>) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::new(key, message)) }
}

fn command(text: Option<&String>, key: &[&str]) -> Result<(), Fault> {
    let fits = text.is_none_or(|text| text.len() <= MAX_COMMAND_BYTES && !text.contains('\0'));
    require(fits, key, format!("a command has at most {MAX_COMMAND_BYTES} bytes and no NUL; put it in a script"))
}

fn program_line(text: &String, key: &[&str]) -> Result<(), Fault> {
    require(!text.trim().is_empty(), key, "it is empty; name a program")?;
    command(Some(text), key)
}

pub fn values(config: &Config) -> Result<(), Fault> {
    let short_name = config.name.as_ref().is_none_or(|name| name.len() <= MAX_NAME_BYTES);
    require(short_name, &["name"], format!("shorten it to {MAX_NAME_BYTES} bytes"))?;
    for (key, path) in [("state_dir", &config.state_dir), ("runtime_dir", &config.runtime_dir)] {
        require(path.is_absolute(), &[key], "give a path that starts with /")?;
    }
    let short = config.runtime_dir.as_os_str().len() <= MAX_RUNTIME_DIR_BYTES;
    require(short, &["runtime_dir"], format!("it holds sockets, so shorten it to {MAX_RUNTIME_DIR_BYTES} bytes"))?;
    require(config.state_dir != config.runtime_dir, &["runtime_dir"], "choose another folder than state_dir")?;

    let Login { pam_service, allow_groups, greeter, .. } = &config.login;
    // PAM itself would quietly make the name lower case.
    let plain = !pam_service.is_empty() && !pam_service.contains(|c: char| c == '/' || c.is_uppercase());
    require(plain, &["login", "pam_service"], "give the name of a file in /etc/pam.d, in lower case")?;
    let someone = allow_groups.as_ref().is_none_or(|groups| !groups.is_empty());
    require(someone, &["login", "allow_groups"], "nobody could log in; name a group, or remove the key")?;
    let names = allow_groups.iter().flatten().chain(config.named_groups());
    let few = names.map(|name| name.len() + 3).sum::<usize>() <= MAX_GROUP_NAMES_BYTES;
    require(
        few,
        &["groups"],
        format!("with allow_groups and [shadow], the names pass {MAX_GROUP_NAMES_BYTES} bytes; use fewer"),
    )?;
    program_line(greeter, &["login", "greeter"])?;

    let users = config.users.iter().map(|(name, desktop)| (vec!["users", name], desktop));
    let groups = config.groups.iter().map(|(name, desktop)| (vec!["groups", name], desktop));
    for (table, desktop) in users.chain(groups).chain([(vec!["session"], &config.session)]) {
        command(desktop.wm.as_ref(), &[&table[..], &["wm"]].concat())?;
        command(desktop.exec.as_ref(), &[&table[..], &["exec"]].concat())?;
    }
    command(config.hooks.attach.as_ref(), &["hooks", "attach"])?;
    command(config.hooks.detach.as_ref(), &["hooks", "detach"])?;
    for (name, kiosk) in &config.kiosks {
        program_line(&kiosk.exec, &["kiosks", name, "exec"])?;
        let mut earlier = config.kiosks.range::<String, _>(..name).flat_map(|(_, other)| &other.terminals);
        let alone = !earlier.any(|terminal| kiosk.terminals.contains(terminal));
        require(alone, &["kiosks", name, "terminals"], "another kiosk has one of these terminals; remove it from one")?;
    }
    let limits = &config.limits;
    for (key, count) in
        [("max_waiting", limits.max_waiting), ("max_waiting_per_address", limits.max_waiting_per_address)]
    {
        require(count > 0, &["limits", key], "no terminal could connect; give 1 or more")?;
    }
    let cure = format!("a server holds only so many terminals; give {MAX_WAITING} or fewer");
    require(limits.max_waiting <= MAX_WAITING, &["limits", "max_waiting"], cure)?;
    config.cluster.check_values(config.listen)
}

pub fn against_machine(config: &Config) -> Result<(), Fault> {
    let mut taken = vec![0];
    for (key, name) in [("gateway_user", &config.gateway_user), ("greeter_user", &config.greeter_user)] {
        taken.push(unprivileged(name, &[key], &taken)?);
    }
    if config.cluster.is_on() {
        taken.push(unprivileged(&config.cluster.user, &["cluster", "user"], &taken)?);
        config.cluster.read_files()?;
    }
    for (name, kiosk) in &config.kiosks {
        unprivileged(&kiosk.user, &["kiosks", name, "user"], &taken)?;
    }
    // With no file of its own, PAM would quietly follow the rules of `other`.
    let service = &config.login.pam_service;
    let found = ["/etc/pam.d", "/usr/lib/pam.d"].iter().any(|folder| Path::new(folder).join(service).is_file());
    let cure = format!("/etc/pam.d/{} is missing; install deploy/wayray.pam as that", service.escape_debug());
    require(found, &["login", "pam_service"], cure)?;
    if config.login.greeter == Login::default().greeter {
        program::find(&config.login.greeter).map_err(|error| Fault::new(&["login", "greeter"], error.to_string()))?;
    }
    Ok(())
}

/// Users and groups of a directory service may be out of reach for now, so these are only worth a warning.
pub fn unknown_names(config: &Config) -> Vec<String> {
    let groups = config.login.allow_groups.iter().flatten().chain(config.named_groups());
    let groups = groups.filter(|name| account::group_id(name).is_none()).map(|name| format!("group {name:?}"));
    let users = config.users.keys().filter(|name| !Account::find(name).is_ok_and(|found| found.name == **name));
    groups.chain(users.map(|name| format!("user {name:?}"))).collect()
}

fn unprivileged(name: &str, key: &[&str], taken: &[u32]) -> Result<u32, Fault> {
    let cure = "make one with `useradd --system`";
    let other_way = if key == ["gateway_user"] { ", or serve one desktop with --single-user" } else { "" };
    let uid = Account::find(name).map_err(|error| Fault::new(key, format!("{error:#}; {cure}{other_way}")))?.uid;
    let shared = format!(
        "{name:?} is root, the gateway's user, the greeter's or the directory's; it needs an account of its own: {cure}"
    );
    require(!taken.contains(&uid), key, shared).map(|()| uid)
}
