//! The users: they type, roam, and must always get their desktop back.

use wayray_tests::ProcessHandle;
use wayray_tests::site::User;

use super::Soak;
use super::editor::Editor;
use super::leaks::BACKGROUNDS;
use super::workstation::Workstation;

const NAMES: [&str; BACKGROUNDS.len()] = ["carol", "dave", "erin"];
/// The number of times that a card is inserted again. What is typed at a login screen meanwhile can replace its login.
const CARD_TRIES: usize = 3;

pub struct Person {
    number: usize,
    pub user: User,
    pub session: ProcessHandle,
    pub editor: Editor,
    /// The index of the workstation at which the person sits.
    pub workstation: usize,
    /// The person's card has gone into a workstation's reader, and they have not seen their desktop there yet.
    pub is_moving: bool,
    /// The number of the terminal's connection that last showed their desktop.
    connection: Option<u64>,
    /// The number of times that they have logged in by password since they enrolled.
    pub logins: usize,
}

impl Person {
    /// Adds the user, and logs them in with a new card at the workstation of the same number.
    pub fn enrol(number: usize, workstation: &mut Workstation) -> Self {
        let user = User::add(NAMES[number], 3000 + number as u32);
        workstation.leaks.allow(number);
        workstation.terminal.run(&format!("card insert {}", user.name)).sync().log_in(&user);
        let session = user.session();
        let editor = Editor::open(&user, BACKGROUNDS[number]);
        workstation.terminal.run("wait window editor").await_picture(|shown| shown.find(BACKGROUNDS[number]).is_some());
        Self { number, user, session, editor, workstation: number, is_moving: false, connection: None, logins: 0 }
    }

    fn present_card(&self, workstation: &mut Workstation) {
        workstation.leaks.allow(self.number);
        workstation.send(&format!("card remove\ncard insert {}", self.user.name));
    }

    /// Records that the connection which showed their desktop is gone, so that the pending keys may be lost.
    fn forget_connection(&mut self) {
        self.editor.mark_unconfirmed();
        self.connection = None;
    }

    /// Waits until the workstation that has their card shows their desktop.
    fn await_desktop(&mut self, workstation: &mut Workstation) {
        workstation.send("sync");
        workstation.read_answers();
        // A card that met a reconnection admits nobody until it is inserted again.
        let is_there = workstation.terminal.stats()["state"] == "session";
        let mut again = || {
            self.present_card(workstation);
            workstation.send("sync");
            workstation.read_answers();
            workstation.terminal.try_command("wait session").is_ok()
        };
        assert!(is_there || (0..CARD_TRIES).any(|_| again()), "{}'s card brings no desktop", self.user.name);
    }

    /// Reads the answer to a `sync`. The pending keys are acknowledged if it came on the connection that showed the
    /// desktop before them.
    fn confirm(&mut self, workstation: &mut Workstation) {
        let all_ok = workstation.read_answers();
        let stats = workstation.terminal.stats();
        assert!(self.session.is_alive() && self.editor.program.is_alive(), "{}'s work is lost", self.user.name);
        assert_ne!(stats["state"], "greeter", "{} is asked to log in again at {}", self.user.name, workstation.name);
        let connection = stats["connections"].as_u64().filter(|_| stats["state"] == "session");
        if all_ok && connection.is_some() && connection == self.connection {
            self.editor.acknowledge();
        } else {
            self.editor.mark_unconfirmed();
        }
        self.connection = connection;
    }
}

impl Soak {
    /// Has everyone who is at a working terminal type a line. Nobody waits to see whether it has arrived.
    pub(super) fn type_lines(&mut self) {
        for person in self.people.iter_mut().filter(|person| !person.is_moving) {
            let workstation = &mut self.workstations[person.workstation];
            if workstation.is_in_use() {
                workstation.send(&format!("type {}\nkey Return", person.editor.next_line()));
            }
        }
    }

    /// Syncs the terminals of the chosen people, all at once, and checks what each has typed.
    pub(super) fn confirm(&mut self, is_chosen: impl Fn(&Self, &Person) -> bool) {
        let chosen: Vec<_> =
            self.people.iter().filter(|person| is_chosen(self, person)).map(|person| person.number).collect();
        for &number in &chosen {
            self.workstations[self.people[number].workstation].send("sync");
        }
        for number in chosen {
            let person = &mut self.people[number];
            person.confirm(&mut self.workstations[person.workstation]);
        }
    }

