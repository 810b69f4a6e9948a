//! Cuts a rectangle along the gaps between lines and columns of text, so that each glyph lies whole in one band.
//!
//! A glyph then packs to the same bytes wherever it stands.

use crate::format::{Command, RGB, TILE};
use crate::{Rect, View, strokes};

/// Narrower rectangles are not worth cutting.
const MIN_CUT_WIDTH: u32 = 128;
/// A lower band has more to match along its rows than down its columns.
const MIN_COLUMN_HEIGHT: u32 = 4;
/// A taller band may be several columns of text whose lines are out of step.
const MAX_LINE_HEIGHT: u32 = 28;
/// Spaces between words do not line up for this many rows.
const GUTTER_HEIGHT: u32 = 96;
const MIN_GUTTER_WIDTH: usize = 4;
const MAX_DEPTH: u32 = 4;

/// `rect`, with any line of text that its top or bottom edge cuts taken in whole: a line's halves match nothing.
pub fn whole_lines(picture: View<'_>, rect: Rect) -> Rect {
    let strip = picture.crop(Rect { y: 0, height: picture.height(), ..rect });
    let gap = |&y: &u32| is_gap(strip, y);
    let top = (rect.y.saturating_sub(MAX_LINE_HEIGHT)..=rect.y).rfind(gap).map_or(rect.y, |y| rect.y.min(y + 1));
    let below = rect.bottom() - 1..picture.height().min(rect.bottom() + MAX_LINE_HEIGHT);
    let bottom = below.into_iter().find(gap).map_or(rect.bottom(), |y| rect.bottom().max(y));
    Rect::from_edges(rect.x, top, rect.right(), bottom)
}

fn is_plain(row: &[u32]) -> bool {
    row[1..] == row[..row.len() - 1]
}

fn repeats(view: View<'_>, y: u32) -> bool {
    y + 1 < view.height() && view.row(y) == view.row(y + 1)
}

fn is_gap(view: View<'_>, y: u32) -> bool {
    view.width() >= MIN_CUT_WIDTH && (is_plain(view.row(y)) || repeats(view, y))
}

/// `Fill`, `Line`, `Rows` and `Columns` commands that cover `rect` once.
pub fn cut(picture: View<'_>, rect: Rect) -> Vec<Command> {
    let mut commands = Vec::new();
    cut_into(&mut commands, picture, rect, 0);
    commands
}

fn cut_into(commands: &mut Vec<Command>, picture: View<'_>, mut rest: Rect, depth: u32) {
    while !rest.is_empty() {
        let view = picture.crop(rest);
        let band = |height: u32| Rect { height, ..rest };
        let limit = rest.height.min(TILE);
        let done = if is_gap(view, 0) {
            let plain = is_plain(view.row(0));
            let until = if plain { rest.height } else { limit };
            let to = band((1..until).find(|&y| !repeats(view, y - 1)).unwrap_or(until));
            commands.push(if plain {
                Command::Fill { to, colour: view.row(0)[0] & RGB }
            } else {
                Command::Rows { to }
            });
            to
        } else {
            let to = band((1..limit).find(|&y| is_gap(view, y)).unwrap_or(limit));
            let worth_splitting = to.height > MAX_LINE_HEIGHT && rest.width >= MIN_CUT_WIDTH && depth < MAX_DEPTH;
            if let Some((x, height)) = worth_splitting.then(|| gutter(view)).flatten() {
                cut_into(commands, picture, Rect { width: x, ..band(height) }, depth + 1);
                cut_into(commands, picture, Rect { x: rest.x + x, width: rest.width - x, ..band(height) }, depth + 1);
                band(height)
            } else {
                commands.push(match to.height {
                    ..MIN_COLUMN_HEIGHT => Command::Rows { to },
                    MIN_COLUMN_HEIGHT..=strokes::MAX_HEIGHT => Command::Line { to },
                    _ => Command::Columns { to },
                });
                to
            }
        };
        rest = Rect::from_edges(rest.x, done.bottom(), rest.right(), rest.bottom());
    }
}

/// The middle of the widest empty channel that runs down from the top with content on both sides, and its length.
fn gutter(view: View<'_>) -> Option<(u32, u32)> {
    let (top, mut varies) = (view.row(0), vec![0; view.width() as usize]);
    for row in view.rows().take(GUTTER_HEIGHT as usize) {
        varies.iter_mut().zip(row.iter().zip(top)).for_each(|(varies, (pixel, top))| *varies |= pixel ^ top);
    }
    let starts = varies.chunk_by(|a, b| (*a == 0) == (*b == 0)).scan(0, |start, run| {
        *start += run.len();
        Some((*start - run.len(), run))
    });
    let channels = starts.filter(|&(start, run)| run[0] == 0 && start > 0 && start + run.len() < varies.len());
    let (start, run) = channels.max_by_key(|(_, run)| run.len()).filter(|(_, run)| run.len() >= MIN_GUTTER_WIDTH)?;
    let x = start + run.len() / 2;
    let around = x - MIN_GUTTER_WIDTH / 2..x + MIN_GUTTER_WIDTH / 2;
    let height = view.rows().take_while(|row| row[around.clone()] == top[around.clone()]).count();
    Some((x as u32, height as u32))
}
