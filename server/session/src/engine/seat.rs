//! What input the WM takes or watches, and what it has yet to hear of.

use std::collections::BTreeMap;

use super::commands::{is_name, within};
use super::{Chord, Dialect, Effect, Engine, Point, Refusal, SeatChange, SeatEvent, Trigger, WindowId};

const DEFAULT_MODE: &str = "default";
const MAX_BINDINGS: usize = 1024;
const MAX_MODES: usize = 64;
const MAX_EVENTS: usize = 256;

struct Mode {
    name: String,
    exclusive: bool,
}

pub(super) struct Seat {
    pub events: Vec<SeatEvent>,
    /// With the place of the only mode in which it works.
    bindings: BTreeMap<u32, (Chord, Option<usize>)>,
    modes: Vec<Mode>,
    mode: usize,
    watched_modifiers: u32,
    /// `None` while hovering is not watched.
    hovered: Option<Option<WindowId>>,
    takes_next_key: bool,
    /// The binding of the key that moved last, while that is down.
    repeating: Option<u32>,
}

impl Default for Seat {
    fn default() -> Self {
        let modes = vec![Mode { name: DEFAULT_MODE.into(), exclusive: false }];
        let (events, bindings, hovered, repeating) = Default::default();
        Self { events, bindings, modes, mode: 0, watched_modifiers: 0, hovered, takes_next_key: false, repeating }
    }
}

impl Seat {
    fn find_mode(&self, name: &str) -> Result<usize, Refusal> {
        self.modes.iter().position(|mode| mode.name == name).ok_or(Refusal::UnknownMode)
    }
}

impl Engine {
    pub(super) fn change_seat(&mut self, change: &SeatChange) -> Result<(), Refusal> {
        if *change == SeatChange::Reset {
            self.end_operation();
        }
        let Some(manager) = &mut self.manager else { return Ok(()) };
        let (mode_before, seat) = (manager.seat.mode, &mut manager.seat);
        match change {
            SeatChange::Reset => (*seat, manager.told_focus, manager.manage_wanted) = (Seat::default(), None, true),
            SeatChange::Bind(binding, chord, mode) => {
                within(seat.bindings.len() < MAX_BINDINGS || seat.bindings.contains_key(binding))?;
                let mode = mode.as_ref().map(|name| seat.find_mode(name)).transpose()?;
                seat.bindings.insert(*binding, (*chord, mode));
            }
            SeatChange::Unbind(binding) => drop(seat.bindings.remove(binding)),
            SeatChange::CreateMode { name, exclusive } => match seat.find_mode(name) {
                Ok(place) => seat.modes[place].exclusive = *exclusive,
                Err(_) => {
                    within(is_name(name) && seat.modes.len() < MAX_MODES)?;
                    seat.modes.push(Mode { name: name.clone(), exclusive: *exclusive });
                }
            },
            SeatChange::ActivateMode(name) => seat.mode = seat.find_mode(name)?,
            SeatChange::WatchModifiers(modifiers) => seat.watched_modifiers = *modifiers,
            SeatChange::WatchHover(watch) => seat.hovered = watch.then(|| seat.hovered.flatten()),
            SeatChange::TakeNextKey(take) => seat.takes_next_key = *take,
        }
        if seat.mode != mode_before {
            self.effects.push_back(Effect::ModeChanged);
        }
        Ok(())
    }

    pub fn mode(&self) -> &str {
        self.manager.as_ref().map_or(DEFAULT_MODE, |manager| &manager.seat.modes[manager.seat.mode].name)
    }

    /// The binding that takes this chord from applications. A WM that is not answering takes nothing.
    pub fn binding(&self, mut chord: Chord) -> Option<u32> {
        let seat = &self.answering()?.seat;
        if self.dialect() == Dialect::Own {
            chord.modifiers &= !(Chord::LEVEL3 | Chord::LEVEL5);
        }
        let takes = |&(bound, mode): &(Chord, Option<usize>)| bound == chord && mode.is_none_or(|m| m == seat.mode);
        seat.bindings.iter().find(|(_, binding)| takes(binding)).map(|(&binding, _)| binding)
    }

    pub fn takes_unbound_keys(&self) -> bool {
        self.answering().map(|manager| &manager.seat).is_some_and(|s| s.takes_next_key || s.modes[s.mode].exclusive)
    }

    /// Some key has gone down or up, and is about to be dealt with.
    pub fn key_moved(&mut self) {
        if let Some(binding) = self.manager.as_mut().and_then(|manager| manager.seat.repeating.take()) {
            self.seat_event(SeatEvent::BindingInterrupted(binding));
        }
    }

    /// The press of a key other than a modifier has been dealt with.
    pub fn key_spent(&mut self) {
        self.manager.iter_mut().for_each(|manager| manager.seat.takes_next_key = false);
    }

    pub fn modifiers_changed(&mut self, before: u32, held: u32) {
        if self.manager.as_ref().is_some_and(|manager| manager.seat.watched_modifiers & (before ^ held) != 0) {
            self.seat_event(SeatEvent::Modifiers { before, held });
        }
    }

    pub fn pointer_moved(&mut self, to: Point, over: Option<WindowId>) {
        let hovered = self.manager.as_mut().and_then(|manager| manager.seat.hovered.as_mut());
        if hovered.is_some_and(|hovered| std::mem::replace(hovered, over) != over) {
            self.seat_event(SeatEvent::Pointer(to, over));
            self.seat_event(SeatEvent::Hovered(over));
        }
    }

    /// Something else may have come under a still pointer. Only river's WMs count that as hovering.
    pub fn scene_moved(&mut self, pointer: Point, over: Option<WindowId>) {
        if self.dialect() == Dialect::River && self.answering().is_some() {
            self.pointer_moved(pointer, over);
        }
    }

    pub fn seat_event(&mut self, event: SeatEvent) {
        use SeatEvent::*;
        if event == DragEnd {
            self.drag = None;
        }
        let is_river = self.dialect() == Dialect::River;
        if is_river && (matches!(event, BindingRepeated(_)) || !self.operation_admits(event)) {
            return;
        }
        match (event, self.answering()) {
            (Clicked(Some(id)), None) => return self.set_focus(Some(id)),
            // Stale by the time that a stuck WM would hear of them. It must still hear that a key or a drag has ended.
            (Clicked(None) | ShellClicked(_) | Pointer(..) | Hovered(_) | BindingRepeated(_), None) => return,
            _ => {}
        }
        let Some(manager) = &mut self.manager else { return };
        let Seat { events, bindings, repeating, .. } = &mut manager.seat;
        if let (BindingPressed(binding), true) = (event, is_river)
            && bindings.get(&binding).is_some_and(|(chord, _)| !matches!(chord.trigger, Trigger::Button(_)))
        {
            *repeating = Some(binding);
        }
        events.pop_if(|last| match (*last, event) {
            (BindingInterrupted(stopped), BindingReleased(released)) => stopped == released,
            pair => matches!(pair, (DragMotion(_), DragMotion(_))),
        });
        if events.len() == MAX_EVENTS {
            events.remove(0);
        }
        events.push(event);
        manager.manage_wanted = true;
        manager.input_awaits_next |= match event {
            BindingPressed(_) | UnboundKey(_) | Modifiers { .. } | Clicked(_) | ShellClicked(_) => true,
            BindingReleased(_) | Hovered(_) | DragEnd => is_river,
            _ => false,
        };
        self.end_forsaken_operation();
    }
}
