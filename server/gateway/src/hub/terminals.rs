//! The terminals' side of the hub.

use std::convert::Infallible;
use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::time::{sleep_until, timeout};
use wayray_protocol::login::link::TerminalId;
use wayray_protocol::wire::{CloseCode, FromGateway, FromTerminal, MAX_CONTROL_BYTES};

use super::{Hub, Seat, SharedHub, Task};
use crate::admission::Newcomer;
use crate::allowance::Allowance;
use crate::clock;
use crate::metrics::with_meters;
use crate::roaming::RoamingEvent;
use crate::terminal::{ControlReader, Parting, pixels};

/// Room for a 1,000 Hz mouse at the login screen, and for any at a desktop.
const STRANGER_UNITS_PER_SECOND: u32 = 2_000;
const USER_UNITS_PER_SECOND: u32 = 100_000;
/// A terminal that is not read cannot lock, so it is not left unread for long.
const FULL_PATIENCE: Duration = Duration::from_secs(10);

/// For the work that a message makes for the greeter or the server.
fn extra_units(message: &FromTerminal) -> u32 {
    match message {
        FromTerminal::Monitors(list) => 20 + (list.monitors.iter().map(pixels).sum::<u64>() / 100_000) as u32,
        FromTerminal::Card(_) | FromTerminal::Keyboard(_) | FromTerminal::Lock(_) | FromTerminal::Visible(_) => 100,
        FromTerminal::Sync(_) | FromTerminal::Clipboard(_) => 10,
        _ => 0,
    }
}

async fn listen(hub: &SharedHub, id: TerminalId, mut reader: ControlReader) -> Result<Infallible, Parting> {
    let [mut as_stranger, mut as_user] =
        [STRANGER_UNITS_PER_SECOND, USER_UNITS_PER_SECOND].map(|units| Allowance::per_second(units, Instant::now()));
    loop {
        let message = reader.read(MAX_CONTROL_BYTES).await?;
        let extra_units = message.as_ref().map_or(0, extra_units);
        message.into_iter().try_for_each(|message| hub.borrow_mut().obey(id, message))?;

        let is_stranger = hub.borrow().seats.get(&id).is_none_or(|seat| seat.terminal.is_stranger());
        let allowance = if is_stranger { &mut as_stranger } else { &mut as_user };
        if let Some(until) = allowance.spend(reader.take_byte_count(), extra_units, Instant::now()) {
            sleep_until(until.into()).await;
        }
        let room = timeout(FULL_PATIENCE, poll_fn(|context| hub.borrow_mut().poll_room(id, context)));
        room.await.map_err(|_| Parting::new(CloseCode::Unavailable, "the desktop takes no input"))?;
    }
}

impl Hub {
    pub fn add_terminal(&mut self, Newcomer { terminal, reader, arrival }: Newcomer) {
        let Some(hub) = self.shared.upgrade() else { return };
        self.last_terminal += 1;
        let id = self.last_terminal;
        tracing::info!(terminal = id, address = %arrival.address, "a terminal has connected");
        let task = Task::spawn(async move {
            let Err(parting) = listen(&hub, id, reader).await;
            let mut hub = hub.borrow_mut();
            hub.dismiss(id, &parting);
            hub.settle();
        });
        self.seats.insert(id, Seat { terminal, session: None, watched: None, task });
        self.decide(RoamingEvent::Arrived(id, arrival));
        self.name_group(id);
    }

    /// Ends a connection for a reason that the machine has yet to hear.
    pub(super) fn dismiss(&mut self, terminal: TerminalId, parting: &Parting) {
        self.hang_up(terminal, parting);
        self.events.push_back(RoamingEvent::Left { terminal, may_resume: parting.may_resume() });
    }

    pub(super) fn hang_up(&mut self, id: TerminalId, parting: &Parting) {
        self.part(id);
        if let Some(Seat { terminal, .. }) = self.seats.remove(&id) {
            tracing::info!(terminal = id, address = %terminal.address(), "a terminal left: {:?}", parting.reason);
            with_meters(|meters| meters.traffic.add(&terminal.connection));
            parting.close(&terminal.connection);
        }
    }

    /// Ready when more of the terminal's input may wait for its session.
    fn poll_room(&mut self, id: TerminalId, context: &mut Context<'_>) -> Poll<()> {
        let Some(seat) = self.seats.get_mut(&id).filter(|seat| seat.terminal.desk.is_full()) else {
            return Poll::Ready(());
        };
        seat.task.waker = Some(context.waker().clone());
        Poll::Pending
    }

    fn obey(&mut self, id: TerminalId, message: FromTerminal) -> Result<(), Parting> {
        let Some(mut seat) = self.seats.get_mut(&id) else { return Ok(()) };
        if seat.watched.is_some() {
            let goes_on = self.hear_helper(id, &message);
            let Some(same) = self.seats.get_mut(&id).filter(|_| goes_on) else { return Ok(()) };
            seat = same;
        }
        let (terminal, session, watched) = (&mut seat.terminal, seat.session.clone(), seat.watched.clone());
        let desktop = session.as_ref().and_then(|id| Some(&mut self.sessions.get_mut(id)?.desktop));
        match message {
            FromTerminal::Hello(_) => return Err(Parting::protocol("a second hello came")),
            FromTerminal::Input(input) => {
                if input.event.is_some_and(|event| terminal.desk.input(event)) {
                    self.roaming.handle_activity(id, clock::now());
                }
            }
            FromTerminal::Keyboard(keyboard) => terminal.desk.set_keyboard(keyboard),
            FromTerminal::Sync(barrier) => terminal.desk.sync(barrier),
            FromTerminal::Viewing(epoch) => terminal.desk.viewing(epoch),
            FromTerminal::Monitors(monitors) => {
                terminal.desk.monitors = monitors;
                desktop.into_iter().for_each(|desktop| desktop.resize(terminal));
            }
            FromTerminal::Visible(visible) => {
                terminal.desk.visible = visible;
                desktop.into_iter().for_each(|desktop| desktop.show(visible));
            }
            FromTerminal::Presented(sequence) => {
                desktop
                    .into_iter()
                    .flat_map(|desktop| &mut desktop.viewer)
                    .for_each(|viewer| viewer.streamer.presented(sequence));
            }
            FromTerminal::Report(_) => {
                let viewer = desktop.and_then(|desktop| desktop.viewer.as_ref());
                let report =
                    viewer.into_iter().fold(terminal.report(), |report, viewer| viewer.streamer.report(report));
                terminal.send(FromGateway::Report(report));
            }
            FromTerminal::Clipboard(offer) => {
                if let Some(desktop) = desktop.filter(|_| terminal.desk.is_viewing()) {
                    desktop.clipboard.terminal_copied(offer);
                }
            }
            FromTerminal::Card(card) => self.events.push_back(RoamingEvent::Card(id, card)),
            FromTerminal::Lock(_) => self.events.push_back(RoamingEvent::Lock(id)),
        }
        session.or(watched).iter().for_each(|session| self.serve_after(session, Ok(())));
        self.settle();
        Ok(())
    }
}
