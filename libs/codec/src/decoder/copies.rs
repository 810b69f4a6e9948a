//! Copies read the previous frame, yet are done in place.

use crate::{Picture, Rect};

pub struct Move {
    pub from: Rect,
    pub to: Rect,
}

/// Sets a source aside only if an earlier copy would overwrite it.
pub fn apply(picture: &mut Picture, moves: &[Move]) {
    let set_aside = |(index, one): (usize, &Move)| {
        moves[..index]
            .iter()
            .any(|earlier| earlier.to.overlaps(one.from))
            .then(|| picture.view().crop(one.from).to_picture())
    };
    let sources: Vec<_> = moves.iter().enumerate().map(set_aside).collect();
    for (one, source) in moves.iter().zip(sources) {
        match source {
            Some(source) => picture.paste(one.to.x, one.to.y, source.view()),
            None => shift(picture, one),
        }
    }
}

fn shift(picture: &mut Picture, &Move { from, to }: &Move) {
    let stride = picture.width() as usize;
    let start = |rect: Rect, row: u32| (rect.y + row) as usize * stride + rect.x as usize;
    for step in 0..to.height {
        let row = if to.y <= from.y { step } else { to.height - 1 - step };
        picture.pixels_mut().copy_within(start(from, row)..start(from, row) + to.width as usize, start(to, row));
    }
}
