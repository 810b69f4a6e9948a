//! The server's side of the hub.

use std::task::{Context, Poll, ready};

use wayray_protocol::login::link::{FromGateway, TerminalId, ToGateway};
use wayray_protocol::tab::Message;
use wayray_protocol::wire::{self, Group};

use super::Hub;
use crate::roaming::RoamingEvent;

impl Hub {
    /// In single-user mode there is no one to tell.
    pub fn tell(&mut self, message: FromGateway) {
        if let Some(Err(error)) = self.site.as_mut().map(|site| site.server.send(message)) {
            self.give_up(error);
        }
    }

    pub(super) fn poll_server(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let Some(site) = &mut self.site else { return Poll::Pending };
        match ready!(site.server.poll(context)).map(|packet| packet.map(ToGateway::decode)) {
            Ok(Some(Ok(Some(message)))) => self.follow(message),
            Ok(Some(Err(error))) => tracing::error!("ignoring a message from wayray-server: {error}"),
            Ok(_) => {}
            Err(error) => self.give_up(error),
        }
        Poll::Ready(())
    }

    fn follow(&mut self, message: ToGateway) {
        match message {
            ToGateway::Hello { .. } => {}
            ToGateway::Settings(settings) => self.decide(RoamingEvent::Settings(settings)),
            ToGateway::SessionState { session_id, socket, owner } => self.add_session(session_id, socket, owner),
            ToGateway::SessionEnded { session_id } => {
                self.sockets.remove(&session_id);
                self.clipboards.remove(&session_id);
                self.decide(RoamingEvent::SessionEnded(session_id));
            }
            ToGateway::SessionClipboard { session_id, direction } => self.allow_clipboard(session_id, direction),
            ToGateway::SessionSwitch(switch) => self.decide(RoamingEvent::Switch(switch)),
            ToGateway::HandOver(departure) => self.decide(RoamingEvent::HandOver(departure)),
            ToGateway::Group { servers } => {
                self.group = Some(Group { servers });
                self.seats.keys().for_each(|&terminal| self.name_group(terminal));
            }
            ToGateway::SessionDetach { session_id } => self.decide(RoamingEvent::Detach(session_id)),
            ToGateway::Shadow(request) => self.decide(RoamingEvent::Shadow(request)),
            ToGateway::ShadowEnd { id, ending } => self.decide(RoamingEvent::EndShadow(id, ending)),
            ToGateway::Census(census) => self.answer_readers(&census),
            ToGateway::ListTerminals {} => self.tell(FromGateway::Terminals { terminals: self.terminals() }),
        }
    }

    pub(super) fn name_group(&self, terminal: TerminalId) {
        if let (Some(seat), Some(group)) = (self.seats.get(&terminal), &self.group) {
            seat.terminal.send(wire::FromGateway::Group(group.clone()));
        }
    }
}
