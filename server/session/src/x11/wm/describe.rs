//! Reading a window's properties, any of which may be missing, too long or of the wrong kind.

use wayray_protocol::desk::MAX_TITLE_BYTES;
use x11rb::properties::{WmHints, WmSizeHints};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt as _, GetPropertyReply};

use super::formats::from_latin1;
use super::{Manager, Outcome};
use crate::engine::{DecorationHint, MAX_LENGTH, Size, WindowProperties};
use crate::x11::messages::{Area, Description, Xid};

/// Of any one property, in units of four bytes.
const MAX_WORDS: u32 = 1024;
/// In the first word of Motif's hints, if the third says which decorations are wanted.
const MOTIF_DECORATIONS: u32 = 2;

/// How a window wants to be spoken to.
#[derive(Clone, Copy, Default)]
pub struct Manners {
    pub wants_input: bool,
    pub takes_focus: bool,
    pub closes_itself: bool,
    pub pings: bool,
}

fn words(property: &GetPropertyReply) -> Vec<u32> {
    property.value32().into_iter().flatten().collect()
}

fn cut(mut text: String) -> String {
    // Wayland's strings cannot hold a NUL.
    text.truncate(text.find('\0').unwrap_or(text.len()));
    text.truncate(text.floor_char_boundary(MAX_TITLE_BYTES));
    text
}

/// Old properties are meant to be Latin-1, and often are UTF-8.
fn text(bytes: &[u8]) -> String {
    cut(str::from_utf8(bytes).map_or_else(|_| from_latin1(bytes), String::from))
}

fn limited(size: Option<(i32, i32)>) -> Size {
    let (width, height) = size.unwrap_or_default();
    Size { width: width.clamp(0, MAX_LENGTH), height: height.clamp(0, MAX_LENGTH) }
}

impl Manager {
    /// Those that [`Self::describe`] reads.
    pub(super) fn described_by(&self) -> [Atom; 10] {
        [
            self.atoms._NET_WM_NAME,
            AtomEnum::WM_NAME.into(),
            AtomEnum::WM_CLASS.into(),
            AtomEnum::WM_TRANSIENT_FOR.into(),
            AtomEnum::WM_NORMAL_HINTS.into(),
            AtomEnum::WM_HINTS.into(),
            self.atoms.WM_PROTOCOLS,
            self.atoms._NET_WM_WINDOW_TYPE,
            self.atoms._NET_WM_PID,
            self.atoms._MOTIF_WM_HINTS,
        ]
    }

    pub(super) fn read_words(&self, window: Xid, property: Atom) -> Outcome<Vec<u32>> {
        Ok(words(&self.x.get_property(false, window, property, AtomEnum::ANY, 0, MAX_WORDS)?.reply()?))
    }

    pub(super) fn describe(&self, window: Xid, area: Area) -> Outcome<(Description, Manners)> {
        let asked =
            self.described_by().map(|name| self.x.get_property(false, window, name, AtomEnum::ANY, 0, MAX_WORDS));
        let [name, old_name, class, parent, sizes, hints, protocols, types, pid, motif] =
            asked.map(|cookie| -> Outcome<_> { Ok(cookie?.reply()?) });
        let (name, class, protocols, types) = (name?.value, class?.value, words(&protocols?), words(&types?));
        let mut class = class.split(|&byte| byte == 0).map(text);
        let (instance, app_id) = (class.next().unwrap_or_default(), class.next().unwrap_or_default());
        let mut sizes = WmSizeHints::from_reply(&sizes?).ok().flatten().unwrap_or_default();
        let splash = types.contains(&self.atoms._NET_WM_WINDOW_TYPE_SPLASH);
        if splash {
            // A window of a fixed size floats.
            sizes.min_size = Some(area.size.into());
            sizes.max_size = sizes.min_size;
        }
        let bare = splash || matches!(words(&motif?)[..], [flags, _, 0, ..] if flags & MOTIF_DECORATIONS != 0);
        let facts = WindowProperties {
            title: if name.is_empty() { text(&old_name?.value) } else { cut(String::from_utf8_lossy(&name).into()) },
            app_id,
            min_size: limited(sizes.min_size),
            max_size: limited(sizes.max_size),
            decoration: if bare { DecorationHint::OnlyClient } else { DecorationHint::PrefersServer },
            ..WindowProperties::default()
        };
        let (pid, parent) = (words(&pid?).first().copied(), words(&parent?).first().copied());
        let manners = Manners {
            wants_input: WmHints::from_reply(&hints?).ok().flatten().and_then(|hints| hints.input).unwrap_or(true),
            takes_focus: protocols.contains(&self.atoms.WM_TAKE_FOCUS),
            closes_itself: protocols.contains(&self.atoms.WM_DELETE_WINDOW),
            pings: protocols.contains(&self.atoms._NET_WM_PING),
        };
        Ok((Description { facts, instance, pid, parent, has_type: !types.is_empty() }, manners))
    }
}
