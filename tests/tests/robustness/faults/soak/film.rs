//! Searches every picture that a terminal holds, as `--record` gives them, for pixels that it should not have.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rustix::fs::{CWD, Mode, mkfifoat};

/// The background of each person's editor. Nothing else on any screen comes near these.
pub const PAPERS: [u32; 3] = [0xff_00ff, 0x00_ff00, 0xff_ff00];
/// Only these bits are compared, so that a paper is known even after lossy coding.
const ROUGHLY: u32 = 0xc0_c0c0;

#[derive(Default)]
struct Findings {
    /// Whose desktop the terminal may show.
    allowed: BTreeSet<usize>,
    frames: usize,
    leak: Option<String>,
}

#[derive(Default)]
pub struct Film {
    findings: Arc<Mutex<Findings>>,
    viewer: Option<JoinHandle<()>>,
}

/// The people whose paper is in a picture.
fn owners(pixels: &[u8], width: usize) -> BTreeSet<usize> {
    let (mut owners, mut above, mut left) = (BTreeSet::new(), &[][..], 0);
    // Skipping what repeats makes this quick enough unoptimised.
    for row in pixels.chunks(width * 4).filter(|&row| std::mem::replace(&mut above, row) != row) {
        for &pixel in row.as_chunks().0 {
            let colour = u32::from_ne_bytes(pixel) & ROUGHLY;
            if colour != left {
                left = colour;
                owners.extend(PAPERS.iter().position(|paper| paper & ROUGHLY == colour));
            }
        }
    }
    owners
}

impl Findings {
    fn judge(&mut self, screen: &str, owners: &BTreeSet<usize>) {
        self.frames += 1;
        if owners.len() > usize::from(screen == "session") || !owners.is_subset(&self.allowed) {
            self.leak.get_or_insert(format!("a {screen} with pixels of {owners:?}, where {:?} may be", self.allowed));
        }
    }
}

/// Until the terminal ends, which may be in the middle of a picture.
fn view(mut film: impl BufRead, findings: &Mutex<Findings>) {
    let mut header = String::new();
    while film.read_line(&mut header).is_ok() && header.ends_with('\n') {
        let words: Vec<_> = header.split_whitespace().collect();
        let [width, height] = [words[2], words[3]].map(|side| side.parse::<usize>().unwrap());
        let mut pixels = Vec::with_capacity(width * height * 4);
        film.by_ref().take((width * height * 4) as u64).read_to_end(&mut pixels).unwrap();
        let owners = owners(&pixels, width);
        findings.lock().unwrap().judge(words[0], &owners);
        header.clear();
    }
}

impl Film {
    /// Gives the pipe for a new terminal, once the last has ended. That one starts with a right to nobody's pixels.
    pub fn load(&mut self, name: &str) -> PathBuf {
        self.viewer.take().into_iter().for_each(|viewer| viewer.join().unwrap());
        self.allow_only(None);
        let path = PathBuf::from(format!("/run/{name}.film"));
        let _ = fs::remove_file(&path);
        mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR).unwrap();
        let (pipe, findings) = (path.clone(), self.findings.clone());
        self.viewer = Some(thread::spawn(move || view(BufReader::new(File::open(pipe).unwrap()), &findings)));
        path
    }

    /// Before the person shows a card or a password there.
    pub fn allow(&self, person: usize) {
        self.findings.lock().unwrap().allowed.insert(person);
    }

    /// Once the terminal has a picture of its new screen. A pipe holds less than that, so all earlier ones are judged.
    pub fn allow_only(&self, person: Option<usize>) {
        self.findings.lock().unwrap().allowed = person.into_iter().collect();
    }

    pub fn frames(&self) -> usize {
        self.findings.lock().unwrap().frames
    }

    #[track_caller]
    pub fn assert_clean(&self, name: &str) {
        assert_eq!(self.leak(), None, "at {name}");
    }

    fn leak(&self) -> Option<String> {
        self.findings.lock().unwrap().leak.clone()
    }
}

#[test]
fn one_stray_pixel_is_found() {
    let leaks = |screen: &str, pixels: [u32; 4]| {
        let film = Film::default();
        film.allow(0);
        let pixels = pixels.map(u32::to_ne_bytes);
        view(&[format!("{screen} 0 2 2\n").as_bytes(), pixels.as_flattened()].concat()[..], &film.findings);
        film.leak().is_some()
    };
    let [own, other, _] = PAPERS;
    assert!(!leaks("session", [own, own, 0, own]) && !leaks("greeter", [0xff_ffff; 4]));
    assert!(leaks("session", [own, own, own, other + 0x10]) && leaks("session", [other; 4]));
    assert!(leaks("greeter", [0, 0, own, 0]));
}
