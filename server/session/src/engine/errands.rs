//! Scripts' commands to the WM, from the asking to the end of the transaction that carries them out.

use super::{Dialect, Engine, Errand, MAX_NAME_BYTES, Notice, WindowId};

enum Stage {
    Waiting(Errand),
    /// With the answer that will stand when the transaction ends.
    Told(Result<(), String>),
    Finished(Result<(), String>),
}

#[derive(Default)]
pub(super) struct Errands {
    last_serial: u32,
    all: Vec<(u32, Stage)>,
}

impl Errands {
    pub fn tell(&mut self, is_known: impl Fn(WindowId) -> bool) -> Vec<Notice> {
        let mut notices = Vec::new();
        for (serial, stage) in &mut self.all {
            let Stage::Waiting(errand) = stage else { continue };
            *stage = if errand.window.is_none_or(&is_known) {
                notices.push(Notice::Errand(*serial, errand.clone()));
                Stage::Told(Err(format!("the window manager does not support the command {:?}", errand.name)))
            } else {
                Stage::Finished(Err("the window has closed".into()))
            };
        }
        notices
    }

    pub fn answer(&mut self, serial: u32, answer: &Result<(), String>) {
        if let Some((_, Stage::Told(standing))) = self.all.iter_mut().find(|(other, _)| *other == serial) {
            *standing = answer.clone().map_err(|reason| reason[..reason.floor_char_boundary(MAX_NAME_BYTES)].into());
        }
    }

    pub fn finish(&mut self) {
        for (_, stage) in &mut self.all {
            if let Stage::Told(answer) = stage {
                *stage = Stage::Finished(answer.clone());
            }
        }
    }

    pub fn abandon(&mut self) {
        for (_, stage) in self.all.iter_mut().filter(|(_, stage)| !matches!(stage, Stage::Finished(_))) {
            *stage = Stage::Finished(Err("the window manager ended before it had answered".into()));
        }
    }
}

impl Engine {
    /// The caller must take the answer, or withdraw the errand.
    pub fn ask(&mut self, errand: Errand) -> u32 {
        let stage = match self.manager {
            Some(_) if self.dialect() == Dialect::River => Stage::Finished(Err(format!(
                "{:?} needs the window manager, and river's protocol takes no commands to it; use its own keys or tools",
                errand.name
            ))),
            Some(_) => Stage::Waiting(errand),
            None => Stage::Finished(Err("no window manager is running".into())),
        };
        self.want_manage();
        self.errands.last_serial = self.errands.last_serial.wrapping_add(1);
        self.errands.all.push((self.errands.last_serial, stage));
        self.errands.last_serial
    }

    pub fn take_answer(&mut self, serial: u32) -> Option<Result<(), String>> {
        let (_, Stage::Finished(answer)) = self.errands.all.iter().find(|(other, _)| *other == serial)? else {
            return None;
        };
        let answer = answer.clone();
        self.withdraw(serial);
        Some(answer)
    }

    pub fn withdraw(&mut self, serial: u32) {
        self.errands.all.retain(|(other, _)| *other != serial);
    }
}
