//! Searches every picture that a terminal holds, as `--record` gives them, for pixels that it should not have.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rustix::fs::{CWD, Mode, mkfifoat};

/// The background of each person's editor. Nothing else on any screen comes near these colours.
pub const BACKGROUNDS: [u32; 3] = [0xff_00ff, 0x00_ff00, 0xff_ff00];
/// The bits of a pixel that are compared, so that a background is recognised even after lossy coding.
const COMPARED_BITS: u32 = 0xc0_c0c0;

/// The results of one terminal's search, which its scanner thread shares with the test.
#[derive(Default)]
struct Findings {
    /// The people whose desktop the terminal may show.
    allowed: BTreeSet<usize>,
    frames: usize,
    /// A description of the first leak.
    leak: Option<String>,
}

/// Checks the recordings of the terminals that run at one workstation, one after the other.
#[derive(Default)]
pub struct LeakDetector {
    findings: Arc<Mutex<Findings>>,
    scanner: Option<JoinHandle<()>>,
}

/// Returns the people whose background is in a picture.
fn owners(pixels: &[u8], width: usize) -> BTreeSet<usize> {
    let mut owners = BTreeSet::new();
    let mut previous_row: &[u8] = &[];
    let mut previous_colour = 0;
    for row in pixels.chunks(width * 4) {
        // Skipping what repeats makes this quick enough unoptimised.
        if row == previous_row {
            continue;
        }
        previous_row = row;
        for &pixel in row.as_chunks().0 {
            let colour = u32::from_ne_bytes(pixel) & COMPARED_BITS;
            if colour != previous_colour {
                previous_colour = colour;
                owners.extend(BACKGROUNDS.iter().position(|background| background & COMPARED_BITS == colour));
            }
        }
    }
    owners
}

impl Findings {
    fn check_frame(&mut self, screen: &str, owners: &BTreeSet<usize>) {
        self.frames += 1;
        if owners.len() > usize::from(screen == "session") || !owners.is_subset(&self.allowed) {
            self.leak.get_or_insert(format!("a {screen} with pixels of {owners:?}, where {:?} may be", self.allowed));
        }
    }
}

/// Checks each picture of a recording until the terminal ends, which may be in the middle of one.
fn scan(mut recording: impl BufRead, findings: &Mutex<Findings>) {
    let mut header = String::new();
    while recording.read_line(&mut header).is_ok() && header.ends_with('\n') {
        let words: Vec<_> = header.split_whitespace().collect();
        let width: usize = words[2].parse().unwrap();
        let height: usize = words[3].parse().unwrap();
        let mut pixels = Vec::with_capacity(width * height * 4);
        recording.by_ref().take((width * height * 4) as u64).read_to_end(&mut pixels).unwrap();
        let owners = owners(&pixels, width);
        findings.lock().unwrap().check_frame(words[0], &owners);
        header.clear();
    }
}

impl LeakDetector {
    /// Waits until the last terminal's recording has ended, and returns the pipe for the next. That terminal starts
    /// with a right to nobody's pixels.
    pub fn next_recording(&mut self, name: &str) -> PathBuf {
        if let Some(scanner) = self.scanner.take() {
            scanner.join().unwrap();
        }
        self.allow_only(None);
        let path = PathBuf::from(format!("/run/{name}.recording"));
        let _ = fs::remove_file(&path);
        mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR).unwrap();
        let pipe = path.clone();
        let findings = self.findings.clone();
        self.scanner = Some(thread::spawn(move || scan(BufReader::new(File::open(pipe).unwrap()), &findings)));
        path
    }

    /// Lets the terminal show this person's desktop. Call it before they present a card or a password there.
    pub fn allow(&self, person: usize) {
        self.findings.lock().unwrap().allowed.insert(person);
    }

    /// Lets the terminal show only this person's desktop, or none. Call it once the terminal has a picture of its new
    /// screen: a pipe holds less than a picture, so by then all earlier ones are checked.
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
        let detector = LeakDetector::default();
        detector.allow(0);
        let pixels = pixels.map(u32::to_ne_bytes);
        scan(&[format!("{screen} 0 2 2\n").as_bytes(), pixels.as_flattened()].concat()[..], &detector.findings);
        detector.leak().is_some()
    };
    let [own, other, _] = BACKGROUNDS;
    assert!(!leaks("session", [own, own, 0, own]) && !leaks("greeter", [0xff_ffff; 4]));
    assert!(leaks("session", [own, own, own, other + 0x10]) && leaks("session", [other; 4]));
    assert!(leaks("greeter", [0, 0, own, 0]));
}
