//! A screen as a list of shapes, so that two screens can be compared and only their difference drawn.

use wayray_paint::palette::BACKGROUND;
use wayray_paint::{Area, Canvas, Colour, Style};

use crate::greeter::Target;

/// In physical pixels.
#[derive(Clone, PartialEq)]
pub enum Shape {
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
    Sun {
        area: Area,
        colour: Colour,
    },
    /// Begins at `left`, and shows only within `area`.
    Text {
        area: Area,
        left: f32,
        text: String,
        style: Style,
    },
}

impl Shape {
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

#[derive(Clone, Default)]
pub struct Scene {
    pub width: u32,
    pub height: u32,
    /// From the bottom up, as are the targets.
    pub shapes: Vec<Shape>,
    pub targets: Vec<(Area, Target)>,
}

impl Scene {
    pub fn target_at(&self, point: (f32, f32)) -> Target {
        self.targets.iter().rfind(|(area, _)| area.contains(point)).map_or(Target::Nothing, |(_, target)| *target)
    }

    /// What must be drawn to turn `old` into this, if anything.
    pub fn damage(&self, old: &Self) -> Option<Area> {
        if (self.width, self.height) != (old.width, old.height) {
            return Some(Area::new(0.0, 0.0, self.width as f32, self.height as f32));
        }
        let only_in = |one: &Self, other: &Self| {
            one.shapes.iter().filter(|shape| !other.shapes.contains(shape)).map(Shape::bounds).reduce(union)
        };
        only_in(self, old).into_iter().chain(only_in(old, self)).reduce(union)
    }

    pub fn draw(&self, pixels: &mut [u32], area: Area) {
        let mut canvas = Canvas::new(pixels, self.width);
        let mut canvas = canvas.clipped(area);
        canvas.clear(BACKGROUND);
        self.shapes.iter().for_each(|shape| shape.draw(&mut canvas));
    }
}

fn union(one: Area, other: Area) -> Area {
    let (x, y) = (one.x.min(other.x), one.y.min(other.y));
    Area::new(x, y, one.right().max(other.right()) - x, one.bottom().max(other.bottom()) - y)
}
