//! A worker: this program, run again as root for one login or one greeter. It alone loads PAM's modules, so a slow or
//! crashing one holds up nobody else. It then starts `wayray-session`, and stays to end it and to close PAM.
//!
//! Until it has admitted somebody, SIGTERM simply kills it. From then on it ends PAM's transaction first, since modules
//! remove what they have made, such as a Kerberos ticket's file, only then.

mod admit;
mod isolate;
mod launch;
pub mod orders;
mod pam;
mod quota;

use std::cell::{Cell, RefCell};
use std::os::fd::RawFd;
use std::os::unix::net::UnixStream;

use anyhow::{Result, bail};
use rustix::process::{self, DumpableBehavior, Resource};
use wayray_host::inherit;
use wayray_protocol::login::greetd::AuthMessageType;

use self::orders::{Kind, Order, Refusal, Report, Stage};
use crate::account::Account;
use crate::channel::Channel;
use crate::children::Children;

pub use launch::GREETER_SOCKET;
pub use quota::Quota;

const MAX_PROMPT_CHARACTERS: usize = 2000;
/// The server raises its own limit, but programs that use `select` need this one.
const USUAL_DESCRIPTOR_LIMIT: u64 = 1024;

pub fn run(descriptor: RawFd) -> Result<()> {
    let server = RefCell::new(Channel::new(UnixStream::from(inherit::adopt(descriptor)?)));
    // Neither we nor the session may keep the terminal that the server was started from.
    process::setsid()?;
    process::set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    rustix::thread::set_name(c"wayray-worker")?;
    let mut limit = process::getrlimit(Resource::Nofile);
    limit.current = limit.current.min(Some(USUAL_DESCRIPTOR_LIMIT));
    process::setrlimit(Resource::Nofile, limit)?;

    let next_order = || server.borrow_mut().receive::<Order>().ok().flatten();
    // A server that has gone shows at the next order.
    let report = |report: Report| drop(server.borrow_mut().send(&report));
    let attended = Cell::new(false);
    let ask = |kind: AuthMessageType, text: &str| {
        attended.get().then(|| report(Report::Prompt(kind, text.chars().take(MAX_PROMPT_CHARACTERS).collect())))?;
        if let Order::Answer(answer) = next_order()? { answer } else { None }
    };

    let (mut order, mut admitted) = (next_order(), None);
    if let Some(Order::Admit(admission)) = &order {
        attended.set(admission.authenticate);
        match admit::admit(admission, &ask) {
            Ok((pam, account, person)) => {
                // The server closes the channel as it sends the signal, which ends the wait for an order.
                admitted = Some((pam, account, Children::new()?));
                report(Report::Admitted(person));
            }
            Err(refusal) => {
                report(Report::Refused(refusal));
                return Ok(());
            }
        }
        attended.set(false);
        order = next_order();
    }
    let Some(Order::Launch(launch)) = order else { return Ok(()) };
    let (pam, account, children) = match (admitted, &launch.kind) {
        (Some((pam, account, children)), Kind::Desktop | Kind::Kiosk) => (Some(pam), account, children),
        (None, Kind::Greeter { user }) => (None, Account::find(user)?, Children::new()?),
        _ => bail!("a worker was told to launch the wrong kind of session"),
    };
    let user = Some(account.name.clone());
    let link = server.borrow().stream.try_clone()?;
    if let Err(error) = launch::run(&launch, account, pam, children, Channel::new(link)) {
        let (stage, cause) = (Stage::Session, format!("{error:#}"));
        report(Report::Refused(Refusal { stage, cause, user, delay: Default::default() }));
    }
    Ok(())
}
