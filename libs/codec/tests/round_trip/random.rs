//! Random drawing, scrolling, video and resizing always end exact.

use fastrand::Rng;
use wayray_codec::{Picture, Rect, Tally};

use crate::art::{page, photo};
use crate::rig::Rig;

fn size(rng: &mut Rng) -> (u32, u32) {
    if rng.u8(..8) == 0 { (rng.u32(1..1200), rng.u32(1..100)) } else { (rng.u32(200..500), rng.u32(200..400)) }
}

fn somewhere(rng: &mut Rng, bounds: Rect) -> Rect {
    let mut stretch = |side: u32| (rng.u32(..side).saturating_sub(side / 2), rng.u32(1..=side * 3 / 2));
    let ((x, width), (y, height)) = (stretch(bounds.width), stretch(bounds.height));
    Rect::new(x, y, width, height).intersection(bounds)
}

/// Gives the damage.
fn draw(rng: &mut Rng, screen: &mut Picture, earlier: &Picture) -> Rect {
    let to = somewhere(rng, screen.bounds());
    let source = match rng.u8(..8) {
        0 => page(to.width, to.height, rng.u64(..3)),
        1 => photo(to.width, to.height, rng.u32(..3)),
        2 => earlier.view().crop(to).to_picture(),
        3 => {
            screen.fill(to, rng.u32(..));
            return to;
        }
        4 => {
            let speck = Rect::new(to.x, to.y, rng.u32(1..40), rng.u32(1..40));
            screen.rows_mut(speck).for_each(|row| row.fill_with(|| rng.u32(..)));
            return speck;
        }
        _ => {
            let mut moved = |at: u32| at.saturating_add_signed(if rng.bool() { rng.i32(-60..60) } else { 0 });
            screen.view().crop(Rect { x: moved(to.x), y: moved(to.y), ..to }).to_picture()
        }
    };
    screen.paste(to.x, to.y, source.view());
    to
}

fn run(seed: u64, seen: &mut Tally) {
    let mut rng = Rng::with_seed(seed);
    let (width, height) = size(&mut rng);
    let mut rig = Rig::new(width, height);
    rig.screen = page(width, height, seed);
    let (mut earlier, mut players) = (rig.screen.clone(), Vec::<Rect>::new());
    for step in 0..120 {
        match rng.u8(..40) {
            0 => {
                let (width, height) = size(&mut rng);
                rig.resize(width, height);
            }
            1 => rig.budget.lossless_bytes = if rng.bool() { 0 } else { usize::MAX },
            2 | 3 => earlier = rig.screen.clone(),
            4 | 5 => players.push(somewhere(&mut rng, rig.screen.bounds())),
            6..=9 => _ = players.pop(),
            _ => {}
        }
        let mut damage: Vec<Rect> = (0..rng.u8(..3)).map(|_| draw(&mut rng, &mut rig.screen, &earlier)).collect();
        for place in &players {
            rig.screen.paste(place.x, place.y, photo(place.width, place.height, step).view());
            damage.push(*place);
        }
        let tally = rig.frame_with_damage(rng.u64(..40), &damage).1;
        (seen.copied, seen.cached) = (seen.copied + tally.copied, seen.cached + tally.cached);
        (seen.photo, seen.video) = (seen.photo + tally.photo, seen.video + tally.video);
        let rest = [0, 0, 0, 0, 0, 120, 160, 1100][rng.usize(..8)];
        rig.idle(rest);
        assert!(rest < 160 || rig.encoder.is_exact(), "seed {seed}, step {step}: not repaired");
        assert!(!rig.encoder.is_exact() || rig.wrong().is_empty(), "seed {seed}, step {step}: {:?}", rig.wrong());
    }
    rig.idle(200);
    assert!(rig.wrong().is_empty(), "seed {seed}");
}

/// `WAYRAY_SEEDS` asks for a longer run.
#[test]
fn any_sequence_of_pictures_ends_exact() {
    let (seeds, mut seen) =
        (std::env::var("WAYRAY_SEEDS").map_or(24, |count| count.parse().unwrap()), Tally::default());
    (0..seeds).for_each(|seed| run(seed, &mut seen));
    assert!(seen.copied > 0 && seen.cached > 0 && seen.photo > 0 && seen.video > 0, "{seen:?}");
}
