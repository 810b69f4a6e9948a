//! The screen that asks whether to trust a server that is not known here.

use wayray_codec::Picture;
use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Canvas, Face, Style};
use wayray_protocol::ticket::Fingerprint;

use super::blank;
use crate::ServerAddress;

/// All positions below are on a page of this size, which is centred on the monitor and scaled to it.
const PAGE_WIDTH: f32 = 520.0;
const PAGE_HEIGHT: f32 = 440.0;
const BUTTONS: [(TrustAnswer, &str, Area); 2] = [
    (TrustAnswer::Quit, "Quit (Esc)", Area::new(30.0, 376.0, 222.0, 44.0)),
    (TrustAnswer::Trust, "Trust it (Y)", Area::new(268.0, 376.0, 222.0, 44.0)),
];
const ADVICE: &str = "Compare this fingerprint with the one from your administrator. If they differ, someone may be \
                      posing as the server to get your password.";

/// The user's answer to [`StatusScreen::TrustPrompt`](crate::StatusScreen::TrustPrompt).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrustAnswer {
    /// The user trusts the server.
    Trust,
    /// The user wants the terminal to quit.
    Quit,
}

impl TrustAnswer {
    /// Returns the answer whose button is at `point`, in physical pixels, on a monitor of this size and scale.
    pub fn at(point: (f32, f32), width: u32, height: u32, scale: f32) -> Option<Self> {
        let page = PageTransform::new(width, height, scale);
        BUTTONS.into_iter().find(|(_, _, area)| page.apply(*area).contains(point)).map(|(answer, ..)| answer)
    }
}

/// Maps the page's coordinates to the monitor's pixels.
struct PageTransform {
    left: f32,
    top: f32,
    /// The pixels in one unit of the page.
    unit: f32,
}

impl PageTransform {
    fn new(width: u32, height: u32, scale: f32) -> Self {
        let (width, height) = (width as f32, height as f32);
        let unit = scale.max(height / 800.0).min(width / PAGE_WIDTH).min(height / PAGE_HEIGHT);
        Self { left: (width - PAGE_WIDTH * unit) / 2.0, top: (height - PAGE_HEIGHT * unit) / 2.0, unit }
    }

    fn apply(&self, area: Area) -> Area {
        let (x, y) = (self.left + area.x * self.unit, self.top + area.y * self.unit);
        Area::new(x, y, area.width * self.unit, area.height * self.unit).snapped()
    }
}

pub fn trust_prompt(fingerprint: Fingerprint, server: &ServerAddress, width: u32, height: u32, scale: f32) -> Picture {
    let page = PageTransform::new(width, height, scale);
    let mut picture = blank(width, height);
    let canvas = &mut Canvas::new(picture.pixels_mut(), width);
    let style = |size: f32, colour| Style::new(size * page.unit, colour);
    let row = |top: f32, height: f32| page.apply(Area::new(30.0, top, PAGE_WIDTH - 60.0, height));
    canvas.sun(row(20.0, 64.0).centre(), 32.0 * page.unit, AMBER);
    style(32.0, BRIGHT).draw_centred(canvas, "Trust this server?", row(96.0, 40.0));
    style(20.0, BLUE).draw_centred(canvas, &server.to_string(), row(138.0, 28.0));
    canvas.rounded(row(182.0, 84.0), 10.0 * page.unit, PANEL);
    for (half, top) in fingerprint.0.chunks(16).zip([194.0, 224.0]) {
        let groups: Vec<_> = half.chunks(4).map(hex::encode).collect();
        style(22.0, BRIGHT).with_face(Face::Mono).draw_centred(canvas, &groups.join(" "), row(top, 30.0));
    }
    let advice = style(17.0, MUTED);
    for (index, line) in advice.wrap(ADVICE, row(0.0, 0.0).width).into_iter().enumerate() {
        advice.draw_centred(canvas, line, row(284.0 + 23.0 * index as f32, 23.0));
    }
    for (answer, label, area) in BUTTONS {
        let (fill, text_colour) = if answer == TrustAnswer::Trust { (BLUE, BACKGROUND) } else { (BORDER, BRIGHT) };
        canvas.rounded(page.apply(area), 10.0 * page.unit, fill);
        style(18.0, text_colour).with_face(Face::Bold).draw_centred(canvas, label, page.apply(area));
    }
    picture
}
