//! The engine's side towards input: what the WM binds or watches, what it has yet to be told, and its pointer
//! operations.

use std::collections::BTreeMap;

use super::{Chord, Effect, Engine, Point, RequestError, SeatChange, SeatEvent, Trigger, WindowId, limits};

const DEFAULT_MODE: &str = "default";
const MAX_BINDINGS: usize = 1024;
const MAX_MODES: usize = 64;
const MAX_EVENTS: usize = 256;

/// A named set of bindings, as i3's modes are.
struct BindingMode {
    name: String,
    /// Keys that are not bound are kept from applications too.
    exclusive: bool,
}

struct BoundChord {
    chord: Chord,
    /// The index of the only mode in which the binding works.
    mode: Option<usize>,
}

/// The input that one WM takes or watches.
pub struct WmSeat {
    /// The events for the next manage phase.
    pub events: Vec<SeatEvent>,
    bindings: BTreeMap<u32, BoundChord>,
    modes: Vec<BindingMode>,
    /// The index of the active mode.
    mode: usize,
    watched_modifiers: u32,
    /// The window last reported as hovered, or `None` while the WM does not watch that.
    hovered: Option<Option<WindowId>>,
    takes_next_key: bool,
    /// The binding of the key that was pressed last, while no other key has moved since.
    repeating: Option<u32>,
}

impl Default for WmSeat {
    fn default() -> Self {
        Self {
            events: Vec::new(),
            bindings: BTreeMap::new(),
            modes: vec![BindingMode { name: DEFAULT_MODE.into(), exclusive: false }],
            mode: 0,
            watched_modifiers: 0,
            hovered: None,
            takes_next_key: false,
            repeating: None,
        }
    }
}

impl WmSeat {
    fn change(&mut self, change: &SeatChange) -> Result<(), RequestError> {
        match change {
            SeatChange::Reset => *self = Self::default(),
            SeatChange::Bind(binding, chord, mode) => {
                limits::require(self.bindings.len() < MAX_BINDINGS || self.bindings.contains_key(binding))?;
                let mode = mode.as_ref().map(|name| self.find_mode(name)).transpose()?;
                self.bindings.insert(*binding, BoundChord { chord: *chord, mode });
            }
            SeatChange::Unbind(binding) => {
                self.bindings.remove(binding);
            }
            SeatChange::CreateMode { name, exclusive } => match self.find_mode(name) {
                Ok(index) => self.modes[index].exclusive = *exclusive,
                Err(_) => {
                    limits::require(limits::is_name(name) && self.modes.len() < MAX_MODES)?;
                    self.modes.push(BindingMode { name: name.clone(), exclusive: *exclusive });
                }
            },
            SeatChange::ActivateMode(name) => self.mode = self.find_mode(name)?,
            SeatChange::WatchModifiers(modifiers) => self.watched_modifiers = *modifiers,
            SeatChange::WatchHover(watch) => self.hovered = watch.then_some(self.hovered.flatten()),
            SeatChange::TakeNextKey(take) => self.takes_next_key = *take,
        }
        Ok(())
    }

    fn find_mode(&self, name: &str) -> Result<usize, RequestError> {
        self.modes.iter().position(|mode| mode.name == name).ok_or(RequestError::UnknownMode)
    }

    fn is_key_binding(&self, binding: u32) -> bool {
        self.bindings.get(&binding).is_some_and(|bound| !matches!(bound.chord.trigger, Trigger::Button(_)))
    }

