//! The screen that asks whether to trust a server that is not known here.

use wayray_codec::Picture;
use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Canvas, Face, Style};
use wayray_protocol::ticket::Fingerprint;

use super::blank;
use crate::link::Address;

/// All places below are on a page of this size, which is centred and scaled to the screen.
const PAGE: (f32, f32) = (520.0, 440.0);
const BUTTONS: [(Answer, &str, Area); 2] = [
    (Answer::Quit, "Quit (Esc)", Area::new(30.0, 376.0, 222.0, 44.0)),
    (Answer::Trust, "Trust it (Y)", Area::new(268.0, 376.0, 222.0, 44.0)),
];
const ADVICE: &str = "Compare this fingerprint with the one from your administrator. If they differ, someone may be \
                      posing as the server to get your password.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Trust,
    Quit,
}

struct Page {
    corner: (f32, f32),
    unit: f32,
}

impl Page {
    fn new(width: u32, height: u32, scale: f32) -> Self {
        let (across, down) = (width as f32, height as f32);
        let unit = scale.max(down / 800.0).min(across / PAGE.0).min(down / PAGE.1);
        Self { corner: ((across - PAGE.0 * unit) / 2.0, (down - PAGE.1 * unit) / 2.0), unit }
    }

    fn place(&self, area: Area) -> Area {
        let (x, y) = (self.corner.0 + area.x * self.unit, self.corner.1 + area.y * self.unit);
        Area::new(x, y, area.width * self.unit, area.height * self.unit).snapped()
    }
}

pub fn answer_at(point: (f32, f32), width: u32, height: u32, scale: f32) -> Option<Answer> {
    let page = Page::new(width, height, scale);
    BUTTONS.into_iter().find(|(_, _, area)| page.place(*area).contains(point)).map(|(answer, ..)| answer)
}

pub fn question(fingerprint: Fingerprint, server: &Address, width: u32, height: u32, scale: f32) -> Picture {
    let (page, mut picture) = (Page::new(width, height, scale), blank(width, height));
    let canvas = &mut Canvas::new(picture.pixels_mut(), width);
    let style = |size: f32, colour| Style::new(size * page.unit, colour);
    let row = |top: f32, height: f32| page.place(Area::new(30.0, top, PAGE.0 - 60.0, height));
    canvas.sun(row(20.0, 64.0).centre(), 32.0 * page.unit, AMBER);
    style(32.0, BRIGHT).draw_centred(canvas, "Trust this server?", row(96.0, 40.0));
    style(20.0, BLUE).draw_centred(canvas, &server.to_string(), row(138.0, 28.0));
    canvas.rounded(row(182.0, 84.0), 10.0 * page.unit, PANEL);
    for (half, top) in fingerprint.0.chunks(16).zip([194.0, 224.0]) {
        let groups: Vec<_> = half.chunks(4).map(hex::encode).collect();
        style(22.0, BRIGHT).with_face(Face::Mono).draw_centred(canvas, &groups.join(" "), row(top, 30.0));
    }
    let advice = style(17.0, MUTED);
    for (line, number) in advice.wrap(ADVICE, row(0.0, 0.0).width).into_iter().zip(0u8..) {
        advice.draw_centred(canvas, line, row(284.0 + 23.0 * f32::from(number), 23.0));
    }
    for (answer, label, area) in BUTTONS {
        let (face, ink) = if answer == Answer::Trust { (BLUE, BACKGROUND) } else { (BORDER, BRIGHT) };
        canvas.rounded(page.place(area), 10.0 * page.unit, face);
        style(18.0, ink).with_face(Face::Bold).draw_centred(canvas, label, page.place(area));
    }
    picture
}
