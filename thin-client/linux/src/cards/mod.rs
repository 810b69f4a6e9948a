//! Card readers, through PC/SC. Readers and pcscd itself may come and go; the thread sleeps until something happens.

pub mod identity;
mod pcscd;
mod readers;

use std::convert::Infallible;
use std::ffi::CStr;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use pcsc::{
    Context, Disposition, Error, MAX_BUFFER_SIZE, PNP_NOTIFICATION, Protocol, Protocols, ReaderState, ShareMode, State,
};
use wayray_protocol::wire::Card;

use self::identity::CardIdentity;
use self::pcscd::PcscdConnector;
use self::readers::CardReaders;
use crate::client::Client;

/// pcsc-lite watches 16 readers, and one of them stands for new ones.
const MAX_READERS: usize = 15;
/// pcsc-lite misses a reader that comes between our list and our wait. It wakes this often anyway.
const RELIST_INTERVAL: Duration = Duration::from_secs(60);
/// Another program that looks at a new card may reset it under us, so it is read up to this many times.
const READ_ATTEMPTS: usize = 3;

/// Starts the thread that watches the readers.
///
/// `tap_readers` are parts of readers' names; with none, each contactless card counts as a tap.
pub fn watch(client: Arc<Client>, tap_readers: Vec<String>) -> io::Result<()> {
    thread::Builder::new().name("cards".into()).spawn(move || {
        let mut pcscd = PcscdConnector::new();
        let mut readers = CardReaders::new(tap_readers);
        let send = |card| client.with_terminal(|terminal| terminal.handle_card(card));
        while let Ok(context) = pcscd.connect().inspect_err(|error| tracing::warn!("cannot use cards: {error}")) {
            let Err(error) = watch_readers(&context, &mut readers, send);
            tracing::info!("the card service has gone: {error}");
            // A card that cannot be watched may be pulled unseen.
            if let Some(removal) = readers.retain(&[]) {
                send(removal);
            }
        }
    })?;
    Ok(())
}

/// Passes each change at the readers to `send`, until pcscd fails.
fn watch_readers(context: &Context, readers: &mut CardReaders, send: impl Fn(Card)) -> Result<Infallible, Error> {
    let mut states = vec![ReaderState::new(PNP_NOTIFICATION(), State::UNAWARE)];
    loop {
        let mut names = match context.list_readers_owned() {
            // A reader has come between measuring the list and reading it.
            Err(Error::InsufficientBuffer) => continue,
            names => names?,
        };
        names.truncate(MAX_READERS);
        if let Some(removal) = readers.retain(&names) {
            send(removal);
        }
        states.retain(|state| state.name() == PNP_NOTIFICATION() || names.iter().any(|name| **name == *state.name()));
        for name in names {
            if states.iter().all(|state| *state.name() != *name) {
                states.push(ReaderState::new(name, State::UNAWARE));
            }
        }
        match context.get_status_change(RELIST_INTERVAL, &mut states) {
            Ok(()) => {}
            // The list of readers may have changed since it was read.
            Err(Error::UnknownReader | Error::Timeout) => continue,
            Err(error) => return Err(error),
        }
        for state in &mut states {
            if state.name() != PNP_NOTIFICATION() {
                let has_card =
                    state.event_state().contains(State::PRESENT) && !state.event_state().contains(State::MUTE);
                let content = has_card.then(|| state.event_count());
                for card in readers.update(state.name(), content, || identify(context, state.name(), state.atr())) {
                    send(card);
                }
            }
            state.sync_current_state();
        }
    }
}

fn identify(context: &Context, reader: &CStr, atr: &[u8]) -> Option<CardIdentity> {
    let mut result = Err(Error::ResetCard);
    for _ in 0..READ_ATTEMPTS {
        result = read_card(context, reader, atr);
        if result != Err(Error::ResetCard) {
            break;
        }
    }
    result.inspect_err(|error| tracing::warn!("cannot read the card in {reader:?}: {error}; try it again")).ok()
}

fn read_card(context: &Context, reader: &CStr, atr: &[u8]) -> Result<CardIdentity, Error> {
    let mut card = context.connect(reader, ShareMode::Shared, Protocols::ANY)?;
    let identity = card.transaction().and_then(|card| {
        let is_t0 = card.status2_owned()?.protocol2() == Some(Protocol::T0);
        let mut buffer = [0; MAX_BUFFER_SIZE];
        identity::read(atr, |command| {
            let command = if is_t0 { identity::for_t0(command) } else { command };
            card.transmit(command, &mut buffer).map(<[u8]>::to_vec)
        })
    });
    // The default would reset the card under any other program that is using it.
    card.disconnect(Disposition::LeaveCard).map_err(|(_, error)| error)?;
    identity
}
