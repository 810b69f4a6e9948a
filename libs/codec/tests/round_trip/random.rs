//! A property test: random drawing, scrolling, video and resizing always end exact.

use fastrand::Rng;
use wayray_codec::{Picture, PixelCounts, Rect};

use crate::art::{page, photo};
use crate::rig::Rig;

fn random_size(rng: &mut Rng) -> (u32, u32) {
    if rng.u8(..8) == 0 { (rng.u32(1..1200), rng.u32(1..100)) } else { (rng.u32(200..500), rng.u32(200..400)) }
}

fn random_rect(rng: &mut Rng, bounds: Rect) -> Rect {
    let mut start_and_length = |side: u32| (rng.u32(..side).saturating_sub(side / 2), rng.u32(1..=side * 3 / 2));
    let (x, width) = start_and_length(bounds.width);
    let (y, height) = start_and_length(bounds.height);
    Rect::new(x, y, width, height).intersection(bounds)
}

/// Makes one random change to `screen`, which may bring back a part of `earlier`, and returns the damage.
fn draw(rng: &mut Rng, screen: &mut Picture, earlier: &Picture) -> Rect {
    let to = random_rect(rng, screen.bounds());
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
            for row in screen.rows_mut(speck) {
                row.fill_with(|| rng.u32(..));
            }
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

/// Runs one random sequence, and adds to `seen` the pixels that were sent in each way.
fn run(seed: u64, seen: &mut PixelCounts) {
    let mut rng = Rng::with_seed(seed);
    let (width, height) = random_size(&mut rng);
    let mut rig = Rig::new(width, height);
    rig.screen = page(width, height, seed);
    let mut earlier = rig.screen.clone();
    let mut players: Vec<Rect> = Vec::new();
    for step in 0..120 {
        match rng.u8(..40) {
            0 => {
                let (width, height) = random_size(&mut rng);
                rig.resize(width, height);
            }
            1 => rig.budget.lossless_bytes = if rng.bool() { 0 } else { usize::MAX },
            2 | 3 => earlier = rig.screen.clone(),
            4 | 5 => players.push(random_rect(&mut rng, rig.screen.bounds())),
            6..=9 => {
                players.pop();
            }
            _ => {}
        }
        let mut damage: Vec<Rect> = (0..rng.u8(..3)).map(|_| draw(&mut rng, &mut rig.screen, &earlier)).collect();
        for player in &players {
            rig.screen.paste(player.x, player.y, photo(player.width, player.height, step).view());
            damage.push(*player);
        }
        let counts = rig.frame_with_damage(rng.u64(..40), &damage).1;
        seen.copied += counts.copied;
        seen.cached += counts.cached;
        seen.photo += counts.photo;
        seen.video += counts.video;
        let idle_ms = [0, 0, 0, 0, 0, 120, 160, 1100][rng.usize(..8)];
        rig.idle(idle_ms);
        assert!(idle_ms < 160 || rig.encoder.is_exact(), "seed {seed}, step {step}: not repaired");
        assert!(
            !rig.encoder.is_exact() || rig.differing_bounds().is_empty(),
            "seed {seed}, step {step}: {:?}",
            rig.differing_bounds()
        );
    }
    rig.idle(200);
    assert!(rig.differing_bounds().is_empty(), "seed {seed}");
}

/// Runs 24 seeds, or as many as the environment variable `WAYRAY_SEEDS` says.
#[test]
fn any_sequence_of_pictures_ends_exact() {
    let seeds = std::env::var("WAYRAY_SEEDS").map_or(24, |count| count.parse().unwrap());
    let mut seen = PixelCounts::default();
    for seed in 0..seeds {
        run(seed, &mut seen);
    }
    assert!(seen.copied > 0 && seen.cached > 0 && seen.photo > 0 && seen.video > 0, "{seen:?}");
}
