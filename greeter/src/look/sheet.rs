//! Lays out shapes and controls in points, which become pixels only as they go into the scene.

use wayray_paint::palette::{BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Colour, Style};

use super::scene::{Scene, Shape};
use crate::field::Field;
use crate::greeter::Target;

pub const RAISED: Colour = Colour::rgb(0x2b_38_4c);
pub const FIELD_HEIGHT: f32 = 46.0;
/// The room that the layout needs, in points; a smaller screen gets smaller points.
const LEAST_ROOM: (f32, f32) = (440.0, 480.0);
/// A screen is never taller than this in points, so that 4K at scale 1 is legible too.
const MOST_HEIGHT: f32 = 900.0;
const FIELD_PADDING: f32 = 14.0;
const DOT_PITCH: f32 = 14.0;

pub struct Sheet {
    pub width: f32,
    pub height: f32,
    pub scene: Scene,
    /// Pixels to the point.
    unit: f32,
    /// In pixels.
    pointer: Option<(f32, f32)>,
}

impl Sheet {
    pub fn new(width: u32, height: u32, scale: f32, pointer: Option<(f32, f32)>) -> Self {
        let (across, down) = (width as f32, height as f32);
        let unit = scale.max(down / MOST_HEIGHT).min(across / LEAST_ROOM.0).min(down / LEAST_ROOM.1);
        let scene = Scene { width, height, ..Scene::default() };
        Self { width: across / unit, height: down / unit, scene, unit, pointer }
    }

    /// Makes `area` clickable, and says whether the pointer is over it.
    pub fn target(&mut self, area: Area, target: Target) -> bool {
        let area = self.pixels(area);
        self.scene.targets.push((area, target));
        self.pointer.is_some_and(|pointer| area.contains(pointer))
    }

    pub fn rounded(&mut self, area: Area, radius: f32, colour: Colour) {
        self.scene.shapes.push(Shape::Rounded {
            area: self.pixels(area).snapped(),
            radius: radius * self.unit,
            colour,
        });
    }

    /// The rim is a whole number of pixels thick, so that it is even all round.
    pub fn rimmed(&mut self, area: Area, radius: f32, (thickness, rim): (f32, Colour), colour: Colour) {
        self.rounded(area, radius, rim);
        let thickness = (thickness * self.unit).round().max(1.0);
        let (area, radius) = (self.pixels(area).snapped().inset(thickness), radius * self.unit - thickness);
        self.scene.shapes.push(Shape::Rounded { area, radius, colour });
    }

    pub fn panel(&mut self, area: Area) {
        self.rimmed(area, 16.0, (1.0, RAISED), PANEL);
        self.target(area, Target::Nothing);
    }

    pub fn disc(&mut self, centre: (f32, f32), radius: f32, colour: Colour) {
        let area = self.pixels(Area::around(centre, radius));
        self.scene.shapes.push(Shape::Rounded { area, radius: area.width, colour });
    }

    pub fn sun(&mut self, area: Area, colour: Colour) {
        self.scene.shapes.push(Shape::Sun { area: self.pixels(area), colour });
    }

    /// Through points that are given from `origin`.
    pub fn line(&mut self, origin: (f32, f32), points: &[(f32, f32)], thickness: f32, colour: Colour) {
        let points = points.iter().map(|(x, y)| ((origin.0 + x) * self.unit, (origin.1 + y) * self.unit)).collect();
        self.scene.shapes.push(Shape::Line { points, thickness: thickness * self.unit, colour });
    }

    /// One line, cut short to fit. `align` runs from 0 for the left to 1 for the right.
    pub fn text(&mut self, area: Area, align: f32, style: Style, text: &str) {
        let text = style.ellipsize(text, area.width + 0.5);
        let width = style.width(&text);
        let left = area.x + (area.width - width) * align;
        self.clipped_text(Area { x: left, width, ..area }.inset(-3.0), left, style, &text);
    }

    /// The name of a key, as on its cap.
    pub fn key_cap(&mut self, centre: (f32, f32), name: &str) {
        let area = Area::new(centre.0 - 17.0, centre.1 - 11.0, 34.0, 22.0);
        self.rimmed(area, 5.0, (1.0, BORDER), PANEL);
        self.text(area, 0.5, Style::new(13.0, MUTED), name);
    }

    /// The box that takes the keys. Its last `reserved` points are left free.
    pub fn field(&mut self, area: Area, reserved: f32, field: &Field, secret: bool) {
        self.rimmed(area, 10.0, (1.6, BLUE), BACKGROUND);
        let inner = Area::new(area.x + FIELD_PADDING, area.y, area.width - 2.0 * FIELD_PADDING - reserved, area.height);
        let (style, middle) = (Style::new(20.0, BRIGHT), area.centre().1);
        let caret = if secret {
            let places = (inner.width / DOT_PITCH) as usize;
            let dots = |text: &str| text.chars().count().min(places);
            for place in 0..dots(field.text()) {
                self.disc((inner.x + (place as f32 + 0.5) * DOT_PITCH, middle), 4.2, BRIGHT);
            }
            dots(field.before_caret()) as f32 * DOT_PITCH
        } else {
            let caret = style.width(field.before_caret());
            self.clipped_text(inner, inner.x - (caret - inner.width).max(0.0), style, field.text());
            caret.min(inner.width)
        };
        self.rounded(Area::new(inner.x + caret, middle - 11.0, 1.7, 22.0), 0.0, BLUE);
    }

    fn clipped_text(&mut self, area: Area, left: f32, style: Style, text: &str) {
        let style = Style { size: style.size * self.unit, ..style };
        self.scene.shapes.push(Shape::Text {
            area: self.pixels(area),
            left: left * self.unit,
            text: text.into(),
            style,
        });
    }

    fn pixels(&self, area: Area) -> Area {
        Area::new(area.x * self.unit, area.y * self.unit, area.width * self.unit, area.height * self.unit)
    }
}
