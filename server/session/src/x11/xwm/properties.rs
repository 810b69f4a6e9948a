//! Reads a window's properties, any of which may be missing, too long or of the wrong kind.

use smithay::utils::{self, Logical};
use wayray_protocol::seat::MAX_TITLE_BYTES;
use x11rb::properties::{WmHints, WmSizeHints};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt as _, GetPropertyReply};

use super::atoms::Atoms;
use super::connection::{XResult, XwmConnection};
use super::formats::from_latin1;
use crate::engine::{DecorationHint, MAX_LENGTH, Size, WindowProperties};
use crate::x11::messages::{X11Properties, Xid};

/// The most that is read of any one property, in units of four bytes.
const MAX_WORDS: u32 = 1024;
/// The flag in the first word of Motif's hints that is set if the third says which decorations are wanted.
const MOTIF_DECORATIONS: u32 = 2;

/// The input hint and the `WM_PROTOCOLS` of a window, which say how it wants to be spoken to.
#[derive(Clone, Copy, Default)]
pub struct WmProtocols {
    pub wants_input: bool,
    pub take_focus: bool,
    pub delete_window: bool,
    pub ping: bool,
}

/// Returns the names of the properties that [`read`] reads.
pub fn names(atoms: &Atoms) -> [Atom; 10] {
    [
        atoms._NET_WM_NAME,
        AtomEnum::WM_NAME.into(),
        AtomEnum::WM_CLASS.into(),
        AtomEnum::WM_TRANSIENT_FOR.into(),
        AtomEnum::WM_NORMAL_HINTS.into(),
        AtomEnum::WM_HINTS.into(),
        atoms.WM_PROTOCOLS,
        atoms._NET_WM_WINDOW_TYPE,
        atoms._NET_WM_PID,
        atoms._MOTIF_WM_HINTS,
    ]
}

/// Reads all that describes a window, in one round trip. A splash screen is given its `size` as both its limits.
pub fn read(
    connection: &XwmConnection,
    window: Xid,
    size: utils::Size<i32, Logical>,
) -> XResult<(X11Properties, WmProtocols)> {
    let XwmConnection { x, atoms, .. } = connection;
    let cookies = names(atoms).map(|name| x.get_property(false, window, name, AtomEnum::ANY, 0, MAX_WORDS));
    let [name, old_name, class, parent, sizes, hints, protocols, types, pid, motif] =
        cookies.map(|cookie| -> XResult<_> { Ok(cookie?.reply()?) });
    let name = name?.value;
    let class = class?.value;
    let protocols = words(&protocols?);
    let types = words(&types?);
    let mut class = class.split(|&byte| byte == 0).map(legacy_text);
    let instance = class.next().unwrap_or_default();
    let app_id = class.next().unwrap_or_default();
    let mut sizes = WmSizeHints::from_reply(&sizes?).ok().flatten().unwrap_or_default();
    let is_splash = types.contains(&atoms._NET_WM_WINDOW_TYPE_SPLASH);
    if is_splash {
        // A window of a fixed size floats.
        sizes.min_size = Some(size.into());
        sizes.max_size = sizes.min_size;
    }
    let is_undecorated = is_splash || matches!(words(&motif?)[..], [flags, _, 0, ..] if flags & MOTIF_DECORATIONS != 0);
    let common = WindowProperties {
        title: if name.is_empty() {
            legacy_text(&old_name?.value)
        } else {
            truncated(String::from_utf8_lossy(&name).into())
        },
        app_id,
        parent: None,
        min_size: limited(sizes.min_size),
        max_size: limited(sizes.max_size),
        decoration: if is_undecorated { DecorationHint::OnlyClient } else { DecorationHint::PrefersServer },
    };
    let pid = words(&pid?).first().copied();
    let parent = words(&parent?).first().copied();
    let protocols = WmProtocols {
        wants_input: WmHints::from_reply(&hints?).ok().flatten().and_then(|hints| hints.input).unwrap_or(true),
        take_focus: protocols.contains(&atoms.WM_TAKE_FOCUS),
        delete_window: protocols.contains(&atoms.WM_DELETE_WINDOW),
        ping: protocols.contains(&atoms._NET_WM_PING),
    };
    Ok((X11Properties { common, instance, pid, parent, has_type: !types.is_empty() }, protocols))
}

/// Reads a window's `_NET_WM_STATE`.
pub fn read_states(connection: &XwmConnection, window: Xid) -> XResult<Vec<Atom>> {
    let cookie =
        connection.x.get_property(false, window, connection.atoms._NET_WM_STATE, AtomEnum::ANY, 0, MAX_WORDS)?;
    Ok(words(&cookie.reply()?))
}

fn words(property: &GetPropertyReply) -> Vec<u32> {
    property.value32().map(Iterator::collect).unwrap_or_default()
}

fn truncated(mut text: String) -> String {
    // Wayland's strings cannot hold a NUL.
    text.truncate(text.find('\0').unwrap_or(text.len()));
    text.truncate(text.floor_char_boundary(MAX_TITLE_BYTES));
    text
}

/// Decodes one of ICCCM's strings, which are meant to be Latin-1, and often are UTF-8.
fn legacy_text(bytes: &[u8]) -> String {
    truncated(str::from_utf8(bytes).map_or_else(|_| from_latin1(bytes), String::from))
}

fn limited(size: Option<(i32, i32)>) -> Size {
    let (width, height) = size.unwrap_or_default();
    Size { width: width.clamp(0, MAX_LENGTH), height: height.clamp(0, MAX_LENGTH) }
}
