//! Lays out shapes and controls in points, which become pixels only as they go into the scene.

use wayray_paint::palette::{BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Colour, Style};

use super::scene::{GreeterScene, SceneShape};
use crate::field::TextField;
use crate::greeter::ClickAction;

pub const RAISED: Colour = Colour::rgb(0x2b_38_4c);
pub const FIELD_HEIGHT: f32 = 46.0;
/// The width and height that the layout needs, in points. A smaller screen gets smaller points.
const MIN_SIZE: (f32, f32) = (440.0, 480.0);
/// The greatest height of a screen in points. A taller one gets larger points, so that 4K at scale 1 is legible too.
const MAX_HEIGHT: f32 = 900.0;
const FIELD_PADDING: f32 = 14.0;
/// The distance between the dots that stand for a secret.
const DOT_PITCH: f32 = 14.0;

/// A scene that is being laid out. Its methods take points, and add shapes from the bottom up.
pub struct SceneBuilder {
    /// The width of the screen, in points.
    pub width: f32,
    /// The height of the screen, in points.
    pub height: f32,
    scene: GreeterScene,
    pixels_per_point: f32,
    /// The position of the pointer in pixels, if it is on the screen.
    pointer: Option<(f32, f32)>,
}

impl SceneBuilder {
    /// Begins an empty scene. `width`, `height` and `pointer` are in pixels.
    pub fn new(width: u32, height: u32, scale: f32, pointer: Option<(f32, f32)>) -> Self {
        let scene = GreeterScene { width, height, ..GreeterScene::default() };
        let (width, height) = (width as f32, height as f32);
        let pixels_per_point = scale.max(height / MAX_HEIGHT).min(width / MIN_SIZE.0).min(height / MIN_SIZE.1);
        Self { width: width / pixels_per_point, height: height / pixels_per_point, scene, pixels_per_point, pointer }
    }

    pub fn finish(self) -> GreeterScene {
        self.scene
    }

    /// Makes `area` clickable, and returns whether the pointer is over it.
    pub fn click_area(&mut self, area: Area, action: ClickAction) -> bool {
        let area = self.to_pixels(area);
        self.scene.click_areas.push((area, action));
        self.pointer.is_some_and(|pointer| area.contains(pointer))
    }

    /// Adds a filled rectangle with round corners.
    pub fn rounded(&mut self, area: Area, radius: f32, colour: Colour) {
        self.scene.shapes.push(SceneShape::Rounded {
            area: self.to_pixels(area).snapped(),
            radius: radius * self.pixels_per_point,
            colour,
        });
    }

    /// Adds a rounded rectangle with a border, which is a whole number of pixels thick so that it is even all round.
    pub fn bordered(&mut self, area: Area, radius: f32, (thickness, border): (f32, Colour), colour: Colour) {
        self.rounded(area, radius, border);
        let thickness = (thickness * self.pixels_per_point).round().max(1.0);
        let area = self.to_pixels(area).snapped().inset(thickness);
        let radius = radius * self.pixels_per_point - thickness;
        self.scene.shapes.push(SceneShape::Rounded { area, radius, colour });
    }

    /// Adds the background of a panel, which keeps clicks from what lies under it.
    pub fn panel(&mut self, area: Area) {
        self.bordered(area, 16.0, (1.0, RAISED), PANEL);
        self.click_area(area, ClickAction::Nothing);
    }

    pub fn disc(&mut self, centre: (f32, f32), radius: f32, colour: Colour) {
        let area = self.to_pixels(Area::around(centre, radius));
        self.scene.shapes.push(SceneShape::Rounded { area, radius: area.width, colour });
    }

    /// Adds WayRay's logo.
    pub fn sun(&mut self, area: Area, colour: Colour) {
        self.scene.shapes.push(SceneShape::Sun { area: self.to_pixels(area), colour });
    }

    /// Adds a line through `points`, which are relative to `origin`.
    pub fn line(&mut self, origin: (f32, f32), points: &[(f32, f32)], thickness: f32, colour: Colour) {
        let points = points
            .iter()
            .map(|(x, y)| ((origin.0 + x) * self.pixels_per_point, (origin.1 + y) * self.pixels_per_point))
            .collect();
        self.scene.shapes.push(SceneShape::Line { points, thickness: thickness * self.pixels_per_point, colour });
    }

    /// Adds one line of text, cut short to fit. `align` runs from 0 for the left to 1 for the right.
    pub fn text(&mut self, area: Area, align: f32, style: Style, text: &str) {
        let text = style.ellipsize(text, area.width + 0.5);
        let width = style.width(&text);
        let left = area.x + (area.width - width) * align;
        self.clipped_text(Area { x: left, width, ..area }.inset(-3.0), left, style, &text);
    }

    /// Adds a picture of a key with its name on it.
    pub fn key_cap(&mut self, centre: (f32, f32), name: &str) {
        let area = Area::new(centre.0 - 17.0, centre.1 - 11.0, 34.0, 22.0);
        self.bordered(area, 5.0, (1.0, BORDER), PANEL);
        self.text(area, 0.5, Style::new(13.0, MUTED), name);
    }

    /// Adds a text field with its caret, and leaves its last `reserved` points free. A `secret` is shown as dots.
    pub fn field(&mut self, area: Area, reserved: f32, field: &TextField, secret: bool) {
        self.bordered(area, 10.0, (1.6, BLUE), BACKGROUND);
        let inner = Area::new(area.x + FIELD_PADDING, area.y, area.width - 2.0 * FIELD_PADDING - reserved, area.height);
        let style = Style::new(20.0, BRIGHT);
        let middle = area.centre().1;
        let caret = if secret {
            let max_dots = (inner.width / DOT_PITCH) as usize;
            let dots = |text: &str| text.chars().count().min(max_dots);
            for index in 0..dots(field.text()) {
                self.disc((inner.x + (index as f32 + 0.5) * DOT_PITCH, middle), 4.2, BRIGHT);
            }
            dots(field.before_caret()) as f32 * DOT_PITCH
        } else {
            let caret = style.width(field.before_caret());
            self.clipped_text(inner, inner.x - (caret - inner.width).max(0.0), style, field.text());
            caret.min(inner.width)
        };
        self.rounded(Area::new(inner.x + caret, middle - 11.0, 1.7, 22.0), 0.0, BLUE);
    }

    /// Adds text that begins at `left`, and shows only within `area`.
    fn clipped_text(&mut self, area: Area, left: f32, style: Style, text: &str) {
        let style = Style { size: style.size * self.pixels_per_point, ..style };
        self.scene.shapes.push(SceneShape::Text {
            area: self.to_pixels(area),
            left: left * self.pixels_per_point,
            text: text.into(),
            style,
        });
    }

    /// Converts an area from points to pixels.
    fn to_pixels(&self, area: Area) -> Area {
        Area::new(
            area.x * self.pixels_per_point,
            area.y * self.pixels_per_point,
            area.width * self.pixels_per_point,
            area.height * self.pixels_per_point,
        )
    }
}
