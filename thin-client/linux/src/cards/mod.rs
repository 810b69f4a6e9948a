//! Card readers, through PC/SC. Readers and pcscd itself may come and go; the thread sleeps until something happens.

mod daemon;
pub mod identity;
mod slots;

use std::ffi::CStr;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use pcsc::{
    Context, Disposition, Error, MAX_BUFFER_SIZE, PNP_NOTIFICATION, Protocol, Protocols, ReaderState, ShareMode, State,
};
use wayray_protocol::wire::{Card, FromTerminal};

use self::daemon::Daemon;
use self::identity::Identity;
use self::slots::Slots;
use crate::link::Link;

/// pcsc-lite watches 16, and one of them stands for new readers.
const MAX_READERS: usize = 15;
/// pcsc-lite misses a reader that comes between our list and our wait. It wakes this often anyway.
const LIST_AGAIN: Duration = Duration::from_secs(60);
/// Another program that looks at a new card may reset it under us.
const READ_TRIES: usize = 3;

/// `tap_readers` are parts of readers' names; with none, each contactless card counts as a tap.
pub fn watch(link: Arc<Link>, tap_readers: Vec<String>) -> io::Result<()> {
    let watch = move || {
        let (mut daemon, mut slots) = (Daemon::new(), Slots::new(tap_readers));
        let tell = |card| link.send(FromTerminal::Card(card));
        while let Ok(context) = daemon.connect().inspect_err(|error| tracing::warn!("cannot use cards: {error}")) {
            let Err(error) = follow(&context, &mut slots, tell);
            tracing::info!("the card service has gone: {error}");
            // A card that cannot be watched may be pulled unseen.
            slots.keep_only(&[]).into_iter().for_each(tell);
        }
    };
    thread::Builder::new().name("cards".into()).spawn(watch).map(drop)
}

fn follow(context: &Context, slots: &mut Slots, tell: impl Fn(Card)) -> Result<std::convert::Infallible, Error> {
    let mut readers = vec![ReaderState::new(PNP_NOTIFICATION(), State::UNAWARE)];
    loop {
        let mut names = match context.list_readers_owned() {
            // A reader has come between measuring the list and reading it.
            Err(Error::InsufficientBuffer) => continue,
            names => names?,
        };
        names.truncate(MAX_READERS);
        slots.keep_only(&names).into_iter().for_each(&tell);
        readers
            .retain(|reader| reader.name() == PNP_NOTIFICATION() || names.iter().any(|name| **name == *reader.name()));
        for name in names {
            if readers.iter().all(|reader| *reader.name() != *name) {
                readers.push(ReaderState::new(name, State::UNAWARE));
            }
        }
        match context.get_status_change(LIST_AGAIN, &mut readers) {
            Ok(()) => {}
            // The list of readers may have changed since it was read.
            Err(Error::UnknownReader | Error::Timeout) => continue,
            Err(error) => return Err(error),
        }
        for reader in readers.iter_mut() {
            if reader.name() != PNP_NOTIFICATION() {
                let present =
                    reader.event_state().contains(State::PRESENT) && !reader.event_state().contains(State::MUTE);
                let identify = || identify(context, reader.name(), reader.atr());
                slots
                    .update(reader.name(), present.then(|| reader.event_count()), identify)
                    .into_iter()
                    .for_each(&tell);
            }
            reader.sync_current_state();
        }
    }
}

fn identify(context: &Context, reader: &CStr, atr: &[u8]) -> Option<Identity> {
    let read = || {
        let mut card = context.connect(reader, ShareMode::Shared, Protocols::ANY)?;
        let identity = card.transaction().and_then(|card| {
            let (is_t0, mut buffer) = (card.status2_owned()?.protocol2() == Some(Protocol::T0), [0; MAX_BUFFER_SIZE]);
            identity::read(atr, |command| {
                let command = if is_t0 { identity::for_t0(command) } else { command };
                card.transmit(command, &mut buffer).map(<[u8]>::to_vec)
            })
        });
        // The default would reset the card under any other program that is using it.
        card.disconnect(Disposition::LeaveCard).map_err(|(_, error)| error).and(identity)
    };
    let mut tries = std::iter::repeat_with(read).take(READ_TRIES);
    let outcome = tries.find(|outcome| *outcome != Err(Error::ResetCard)).unwrap_or(Err(Error::ResetCard));
    outcome.inspect_err(|error| tracing::warn!("cannot read the card in {reader:?}: {error}; try it again")).ok()
}
