//! The keys and buttons that the window manager takes.

use crate::protocol::wayray_wm_seat_v1::Modifiers;

const RETURN: u32 = 0xff0d;
const TAB: u32 = 0xff09;
const F4: u32 = 0xffc1;
const LEFT_BUTTON: u32 = 0x110;
const RIGHT_BUTTON: u32 = 0x111;

#[derive(Clone, Copy)]
pub enum Trigger {
    Keysym(u32),
    Button(u32),
}

#[derive(Clone, Copy)]
pub enum Action {
    Terminal,
    Cycle,
    Close,
    ToggleFullscreen,
    ToggleMaximized,
    Move,
    Resize,
}

/// A binding's number is its place here. The essentials also work without Super, which a host desktop may keep.
pub const BINDINGS: [(Modifiers, Trigger, Action); 11] = [
    (Modifiers::Super, Trigger::Keysym(RETURN), Action::Terminal),
    (Modifiers::Ctrl.union(Modifiers::Alt), Trigger::Keysym(b't' as u32), Action::Terminal),
    (Modifiers::Super, Trigger::Keysym(TAB), Action::Cycle),
    (Modifiers::Alt, Trigger::Keysym(TAB), Action::Cycle),
    (Modifiers::Alt, Trigger::Keysym(F4), Action::Close),
    (Modifiers::Super, Trigger::Keysym(b'f' as u32), Action::ToggleFullscreen),
    (Modifiers::Super, Trigger::Keysym(b'm' as u32), Action::ToggleMaximized),
    (Modifiers::Super, Trigger::Button(LEFT_BUTTON), Action::Move),
    (Modifiers::Alt, Trigger::Button(LEFT_BUTTON), Action::Move),
    (Modifiers::Super, Trigger::Button(RIGHT_BUTTON), Action::Resize),
    (Modifiers::Alt, Trigger::Button(RIGHT_BUTTON), Action::Resize),
];
