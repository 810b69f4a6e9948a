//! A screen as a list of shapes, so that two screens can be compared and only their difference drawn.

use wayray_paint::palette::BACKGROUND;
use wayray_paint::{Area, Canvas, Colour, Style};

use crate::greeter::ClickAction;

/// One thing to draw, measured in physical pixels.
#[derive(Clone, PartialEq)]
pub enum SceneShape {
    Rounded {
        area: Area,
        radius: f32,
        colour: Colour,
    },
    Line {
        points: Vec<(f32, f32)>,
        thickness: f32,
        colour: Colour,
    },
    /// WayRay's logo.
    Sun {
        area: Area,
        colour: Colour,
    },
    /// A line of text that begins at `left`, and shows only within `area`.
    Text {
        area: Area,
        left: f32,
        text: String,
        style: Style,
    },
}

impl SceneShape {
    /// Returns an area of whole pixels that holds every pixel that the shape touches.
    fn bounds(&self) -> Area {
        match self {
            Self::Rounded { area, .. } | Self::Sun { area, .. } | Self::Text { area, .. } => area.inset(-2.0).snapped(),
            Self::Line { points, thickness, .. } => {
                let ends = points.iter().map(|&point| Area::around(point, thickness + 2.0));
                ends.reduce(union).unwrap_or_default().snapped()
            }
        }
    }

    fn draw(&self, canvas: &mut Canvas<'_>) {
        match self {
            Self::Rounded { area, radius, colour } => canvas.rounded(*area, *radius, *colour),
            Self::Line { points, thickness, colour } => canvas.line(points, *thickness, *colour),
            Self::Sun { area, colour } => canvas.sun(area.centre(), area.width / 2.0, *colour),
            Self::Text { area, left, text, style } => {
                style.draw(&mut canvas.clipped(*area), text, *left, area.centre().1 - style.size / 2.0);
            }
        }
    }
}

/// A whole screen, measured in physical pixels.
#[derive(Clone, Default)]
pub struct GreeterScene {
    pub width: u32,
    pub height: u32,
    /// The shapes, from the bottom up.
    pub shapes: Vec<SceneShape>,
    /// The areas that take clicks, from the bottom up.
    pub click_areas: Vec<(Area, ClickAction)>,
}

impl GreeterScene {
    /// Returns what a click at `point` does.
    pub fn action_at(&self, point: (f32, f32)) -> ClickAction {
        let topmost = self.click_areas.iter().rfind(|(area, _)| area.contains(point));
        topmost.map_or(ClickAction::Nothing, |(_, action)| *action)
    }

    /// Returns the area that must be drawn to turn `old` into this scene, or `None` if they look the same.
    pub fn damage(&self, old: &Self) -> Option<Area> {
        if (self.width, self.height) != (old.width, old.height) {
            return Some(Area::new(0.0, 0.0, self.width as f32, self.height as f32));
        }
        let added = self.shapes.iter().filter(|shape| !old.shapes.contains(shape));
        let removed = old.shapes.iter().filter(|shape| !self.shapes.contains(shape));
        added.chain(removed).map(SceneShape::bounds).reduce(union)
    }

    /// Draws the part of the scene that lies in `area`. `pixels` must have the scene's size.
    pub fn draw(&self, pixels: &mut [u32], area: Area) {
        let mut canvas = Canvas::new(pixels, self.width);
        let mut canvas = canvas.clipped(area);
        canvas.clear(BACKGROUND);
        for shape in &self.shapes {
            shape.draw(&mut canvas);
        }
    }
}

/// Returns the smallest area that holds both.
fn union(one: Area, other: Area) -> Area {
    let (x, y) = (one.x.min(other.x), one.y.min(other.y));
    Area::new(x, y, one.right().max(other.right()) - x, one.bottom().max(other.bottom()) - y)
}
