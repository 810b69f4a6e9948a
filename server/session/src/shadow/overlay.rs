//! Draws the question, and the banner of a watched desktop. They go straight onto the terminal's picture, after all
//! that programs have drawn.

use smithay::utils::{Physical, Rectangle};
use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Canvas, Face, Style};
use wayray_protocol::seat::Motion;
use wayray_protocol::shadow::{ALLOW_KEYS, ANSWER_TIMEOUT_SECONDS, ConsentPrompt, STOP_KEYS};

use super::Participant;
use super::consent::{Consent, ConsentPhase, OverlayTarget};
use crate::scene::VirtualOutput;

// These sizes and areas, of the question's card and of the banner, are at a scale of 1.
const CARD: (f32, f32) = (560.0, 384.0);
const REFUSE: Area = Area::new(32.0, 276.0, 240.0, 56.0);
const ALLOW: Area = Area::new(288.0, 276.0, 240.0, 56.0);
const BANNER: (f32, f32) = (500.0, 32.0);
const STOP: Area = Area::new(304.0, 4.0, 191.0, 24.0);
const FRAME_WIDTH: f32 = 3.0;

/// Something drawn over an output. While it stays equal, it needs drawing only where the picture beneath has changed.
#[derive(Clone, PartialEq)]
pub struct ShadowShape {
    kind: ShadowShapeKind,
    area: Area,
    /// The pixels in a length of 1.
    unit: f32,
}

#[derive(Clone, PartialEq)]
enum ShadowShapeKind {
    Dimming,
    Card {
        question: ConsentPrompt,
        takes_answer: bool,
    },
    Frame,
    Banner(ConsentPrompt),
    /// The sign of the user's pointer. Terminals draw their own cursors, so each person needs a sign of the other's.
    UsersPointer,
    HelpersPointer,
}

/// Returns the shapes over the output with this index, lowest first.
pub fn shapes(consent: &Consent, index: usize, output: &VirtualOutput) -> Vec<ShadowShape> {
    let panel = panel(consent.phase(), output);
    let whole = bounds(output);
    let shape = |kind, area| ShadowShape { kind, area, unit: panel.unit };
    let question = consent.question().clone();
    if !consent.is_watched() {
        let takes_answer = consent.phase() == ConsentPhase::Asking;
        return vec![
            shape(ShadowShapeKind::Dimming, whole),
            shape(ShadowShapeKind::Card { question, takes_answer }, panel.area),
        ];
    }
    let pointers = [
        (ShadowShapeKind::UsersPointer, consent.pointer(Participant::User)),
        (ShadowShapeKind::HelpersPointer, consent.pointer(Participant::Helper)),
    ];
    let pointers = pointers.into_iter().filter_map(|(kind, motion)| {
        let Motion { x, y, .. } = motion.filter(|motion| motion.monitor as usize == index)?;
        Some(shape(kind, Area::around((x.round(), y.round()), (22.0 * panel.unit).ceil())))
    });
    let thickness = (FRAME_WIDTH * output.scale() as f32).ceil();
    let Area { width, height, .. } = whole;
    let sides = [
        (0.0, 0.0, width, thickness),
        (0.0, height - thickness, width, thickness),
        (0.0, 0.0, thickness, height),
        (width - thickness, 0.0, thickness, height),
    ];
    let sides = sides.map(|(x, y, width, height)| shape(ShadowShapeKind::Frame, Area::new(x, y, width, height)));
    pointers.chain(sides).chain([shape(ShadowShapeKind::Banner(question), panel.area)]).collect()
}

/// Returns the part of the question or of the banner at a pixel of an output.
pub fn target_at(phase: ConsentPhase, output: &VirtualOutput, point: (f32, f32)) -> Option<OverlayTarget> {
    let panel = panel(phase, output);
    let targets = match phase {
        ConsentPhase::Watched { .. } => [(OverlayTarget::Stop, panel.place(STOP)), (OverlayTarget::Label, panel.area)],
        _ => [(OverlayTarget::Allow, panel.place(ALLOW)), (OverlayTarget::Refuse, panel.place(REFUSE))],
    };
    targets.into_iter().find(|(_, area)| area.contains(point)).map(|(target, _)| target)
}

fn bounds(output: &VirtualOutput) -> Area {
    Area::new(0.0, 0.0, output.pixels().w as f32, output.pixels().h as f32)
}

/// Returns the area and the unit of the card or of the banner, which shrinks to fit a small output.
fn panel(phase: ConsentPhase, output: &VirtualOutput) -> ShadowShape {
    let whole = bounds(output);
    let (size, down) = match phase {
        ConsentPhase::Watched { is_banner_low } => (BANNER, f32::from(is_banner_low)),
        _ => (CARD, 0.45),
    };
    let unit = (output.scale() as f32).min(whole.width / size.0).min(whole.height / size.1);
    let (width, height) = (size.0 * unit, size.1 * unit);
    let area = Area::new((whole.width - width) / 2.0, (whole.height - height) * down, width, height);
    ShadowShape { kind: ShadowShapeKind::Dimming, area: area.snapped(), unit }
}

impl ShadowShape {
    pub fn bounds(&self) -> Rectangle<i32, Physical> {
        let Area { x, y, width, height } = self.area;
        Rectangle::new((x as i32, y as i32).into(), (width as i32, height as i32).into())
    }

