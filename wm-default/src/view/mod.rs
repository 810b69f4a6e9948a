//! What the desk looks like: a list of sheets, each a surface with its marks and the spots that answer the pointer.
//!
//! The list is made afresh for every layout, and only the sheets that differ are painted.

mod bar;
mod cards;
mod frame;
mod keys;
mod menu;
pub mod paint;

use wayray_paint::{Colour, palette};

use crate::desk::{Desk, Target, WindowId};
use crate::geometry::{Area, Point};

pub use frame::border_colour;

const TEXT_SIZE: f32 = 15.0;
const RADIUS: i32 = 8;
const RAISED: Colour = Colour::rgb(0x2d_3a_4e);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SheetId {
    Edges(WindowId),
    Backing(WindowId),
    Title(WindowId),
    Desktop(usize),
    Welcome(usize),
    Preview,
    Bar(usize),
    BarEnd(usize),
    Notice,
    Mode,
    Shield(usize),
    Overlay,
}

impl SheetId {
    /// The window that it decorates.
    pub fn window(self) -> Option<WindowId> {
        match self {
            Self::Edges(id) | Self::Backing(id) | Self::Title(id) => Some(id),
            _ => None,
        }
    }

    /// Under its window, or under all windows.
    pub fn is_below(self) -> bool {
        matches!(self, Self::Edges(_) | Self::Backing(_) | Self::Desktop(_) | Self::Welcome(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Icon {
    Minimize,
    Maximize,
    Restore,
    Close,
    Tick,
    Sun,
    Layout(crate::layout::Layout),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lettering {
    Plain,
    Centred,
    Bold,
    Title,
    Heading,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// With this corner radius.
    Box(i32),
    Text(String, Lettering),
    Icon(Icon),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    pub area: Area,
    pub shape: Shape,
    pub colour: Colour,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Picture {
    /// One pixel, stretched, which takes no memory at any size.
    Solid(Colour),
    /// With the scale in 120ths.
    Marks(Vec<Mark>, u32),
}

/// Marks and spots are measured from its own corner.
#[derive(Clone, Debug)]
pub struct Sheet {
    pub id: SheetId,
    /// On the desktop.
    pub area: Area,
    pub picture: Picture,
    /// A later one is over an earlier.
    spots: Vec<(Area, Target)>,
}

impl Sheet {
    fn solid(id: SheetId, area: Area, colour: Colour) -> Self {
        Self { id, area, picture: Picture::Solid(colour), spots: Vec::new() }
    }

    fn blank(id: SheetId, area: Area, scale: u32) -> Self {
        Self { id, area, picture: Picture::Marks(Vec::new(), scale), spots: Vec::new() }
    }

    /// A rounded panel with a rim.
    fn card(id: SheetId, area: Area, scale: u32, rim: Colour) -> Self {
        let mut card = Self::blank(id, area, scale);
        card.fill(card.bounds(), RADIUS, rim);
        card.fill(card.bounds().inset(1), RADIUS - 1, palette::PANEL);
        card
    }

    pub fn target_at(&self, point: Point) -> Option<&Target> {
        self.spots.iter().rfind(|(area, _)| area.contains(point)).map(|(_, target)| target)
    }

    fn bounds(&self) -> Area {
        self.area.at(0, 0)
    }

    /// True if the pointer is on it.
    fn spot(&mut self, desk: &Desk, area: Area, target: Target) -> bool {
        let hovered = desk.hover.as_ref() == Some(&target);
        self.spots.push((area, target));
        hovered
    }

    fn answering(mut self, target: Target) -> Self {
        self.spots.push((self.bounds(), target));
        self
    }

    fn mark(&mut self, area: Area, shape: Shape, colour: Colour) {
        if let Picture::Marks(marks, _) = &mut self.picture {
            marks.push(Mark { area, shape, colour });
        }
    }

    fn fill(&mut self, area: Area, radius: i32, colour: Colour) {
        self.mark(area, Shape::Box(radius), colour);
    }

    fn text(&mut self, area: Area, text: &str, lettering: Lettering, colour: Colour) {
        self.mark(area, Shape::Text(text.into(), lettering), colour);
    }

    fn icon(&mut self, area: Area, icon: Icon, colour: Colour) {
        self.mark(area, Shape::Icon(icon), colour);
    }
}

/// From the bottom up.
pub fn sheets(desk: &Desk) -> Vec<Sheet> {
    let mut sheets = Vec::new();
    for (&id, window) in desk.windows.iter().filter(|(_, w)| w.slot.visible && w.size.is_some() && !w.fullscreen) {
        sheets.extend(frame::sheets(desk, id, window));
    }
    let stacking = desk.stacking();
    for (place, screen) in desk.screens.iter().enumerate() {
        let mut shown =
            stacking.iter().filter(|id| desk.windows[id].slot.visible && desk.windows[id].slot.screen == place);
        let topmost = shown.next_back().map(|&id| &desk.windows[&desk.root(id)]);
        if topmost.is_some_and(|window| window.fullscreen) {
            continue;
        }
        sheets
            .push(Sheet::solid(SheetId::Desktop(place), screen.area, Colour::CLEAR).answering(Target::Desktop(place)));
        sheets.extend((topmost.is_none() && place == desk.screen).then(|| keys::welcome(desk, place)));
        sheets.extend(desk.has_bar().then(|| bar::sheets(desk, place)).into_iter().flatten());
    }
    if !desk.screens.is_empty() {
        sheets.extend(desk.preview().map(|area| Sheet::solid(SheetId::Preview, area, accent(desk).faded(0.4))));
        sheets.extend(cards::notice(desk));
        sheets.extend(keys::mode(desk));
        sheets.extend(cards::overlay(desk));
    }
    sheets.retain(|sheet| !sheet.area.is_empty());
    sheets.sort_by_key(|sheet| sheet.id);
    sheets
}

fn accent(desk: &Desk) -> Colour {
    Colour::rgb(desk.settings.accent)
}

/// Text that can be read on the accent colour.
fn on_accent(desk: &Desk) -> Colour {
    let [_, red, green, blue] = desk.settings.accent.to_be_bytes().map(u32::from);
    if 3 * red + 6 * green + blue > 1600 { palette::BACKGROUND } else { Colour::rgb(0xff_ff_ff) }
}

fn text_width(text: &str, lettering: Lettering) -> i32 {
    paint::style(lettering, Colour::CLEAR, 1.0).width(text).ceil() as i32 + 2
}
