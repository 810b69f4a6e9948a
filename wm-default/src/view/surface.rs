//! The description of one surface: where it is, what is drawn on it, and which parts take pointer input.

use wayray_paint::{Colour, palette};

use super::CORNER_RADIUS;
use crate::geometry::{LogicalPoint, LogicalRect};
use crate::layout::WorkspaceLayout;
use crate::policy::{HitTarget, WindowId, WindowManager};

/// The identity of a surface from one phase to the next. A `usize` is the index of an output.
///
/// Of two surfaces that have the same window and layer, the one whose key sorts later is on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SurfaceKey {
    /// The transparent margin by which a window is resized.
    ResizeHandles(WindowId),
    /// The background of a frame that its window does not fill.
    Backdrop(WindowId),
    TitleBar(WindowId),
    /// The transparent surface that takes clicks on an output's background.
    Desktop(usize),
    /// The card that lists the main keys on an empty desktop.
    Welcome(usize),
    /// The highlight that shows where a dragged window would go.
    DropPreview,
    /// The bar, without its layout button.
    Bar(usize),
    /// The layout button at the bar's right end.
    LayoutButton(usize),
    Notice,
    /// The card that lists the keys of the active binding mode.
    ModeKeys,
    /// The transparent surface that takes clicks outside a menu or the list of keys.
    Scrim(usize),
    /// A menu, the list of keys or the switcher.
    Overlay,
}

impl SurfaceKey {
    /// Returns the window that the surface decorates, if any.
    pub fn window(self) -> Option<WindowId> {
        match self {
            Self::ResizeHandles(id) | Self::Backdrop(id) | Self::TitleBar(id) => Some(id),
            _ => None,
        }
    }

    /// Returns whether the surface goes under its window, or under all windows if it has none.
    pub fn is_below(self) -> bool {
        matches!(self, Self::ResizeHandles(_) | Self::Backdrop(_) | Self::Desktop(_) | Self::Welcome(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Icon {
    Minimize,
    Maximize,
    Restore,
    Close,
    Tick,
    /// WayRay's logo.
    Sun,
    Layout(WorkspaceLayout),
}

/// The font and alignment of a line of text. It is aligned left unless its variant says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextStyle {
    Plain,
    Centred,
    Bold,
    BoldCentred,
    /// Large text.
    Heading,
}

/// The thing that a [`DrawOp`] draws.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DrawPrimitive {
    /// A filled rectangle with this corner radius.
    Rectangle(i32),
    Text(String, TextStyle),
    Icon(Icon),
}

/// A step in drawing a surface.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DrawOp {
    /// The rectangle to draw in, relative to the surface's top left corner.
    pub area: LogicalRect,
    pub primitive: DrawPrimitive,
    pub colour: Colour,
}

/// The picture on a surface.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SurfaceContent {
    /// A single pixel, stretched, which takes no memory at any size.
    Solid(Colour),
    /// The result of drawing `ops` in order, at a `scale` in 120ths.
    Drawing { ops: Vec<DrawOp>, scale: u32 },
}

/// A surface that the WM should show.
#[derive(Clone, Debug)]
pub struct SurfaceSpec {
    pub key: SurfaceKey,
    /// The surface's rectangle, on the desktop.
    pub area: LogicalRect,
    pub content: SurfaceContent,
    /// The parts that take pointer input, relative to the top left corner. A later one is over an earlier one.
    targets: Vec<(LogicalRect, HitTarget)>,
}

impl SurfaceSpec {
    /// Returns the target at a point that is relative to the surface's top left corner.
    pub fn target_at(&self, point: LogicalPoint) -> Option<&HitTarget> {
        self.targets.iter().rfind(|(area, _)| area.contains(point)).map(|(_, target)| target)
    }

    /// Returns a surface of one colour, on which nothing can be drawn.
    pub(super) fn solid(key: SurfaceKey, area: LogicalRect, colour: Colour) -> Self {
        Self { key, area, content: SurfaceContent::Solid(colour), targets: Vec::new() }
    }

    /// Returns a transparent surface to draw on.
    pub(super) fn blank(key: SurfaceKey, area: LogicalRect, scale: u32) -> Self {
        Self { key, area, content: SurfaceContent::Drawing { ops: Vec::new(), scale }, targets: Vec::new() }
    }

    /// Returns a card to draw on, which is a rounded panel with a border.
    pub(super) fn card(key: SurfaceKey, area: LogicalRect, scale: u32, border: Colour) -> Self {
        let mut card = Self::blank(key, area, scale);
        card.fill(card.bounds(), CORNER_RADIUS, border);
        card.fill(card.bounds().inset(1), CORNER_RADIUS - 1, palette::PANEL);
        card
    }

    /// Returns the whole surface, relative to its own top left corner.
    pub(super) fn bounds(&self) -> LogicalRect {
        self.area.at(0, 0)
    }

    /// Makes `area` take pointer input as `target`, and returns whether that is the hovered target.
    pub(super) fn add_target(&mut self, wm: &WindowManager, area: LogicalRect, target: HitTarget) -> bool {
        let hovered = wm.hover() == Some(&target);
        self.targets.push((area, target));
        hovered
    }

    /// Makes the whole surface take pointer input as `target`.
    pub(super) fn with_target(mut self, target: HitTarget) -> Self {
        self.targets.push((self.bounds(), target));
        self
    }

    /// Draws a filled rectangle whose corners have this radius.
    pub(super) fn fill(&mut self, area: LogicalRect, radius: i32, colour: Colour) {
        self.draw(area, DrawPrimitive::Rectangle(radius), colour);
    }

    /// Draws one line of text, cut short to fit.
    pub(super) fn text(&mut self, area: LogicalRect, text: &str, style: TextStyle, colour: Colour) {
        self.draw(area, DrawPrimitive::Text(text.into(), style), colour);
    }

    /// Draws an icon in the middle of `area`.
    pub(super) fn icon(&mut self, area: LogicalRect, icon: Icon, colour: Colour) {
        self.draw(area, DrawPrimitive::Icon(icon), colour);
    }

    fn draw(&mut self, area: LogicalRect, primitive: DrawPrimitive, colour: Colour) {
        if let SurfaceContent::Drawing { ops, .. } = &mut self.content {
            ops.push(DrawOp { area, primitive, colour });
        }
    }
}