    /// Draws the shape over `part` of a picture that has just been composited.
    pub fn draw(&self, pixels: &mut [u32], width: u32, part: Rectangle<i32, Physical>) {
        let Some(Rectangle { loc, size }) = part.intersection(self.bounds()) else { return };
        let mut whole = Canvas::new(pixels, width);
        let canvas = &mut whole.clipped(Area::new(loc.x as f32, loc.y as f32, size.w as f32, size.h as f32));
        let unit = self.unit;
        let (x, y) = self.area.centre();
        match &self.kind {
            ShadowShapeKind::Dimming => canvas.fill(self.area, BACKGROUND.faded(0.7)),
            ShadowShapeKind::Card { question, takes_answer } => self.draw_card(canvas, question, *takes_answer),
            ShadowShapeKind::Frame => canvas.fill(self.area, AMBER),
            ShadowShapeKind::Banner(question) => self.draw_banner(canvas, question),
            ShadowShapeKind::UsersPointer => {
                let ring = Area::around((x, y), 15.0 * unit);
                canvas.outline(ring.inset(-unit), ring.width, 4.5 * unit, BACKGROUND.faded(0.5));
                canvas.outline(ring, ring.width, 2.5 * unit, AMBER);
            }
            ShadowShapeKind::HelpersPointer => {
                let corners = [(0.0, 0.0), (14.0, 6.0), (8.0, 8.0), (6.0, 14.0), (0.0, 0.0), (7.0, 7.0)];
                let corners = corners.map(|(across, down)| (x + (across + 2.0) * unit, y + (down + 2.0) * unit));
                canvas.line(&corners, 7.0 * unit, BACKGROUND);
                canvas.line(&corners, 4.5 * unit, BLUE);
            }
        }
    }

    fn draw_card(
        &self,
        canvas: &mut Canvas<'_>,
        ConsentPrompt { helper, control, .. }: &ConsentPrompt,
        takes_answer: bool,
    ) {
        let unit = self.unit;
        let row = |top, height| self.place(Area::new(32.0, top, CARD.0 - 64.0, height));
        let style = |size: f32, colour| Style::new(size * unit, colour);
        canvas.rounded(self.area, 16.0 * unit, PANEL);
        canvas.outline(self.area, 16.0 * unit, 2.0 * unit, AMBER);
        canvas.sun(row(24.0, 52.0).centre(), 26.0 * unit, AMBER);
        let (request, power) = if *control {
            ("asks to see and control your desktop", "see all that you see, and use the keyboard and mouse as you")
        } else {
            ("asks to see your screen", "see all that you see, but cannot type or click")
        };
        style(30.0, BRIGHT).with_face(Face::Bold).draw_centred(canvas, helper, row(88.0, 38.0));
        style(24.0, BRIGHT).draw_centred(canvas, request, row(126.0, 32.0));
        let text = format!(
            "They will {power}. An amber frame shows while it lasts, and you can stop it at any time. Allow it only if you expected this."
        );
        let advice = style(17.0, MUTED);
        for (line, number) in advice.wrap(&text, row(0.0, 0.0).width).into_iter().zip(0u8..) {
            advice.draw_centred(canvas, line, row(178.0 + 24.0 * f32::from(number), 24.0));
        }
        let buttons = [(REFUSE, "Refuse", "Esc", BORDER, BRIGHT), (ALLOW, "Allow", ALLOW_KEYS, BLUE, BACKGROUND)];
        for (area, label, keys, face, ink) in buttons {
            let (face, ink) = if takes_answer { (face, ink) } else { (BORDER.faded(0.4), MUTED.faded(0.6)) };
            canvas.rounded(self.place(area), 10.0 * unit, face);
            let line = |top: f32, height| self.place(Area { y: area.y + top, height, ..area });
            style(19.0, ink).with_face(Face::Bold).draw_centred(canvas, label, line(7.0, 24.0));
            style(14.0, ink).draw_centred(canvas, keys, line(31.0, 18.0));
        }
        let note = format!("With no answer in {ANSWER_TIMEOUT_SECONDS} seconds, it is refused.");
        style(14.0, MUTED).draw_centred(canvas, &note, row(346.0, 22.0));
    }

    fn draw_banner(&self, canvas: &mut Canvas<'_>, ConsentPrompt { helper, control, .. }: &ConsentPrompt) {
        let unit = self.unit;
        let room = self.place(Area::new(12.0, 0.0, STOP.x - 20.0, BANNER.1));
        // Its outer corners are square, where it joins the frame.
        let outwards = if self.area.y == 0.0 { -10.0 * unit } else { 0.0 };
        canvas.rounded(
            Area { y: self.area.y + outwards, height: self.area.height + 10.0 * unit, ..self.area },
            9.0 * unit,
            AMBER,
        );
        let bold = Style::new(16.0 * unit, BACKGROUND).with_face(Face::Bold);
        let activity = if *control { " shares control" } else { " is watching" };
        bold.draw_centred(
            canvas,
            &format!("{}{activity}", bold.ellipsize(helper, room.width - bold.width(activity) - unit)),
            room,
        );
        canvas.rounded(self.place(STOP), 6.0 * unit, BACKGROUND);
        Style::new(14.0 * unit, BRIGHT).draw_centred(canvas, &format!("Stop ({STOP_KEYS})"), self.place(STOP));
    }

    /// Returns the pixels of a part that is given at a scale of 1, from the shape's corner.
    fn place(&self, part: Area) -> Area {
        let (x, y) = (self.area.x + part.x * self.unit, self.area.y + part.y * self.unit);
        Area::new(x, y, part.width * self.unit, part.height * self.unit).snapped()
    }
}