    /// Has everyone type a line, which must be acknowledged. No fault may be in effect.
    pub(super) fn work(&mut self) {
        self.type_lines();
        self.confirm(|_, _| true);
        assert!(self.people.iter().all(|person| person.editor.is_up_to_date()), "a connection has dropped by itself");
    }

    fn occupant(&self, workstation: usize) -> Option<&Person> {
        self.people.iter().find(|person| person.workstation == workstation)
    }

    /// Returns whether someone is on their way to this workstation.
    pub(super) fn awaits_someone(&self, workstation: usize) -> bool {
        self.occupant(workstation).is_some_and(|person| person.is_moving)
    }

    fn free_workstations(&self) -> Vec<usize> {
        (0..self.workstations.len())
            .filter(|&workstation| self.occupant(workstation).is_none() && self.workstations[workstation].is_in_use())
            .collect()
    }

    /// Starts to move a random person to a free workstation.
    pub(super) fn roam(&mut self) {
        let number = self.rng.usize(..self.people.len());
        let takes_card = self.rng.bool();
        let free = self.free_workstations();
        if let Some(workstation) = self.rng.choice(free).filter(|_| !self.people[number].is_moving) {
            self.roams += 1;
            self.start_move(number, workstation, takes_card);
        }
    }

    /// Has a person present their card at another workstation. If they do not take it out at the old one, that keeps
    /// the desktop until the new one has it.
    fn start_move(&mut self, number: usize, workstation: usize, takes_card: bool) {
        self.note(format_args!("{} goes to {}", NAMES[number], self.workstations[workstation].name));
        let person = &mut self.people[number];
        if takes_card {
            self.workstations[person.workstation].send("card remove");
        }
        person.forget_connection();
        person.workstation = workstation;
        person.is_moving = true;
        person.present_card(&mut self.workstations[workstation]);
    }

    /// Brings everyone to their desktop, and every other workstation to the login screen.
    pub(super) fn settle(&mut self) {
        for person in &mut self.people {
            let workstation = &mut self.workstations[person.workstation];
            if workstation.is_new {
                person.forget_connection();
                person.logins += 1;
                workstation.leaks.allow(person.number);
                workstation.terminal.log_in(&person.user);
            } else if std::mem::take(&mut person.is_moving) {
                person.await_desktop(workstation);
            }
        }
        let free = self.free_workstations();
        for &workstation in &free {
            self.workstations[workstation].send("wait greeter\nsync");
        }
        self.confirm(|soak, person| soak.workstations[person.workstation].is_in_use());
        for workstation in free {
            self.workstations[workstation].read_answers();
            self.workstations[workstation].terminal.run("wait greeter");
        }
        for number in 0..self.workstations.len() {
            let occupant = self.occupant(number).map(|person| person.number);
            let workstation = &mut self.workstations[number];
            workstation.is_new = false;
            if workstation.is_in_use() {
                workstation.leaks.allow_only(occupant);
            }
            workstation.leaks.assert_clean(&workstation.name);
        }
    }

    #[track_caller]
    pub(super) fn assert_exact(&mut self, number: usize) {
        let Person { user, workstation, .. } = &self.people[number];
        if self.workstations[*workstation].is_in_use() {
            let shown = user.assert_exact(&mut self.workstations[*workstation].terminal);
            assert!(shown.find(BACKGROUNDS[number]).is_some());
        }
    }

    /// Puts the site in the same state whatever went before: each person at the workstation of their number, by card,
    /// and a fresh login screen with no card at the others.
    pub(super) fn reset(&mut self) {
        let spare = self.people.len()..self.workstations.len();
        let detours = spare.map(|workstation| (workstation % self.people.len(), workstation));
        let moves: Vec<_> = detours.chain((0..self.people.len()).map(|number| (number, number))).collect();
        for (number, workstation) in moves {
            if let Some(other) = self.occupant(workstation).map(|person| person.number) {
                self.start_move(other, self.free_workstations()[0], true);
                self.settle();
            }
            self.start_move(number, workstation, true);
            self.settle();
        }
        self.work();
    }
}
