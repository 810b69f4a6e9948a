//! How the question and the mark look. They go straight onto the terminal's picture, after all that programs have drawn.

use smithay::utils::{Physical, Rectangle};
use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Canvas, Face, Style};
use wayray_protocol::desk::Motion;
use wayray_protocol::shadow::{ALLOW_KEYS, Question, SECONDS_TO_ANSWER, STOP_KEYS};

use super::consent::{Consent, Phase, Target};
use crate::outputs::Screen;

/// Places on the question's card, and on the mark's tab, are at a scale of 1.
const CARD: (f32, f32) = (560.0, 384.0);
const REFUSE: Area = Area::new(32.0, 276.0, 240.0, 56.0);
const ALLOW: Area = Area::new(288.0, 276.0, 240.0, 56.0);
const TAB: (f32, f32) = (500.0, 32.0);
const STOP: Area = Area::new(304.0, 4.0, 191.0, 24.0);
const RIM: f32 = 3.0;

/// Something drawn over a screen. While it stays equal, it needs drawing only where the picture beneath has changed.
#[derive(Clone, PartialEq)]
pub struct Shape {
    kind: Kind,
    area: Area,
    /// The pixels in a length of 1.
    unit: f32,
}

#[derive(Clone, PartialEq)]
enum Kind {
    Veil,
    Card {
        question: Question,
        takes_answer: bool,
    },
    Rim,
    Tab(Question),
    /// Terminals draw their own cursors, so each person needs a sign of the other's.
    UsersPointer,
    HelpersPointer,
}

/// Lowest first.
pub fn shapes(consent: &Consent, place: usize, screen: &Screen) -> Vec<Shape> {
    let (panel, whole) = (panel(consent.phase, screen), bounds(screen));
    let shape = |kind, area| Shape { kind, area, unit: panel.unit };
    let question = consent.question.clone();
    if !consent.is_watched() {
        let takes_answer = consent.phase == Phase::Asking;
        return vec![shape(Kind::Veil, whole), shape(Kind::Card { question, takes_answer }, panel.area)];
    }
    let pointers = [(Kind::UsersPointer, consent.users_pointer), (Kind::HelpersPointer, consent.helpers_pointer)];
    let pointers = pointers.into_iter().filter_map(|(kind, motion)| {
        let Motion { x, y, .. } = motion.filter(|motion| motion.monitor as usize == place)?;
        Some(shape(kind, Area::around((x.round(), y.round()), (22.0 * panel.unit).ceil())))
    });
    let (rim, Area { width, height, .. }) = ((RIM * screen.scale() as f32).ceil(), whole);
    let sides = [
        (0.0, 0.0, width, rim),
        (0.0, height - rim, width, rim),
        (0.0, 0.0, rim, height),
        (width - rim, 0.0, rim, height),
    ];
    let sides = sides.map(|(x, y, width, height)| shape(Kind::Rim, Area::new(x, y, width, height)));
    pointers.chain(sides).chain([shape(Kind::Tab(question), panel.area)]).collect()
}

pub fn target_at(phase: Phase, screen: &Screen, point: (f32, f32)) -> Option<Target> {
    let panel = panel(phase, screen);
    let targets = match phase {
        Phase::Watched { .. } => [(Target::Stop, panel.place(STOP)), (Target::Label, panel.area)],
        _ => [(Target::Allow, panel.place(ALLOW)), (Target::Refuse, panel.place(REFUSE))],
    };
    targets.into_iter().find(|(_, area)| area.contains(point)).map(|(target, _)| target)
}

fn bounds(screen: &Screen) -> Area {
    Area::new(0.0, 0.0, screen.pixels().w as f32, screen.pixels().h as f32)
}

/// The place of the card or of the tab, which shrinks to fit a small screen.
fn panel(phase: Phase, screen: &Screen) -> Shape {
    let (whole, (size, down)) = match phase {
        Phase::Watched { is_mark_low } => (bounds(screen), (TAB, f32::from(is_mark_low))),
        _ => (bounds(screen), (CARD, 0.45)),
    };
    let unit = (screen.scale() as f32).min(whole.width / size.0).min(whole.height / size.1);
    let (width, height) = (size.0 * unit, size.1 * unit);
    let area = Area::new((whole.width - width) / 2.0, (whole.height - height) * down, width, height);
    Shape { kind: Kind::Veil, area: area.snapped(), unit }
}

