//! What a terminal shows while nobody is logged in: a greeter, or a kiosk. It is started again whenever it ends.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use anyhow::{Result, bail};
use tracing::warn;
use wayray_protocol::login::link::{Owner, ToGateway};

use super::Server;
use super::audit::audit;
use super::clock::now;
use super::greeter_socket::GreeterSocket;
use super::terminals::{Stay, Terminal};
use super::workers::{Worker, new_session_id};
use crate::config::Kiosk;
use crate::worker::Quota;
use crate::worker::orders::{Admission, Kind, Launch, Order, Report};

pub struct Front {
    pub role: Role,
    session_id: String,
    worker: Worker,
    started: Duration,
}

pub enum Role {
    Greeter(GreeterSocket),
    Kiosk(Kiosk),
}

impl Front {
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let socket = if let Role::Greeter(socket) = &self.role { Some(socket) } else { None };
        socket.into_iter().flat_map(GreeterSocket::descriptors).chain([self.worker.channel.as_fd()])
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let Role::Greeter(socket) = &self.role { socket.listener.deadline() } else { None }
    }

    pub fn kiosk(&self) -> Option<&Kiosk> {
        if let Role::Kiosk(kiosk) = &self.role { Some(kiosk) } else { None }
    }
}

impl Stay {
    pub fn greeter(&mut self) -> Option<&mut GreeterSocket> {
        if let Role::Greeter(socket) = &mut self.front.as_mut()?.role { Some(socket) } else { None }
    }
}

impl Server {
    pub(super) fn kiosk_for(&self, terminal: &Terminal) -> Option<&Kiosk> {
        self.config.kiosk(terminal.address.ip(), terminal.key)
    }

    pub(super) fn tend_front(&mut self, stay: &mut Stay) {
        if stay.front.is_none() && stay.front_due <= now() {
            match self.start_front(&stay.terminal) {
                Ok(front) => stay.front = Some(front),
                Err(error) => self.front_failed(stay, &error),
            }
        }
        // Requests may have waited behind an answer that has now been given.
        self.hear_greeter(stay);
    }

    pub(super) fn hear_front(&mut self, stay: &mut Stay) {
        if let Err(error) = self.hear_front_worker(stay) {
            self.front_failed(stay, &error);
        }
        if let Some(socket) = stay.greeter() {
            socket.read();
        }
    }

    pub(super) fn end_front(&mut self, front: Front) {
        self.gateway.send(ToGateway::SessionEnded { session_id: front.session_id });
    }

    /// After a reload, which may have made a terminal a kiosk, or another kiosk, or none.
    pub(super) fn renew_fronts(&mut self) {
        for terminal in self.stays.keys().copied().collect::<Vec<_>>() {
            self.with_stay(terminal, |server, stay| {
                let wanted = server.kiosk_for(&stay.terminal).map(|kiosk| (&kiosk.user, &kiosk.exec));
                if let Some(front) = stay.front.take_if(|front| front.kiosk().map(|k| (&k.user, &k.exec)) != wanted) {
                    server.abandon_login(stay);
                    server.end_front(front);
                }
            });
        }
    }

    /// `kind` decides the worker's precautions, and `arguments` are for `wayray-session`.
    pub(super) fn launch_order(&self, session_id: &str, kind: Kind, arguments: Vec<String>, quota: Quota) -> Order {
        Order::Launch(Launch {
            session_id: session_id.into(),
            isolate: kind != Kind::Desktop && self.config.login.isolate,
            kind,
            arguments,
            quota,
            socket: self.folders.socket(session_id),
            gateway_uid: self.gateway.account.uid,
            folder: self.folders.private(session_id),
            control_socket: self.folders.control_socket(),
        })
    }

    fn start_front(&mut self, terminal: &Terminal) -> Result<Front> {
        let kiosk = self.kiosk_for(terminal).cloned();
        let session_id = new_session_id(if kiosk.is_some() { "kiosk-" } else { "greeter-" })?;
        let started = match kiosk {
            Some(kiosk) => self.start_kiosk(&session_id, kiosk, terminal),
            None => self.start_greeter(&session_id),
        };
        let (role, worker) = started.inspect_err(|_| self.folders.clear(&session_id))?;
        self.workers.insert(worker.pid, session_id.clone());
        Ok(Front { role, session_id, worker, started: now() })
    }

    fn start_greeter(&self, session_id: &str) -> Result<(Role, Worker)> {
        let listener = GreeterSocket::bind(&self.folders.private(session_id))?;
        let kind = Kind::Greeter { user: self.greeter.name.clone() };
        let order = self.launch_order(session_id, kind, fullscreen(&self.config.login.greeter), Quota::default());
        let worker = Worker::start(&order)?;
        Ok((Role::Greeter(GreeterSocket::new(listener, self.greeter.uid, worker.pid)), worker))
    }

    fn start_kiosk(&self, session_id: &str, kiosk: Kiosk, terminal: &Terminal) -> Result<(Role, Worker)> {
        let admission =
            Admission { allow_root: false, allow_groups: None, ..self.admission(&kiosk.user, terminal, false) };
        let mut worker = Worker::start(&Order::Admit(admission))?;
        let quota = self.config.desktop(&kiosk.user, &[]).quota();
        worker.channel.send(&self.launch_order(session_id, Kind::Kiosk, fullscreen(&kiosk.exec), quota))?;
        Ok((Role::Kiosk(kiosk), worker))
    }

    fn hear_front_worker(&mut self, stay: &mut Stay) -> Result<()> {
        let Some(front) = &mut stay.front else { return Ok(()) };
        while let Some(report) = front.worker.receive()? {
            match report {
                Report::Launched { .. } => {
                    let (session_id, mut owner) = (front.session_id.clone(), Owner::Greeter(stay.visit));
                    if let Some(kiosk) = front.kiosk() {
                        let address = stay.terminal.address.ip();
                        audit("kiosk", &[("user", &kiosk.user), ("session", &session_id), ("address", &address)]);
                        owner = Owner::Kiosk(stay.visit);
                    }
                    let socket = self.folders.socket(&session_id);
                    self.gateway.send(ToGateway::SessionState { session_id, socket, owner });
                }
                Report::Refused(refusal) => bail!("its {} stage failed: {}", refusal.stage.name(), refusal.cause),
                Report::Admitted(_) | Report::Prompt(..) => {}
            }
        }
        Ok(())
    }

    fn front_failed(&mut self, stay: &mut Stay, error: &anyhow::Error) {
        let delay = stay.backoff.after(stay.front.as_ref().map_or(Duration::ZERO, |front| now() - front.started));
        stay.front_due = now() + delay;
        stay.front.take().into_iter().for_each(|front| self.end_front(front));
        // A greeter may exit once it has asked for the desktop.
        if !stay.login.as_ref().is_some_and(|login| login.is_past_the_greeter()) {
            let what = if self.kiosk_for(&stay.terminal).is_some() { "kiosk" } else { "greeter" };
            warn!("starting the {what} of {} again in {delay:?}: {error}", stay.terminal.address);
            self.abandon_login(stay);
        }
    }
}

fn fullscreen(command: &str) -> Vec<String> {
    vec!["--kiosk".into(), format!("--exec={command}")]
}
