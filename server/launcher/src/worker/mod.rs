//! A worker: this program, run again as root for one login or one greeter. It alone loads PAM's modules, so a slow or
//! crashing one holds up nobody else. It then starts `wayray-session`, and stays to end it and to close PAM.
//!
//! Until it has admitted somebody, SIGTERM simply kills it. From then on it ends PAM's transaction first, since modules
//! remove what they have made, such as a Kerberos ticket's file, only then.

mod admit;
mod isolate;
mod launch;
pub mod messages;
mod pam;
mod quota;

use std::cell::{Cell, RefCell};
use std::os::fd::RawFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use anyhow::{Result, bail};
use rustix::process::{self, DumpableBehavior, Resource};
use wayray_host::inherit;
use wayray_protocol::login::greetd::AuthMessageType;

use self::messages::{FromWorker, LoginRefusal, PamStage, SessionKind, ToWorker};
use crate::account::Account;
use crate::children::Children;
use crate::framed_stream::FramedStream;

pub use launch::GREETER_SOCKET;
pub use quota::SessionQuota;

const MAX_PROMPT_CHARACTERS: usize = 2000;
/// The limit on open files that programs which use `select` need. The server raises its own.
const USUAL_DESCRIPTOR_LIMIT: u64 = 1024;

/// Serves the one login or greeter that the server sends on `descriptor`, to its end.
pub fn run(descriptor: RawFd) -> Result<()> {
    let server = RefCell::new(FramedStream::new(UnixStream::from(inherit::adopt(descriptor)?)));
    // Neither we nor the session may keep the terminal that the server was started from.
    process::setsid()?;
    process::set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    rustix::thread::set_name(c"wayray-worker")?;
    let mut limit = process::getrlimit(Resource::Nofile);
    limit.current = limit.current.min(Some(USUAL_DESCRIPTOR_LIMIT));
    process::setrlimit(Resource::Nofile, limit)?;

    let receive = || server.borrow_mut().receive::<ToWorker>().ok().flatten();
    let send = |message: FromWorker| {
        // A server that has gone shows at the next `receive`.
        let _ = server.borrow_mut().send(&message);
    };
    // Somebody is there to answer PAM only while a login authenticates.
    let is_interactive = Cell::new(false);
    let prompt = |kind: AuthMessageType, text: &str| {
        if !is_interactive.get() {
            return None;
        }
        send(FromWorker::Prompt(kind, text.chars().take(MAX_PROMPT_CHARACTERS).collect()));
        if let ToWorker::Answer(answer) = receive()? { answer } else { None }
    };

    let mut message = receive();
    let mut admitted = None;
    if let Some(ToWorker::Admit(admission)) = &message {
        is_interactive.set(admission.authenticate);
        match admit::admit(admission, &prompt) {
            Ok((pam, account, user)) => {
                // The server closes the stream as it sends SIGTERM, which ends the wait for a message.
                admitted = Some((pam, account, Children::new()?));
                send(FromWorker::Admitted(user));
            }
            Err(refusal) => {
                send(FromWorker::Refused(refusal));
                return Ok(());
            }
        }
        is_interactive.set(false);
        message = receive();
    }
    let Some(ToWorker::Launch(launch)) = message else { return Ok(()) };
    let (pam, account, children) = match (admitted, &launch.kind) {
        (Some((pam, account, children)), SessionKind::Desktop | SessionKind::Kiosk) => (Some(pam), account, children),
        (None, SessionKind::Greeter { user }) => (None, Account::find(user)?, Children::new()?),
        _ => bail!("a worker was told to launch the wrong kind of session"),
    };
    let user = Some(account.name.clone());
    let stream = server.borrow().stream.try_clone()?;
    if let Err(error) = launch::run(&launch, account, pam, children, FramedStream::new(stream)) {
        let cause = format!("{error:#}");
        send(FromWorker::Refused(LoginRefusal { stage: PamStage::Session, cause, user, delay: Duration::ZERO }));
    }
    Ok(())
}