impl Shape {
    pub fn bounds(&self) -> Rectangle<i32, Physical> {
        let Area { x, y, width, height } = self.area;
        Rectangle::new((x as i32, y as i32).into(), (width as i32, height as i32).into())
    }

    /// Over `part` of a picture that has just been composited.
    pub fn draw(&self, pixels: &mut [u32], width: u32, part: Rectangle<i32, Physical>) {
        let Some(Rectangle { loc, size }) = part.intersection(self.bounds()) else { return };
        let mut whole = Canvas::new(pixels, width);
        let canvas = &mut whole.clipped(Area::new(loc.x as f32, loc.y as f32, size.w as f32, size.h as f32));
        let (unit, (x, y)) = (self.unit, self.area.centre());
        match &self.kind {
            Kind::Veil => canvas.fill(self.area, BACKGROUND.faded(0.7)),
            Kind::Card { question, takes_answer } => self.draw_card(canvas, question, *takes_answer),
            Kind::Rim => canvas.fill(self.area, AMBER),
            Kind::Tab(question) => self.draw_tab(canvas, question),
            Kind::UsersPointer => {
                let ring = Area::around((x, y), 15.0 * unit);
                canvas.outline(ring.inset(-unit), ring.width, 4.5 * unit, BACKGROUND.faded(0.5));
                canvas.outline(ring, ring.width, 2.5 * unit, AMBER);
            }
            Kind::HelpersPointer => {
                let corners = [(0.0, 0.0), (14.0, 6.0), (8.0, 8.0), (6.0, 14.0), (0.0, 0.0), (7.0, 7.0)];
                let corners = corners.map(|(across, down)| (x + (across + 2.0) * unit, y + (down + 2.0) * unit));
                canvas.line(&corners, 7.0 * unit, BACKGROUND);
                canvas.line(&corners, 4.5 * unit, BLUE);
            }
        }
    }

    fn draw_card(&self, canvas: &mut Canvas<'_>, Question { helper, control, .. }: &Question, takes_answer: bool) {
        let (unit, row) = (self.unit, |top, height| self.place(Area::new(32.0, top, CARD.0 - 64.0, height)));
        let style = |size: f32, colour| Style::new(size * unit, colour);
        canvas.rounded(self.area, 16.0 * unit, PANEL);
        canvas.outline(self.area, 16.0 * unit, 2.0 * unit, AMBER);
        canvas.sun(row(24.0, 52.0).centre(), 26.0 * unit, AMBER);
        let (wish, power) = if *control {
            ("asks to see and control your desktop", "see all that you see, and use the keyboard and mouse as you")
        } else {
            ("asks to see your screen", "see all that you see, but cannot type or click")
        };
        style(30.0, BRIGHT).with_face(Face::Bold).draw_centred(canvas, helper, row(88.0, 38.0));
        style(24.0, BRIGHT).draw_centred(canvas, wish, row(126.0, 32.0));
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
        let note = format!("With no answer in {SECONDS_TO_ANSWER} seconds, it is refused.");
        style(14.0, MUTED).draw_centred(canvas, &note, row(346.0, 22.0));
    }

    fn draw_tab(&self, canvas: &mut Canvas<'_>, Question { helper, control, .. }: &Question) {
        let (unit, room) = (self.unit, self.place(Area::new(12.0, 0.0, STOP.x - 20.0, TAB.1)));
        // Its outer corners are square, where it joins the rim.
        let outwards = if self.area.y == 0.0 { -10.0 * unit } else { 0.0 };
        canvas.rounded(
            Area { y: self.area.y + outwards, height: self.area.height + 10.0 * unit, ..self.area },
            9.0 * unit,
            AMBER,
        );
        let bold = Style::new(16.0 * unit, BACKGROUND).with_face(Face::Bold);
        let deed = if *control { " shares control" } else { " is watching" };
        bold.draw_centred(
            canvas,
            &format!("{}{deed}", bold.ellipsize(helper, room.width - bold.width(deed) - unit)),
            room,
        );
        canvas.rounded(self.place(STOP), 6.0 * unit, BACKGROUND);
        Style::new(14.0 * unit, BRIGHT).draw_centred(canvas, &format!("Stop ({STOP_KEYS})"), self.place(STOP));
    }

    fn place(&self, part: Area) -> Area {
        let (x, y) = (self.area.x + part.x * self.unit, self.area.y + part.y * self.unit);
        Area::new(x, y, part.width * self.unit, part.height * self.unit).snapped()
    }
}