    /// Queues an event, in place of the last one if it says all that that did. A full queue loses its oldest.
    fn push_event(&mut self, event: SeatEvent) {
        self.events.pop_if(|last| match (*last, event) {
            (SeatEvent::BindingInterrupted(stopped), SeatEvent::BindingReleased(released)) => stopped == released,
            (SeatEvent::DragMotion(_), SeatEvent::DragMotion(_)) => true,
            _ => false,
        });
        if self.events.len() == MAX_EVENTS {
            self.events.remove(0);
        }
        self.events.push(event);
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum OperationState {
    #[default]
    Off,
    Running,
    /// The WM has been told that the buttons are up.
    Released,
}

/// A WM's grab of the pointer, which lasts until it lets go or stops responding.
#[derive(Default)]
pub struct PointerOperation {
    /// The WM has asked for the operation to start or to end, in the running manage phase.
    pub requested: Option<bool>,
    /// The running manage phase has reported a click, or an application's request to be dragged.
    pub follows_press: bool,
    state: OperationState,
}

impl PointerOperation {
    /// Returns whether the WM is to get this event: motion only during an operation, and the release only once.
    fn admit(&mut self, event: SeatEvent) -> bool {
        match (event, self.state) {
            (SeatEvent::DragEnd, OperationState::Running) => {
                self.state = OperationState::Released;
                true
            }
            (SeatEvent::DragEnd, _) | (SeatEvent::DragMotion(_), OperationState::Off) => false,
            _ => true,
        }
    }
}

impl Engine {
    /// Returns the name of the active binding mode.
    pub fn binding_mode(&self) -> &str {
        self.wm.as_ref().map_or(DEFAULT_MODE, |wm| &wm.seat.modes[wm.seat.mode].name)
    }

    /// Returns the binding that takes this chord from applications. A WM that is not responding takes nothing.
    pub fn binding(&self, mut chord: Chord) -> Option<u32> {
        let wm = self.responsive_wm()?;
        if !wm.dialect.binds_level_shifts {
            chord.modifiers &= !(Chord::LEVEL3 | Chord::LEVEL5);
        }
        let matches = |bound: &BoundChord| bound.chord == chord && bound.mode.is_none_or(|mode| mode == wm.seat.mode);
        wm.seat.bindings.iter().find(|(_, bound)| matches(bound)).map(|(&binding, _)| binding)
    }

    /// Returns whether a key that is not bound is kept from applications too.
    pub fn takes_unbound_keys(&self) -> bool {
        self.responsive_wm().is_some_and(|wm| wm.seat.takes_next_key || wm.seat.modes[wm.seat.mode].exclusive)
    }

    /// Stops the repeat of a held binding. Call it before any key's press or release is dealt with.
    pub fn interrupt_repeat(&mut self) {
        if let Some(binding) = self.wm.as_mut().and_then(|wm| wm.seat.repeating.take()) {
            self.handle_seat_event(SeatEvent::BindingInterrupted(binding));
        }
    }

    /// Notes that the press of a key other than a modifier has been dealt with.
    pub fn finish_key_press(&mut self) {
        if let Some(wm) = &mut self.wm {
            wm.seat.takes_next_key = false;
        }
    }

    /// Reports a change of the modifiers, if the WM watches one that has changed.
    pub fn handle_modifiers(&mut self, before: u32, held: u32) {
        if self.wm.as_ref().is_some_and(|wm| wm.seat.watched_modifiers & (before ^ held) != 0) {
            self.handle_seat_event(SeatEvent::Modifiers { before, held });
        }
    }

    /// Reports that the pointer has come over another window, if the WM watches that.
    pub fn handle_pointer_motion(&mut self, position: Point, over: Option<WindowId>) {
        if let Some(hovered) = self.wm.as_mut().and_then(|wm| wm.seat.hovered.as_mut())
            && *hovered != over
        {
            *hovered = over;
            self.handle_seat_event(SeatEvent::Pointer(position, over));
            self.handle_seat_event(SeatEvent::Hovered(over));
        }
    }

    /// Reports what has come under a still pointer, to a WM that counts that as hovering.
    pub fn handle_scene_change(&mut self, pointer: Point, over: Option<WindowId>) {
        if self.responsive_wm().is_some_and(|wm| wm.dialect.hovers_without_motion) {
            self.handle_pointer_motion(pointer, over);
        }
    }

    /// Queues an event for the next manage phase. With no responsive WM, a click moves the focus at once.
    pub fn handle_seat_event(&mut self, event: SeatEvent) {
        use SeatEvent::*;
        if event == DragEnd {
            self.drag = None;
        }
        if let Some(wm) = &mut self.wm {
            if wm.dialect.times_own_repeats && matches!(event, BindingRepeated(_)) {
                return;
            }
            if wm.dialect.uses_pointer_operations && !wm.operation.admit(event) {
                return;
            }
        }
        if self.responsive_wm().is_none() {
            match event {
                Clicked(Some(id)) => return self.set_focus(Some(id)),
                // These are stale by the time that a stalled WM gets them. It must still learn that a key or drag has
                // ended.
                Clicked(None) | ShellClicked(_) | Pointer(..) | Hovered(_) | BindingRepeated(_) => return,
                _ => {}
            }
        }
        let Some(wm) = &mut self.wm else { return };
        if let BindingPressed(binding) = event
            && wm.dialect.times_own_repeats
            && wm.seat.is_key_binding(binding)
        {
            wm.seat.repeating = Some(binding);
        }
        wm.seat.push_event(event);
        wm.manage_wanted = true;
        wm.input_awaits_next |= match event {
            BindingPressed(_) | UnboundKey(_) | Modifiers { .. } | Clicked(_) | ShellClicked(_) => true,
            BindingReleased(_) | Hovered(_) | DragEnd => wm.dialect.focuses_on_hover_and_release,
            _ => false,
        };
        self.end_operation_of_stalled_wm();
    }

    pub(super) fn change_seat(&mut self, change: &SeatChange) -> Result<(), RequestError> {
        let is_reset = *change == SeatChange::Reset;
        if is_reset {
            self.end_operation();
        }
        let Some(wm) = &mut self.wm else { return Ok(()) };
        let mode_before = wm.seat.mode;
        wm.seat.change(change)?;
        if is_reset {
            wm.reported_focus = None;
            wm.manage_wanted = true;
        }
        if wm.seat.mode != mode_before {
            self.effects.push_back(Effect::BindingModeChanged);
        }
        Ok(())
    }

    /// Starts or ends the pointer operation, as the manage phase has asked.
    pub(super) fn apply_operation(&mut self) {
        let Some(wm) = &mut self.wm else { return };
        match wm.operation.requested.take() {
            Some(true) if wm.operation.state == OperationState::Off => {
                wm.operation.state = OperationState::Running;
                self.effects.push_back(Effect::StartOperation { follows_press: wm.operation.follows_press });
            }
            Some(false) => {
                wm.seat.events.retain(|event| !matches!(event, SeatEvent::DragMotion(_) | SeatEvent::DragEnd));
                self.end_operation();
            }
            _ => {}
        }
    }

    /// Ends a stalled WM's operation once the buttons are up, so that it keeps the pointer no longer.
    pub(super) fn end_operation_of_stalled_wm(&mut self) {
        if self.wm.as_ref().is_some_and(|wm| wm.stalled && wm.operation.state == OperationState::Released) {
            self.end_operation();
        }
    }

    pub(super) fn end_operation(&mut self) {
        if let Some(wm) = &mut self.wm
            && wm.operation.state != OperationState::Off
        {
            wm.operation.state = OperationState::Off;
            self.effects.push_back(Effect::EndOperation);
        }
    }
}
