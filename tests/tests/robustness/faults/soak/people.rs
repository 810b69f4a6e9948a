//! The users: they type, roam, and must always get their desktop back.

use wayray_tests::Running;
use wayray_tests::site::User;

use super::Soak;
use super::desk::Desk;
use super::editor::Editor;
use super::film::PAPERS;

const NAMES: [&str; PAPERS.len()] = ["carol", "dave", "erin"];
/// What is typed at a login screen meanwhile can replace a card's login.
const CARD_TRIES: usize = 3;

pub struct Person {
    number: usize,
    pub user: User,
    pub session: Running,
    pub editor: Editor,
    pub desk: usize,
    /// Their card has gone into the desk's reader, and they have not seen their desktop there yet.
    pub is_moving: bool,
    /// Which of the terminal's connections last showed their desktop.
    connection: Option<u64>,
    pub logins: usize,
}

impl Person {
    /// Logs in at the desk of the same number, with a new card.
    pub fn enrol(number: usize, desk: &mut Desk) -> Self {
        let user = User::add(NAMES[number], 3000 + number as u32);
        desk.film.allow(number);
        desk.terminal.run(&format!("card insert {}", user.name)).sync().log_in(&user);
        let (session, editor) = (user.session(), Editor::open(&user, PAPERS[number]));
        desk.terminal.run("wait window editor").await_picture(|shown| shown.find(PAPERS[number]).is_some());
        Self { number, user, session, editor, desk: number, is_moving: false, connection: None, logins: 0 }
    }

    fn present_card(&self, desk: &mut Desk) {
        desk.film.allow(self.number);
        desk.send(&format!("card remove\ncard insert {}", self.user.name));
    }

    fn lose_touch(&mut self) {
        self.editor.doubt();
        self.connection = None;
    }

    fn arrive(&mut self, desk: &mut Desk) {
        desk.send("sync");
        desk.hear();
        // A card that met a reconnection admits nobody until it is inserted again.
        let is_there = desk.terminal.stats()["state"] == "session";
        let mut again = || {
            self.present_card(desk);
            desk.send("sync");
            desk.hear();
            desk.terminal.try_ask("wait session").is_ok()
        };
        assert!(is_there || (0..CARD_TRIES).any(|_| again()), "{}'s card brings no desktop", self.user.name);
    }

    /// Follows a `sync`. Keys are acknowledged if it was answered on the connection that showed the desktop before them.
    fn confirm(&mut self, desk: &mut Desk) {
        let (all_went, stats) = (desk.hear(), desk.terminal.stats());
        assert!(self.session.is_alive() && self.editor.program.is_alive(), "{}'s work is lost", self.user.name);
        assert_ne!(stats["state"], "greeter", "{} is asked to log in again at {}", self.user.name, desk.name);
        let connection = stats["connections"].as_u64().filter(|_| stats["state"] == "session");
        if all_went && connection.is_some() && connection == self.connection {
            self.editor.acknowledge();
        } else {
            self.editor.doubt();
        }
        self.connection = connection;
    }
}

impl Soak {
    /// Nobody waits to see whether their line has come.
    pub(super) fn type_lines(&mut self) {
        for person in self.people.iter_mut().filter(|person| !person.is_moving) {
            let desk = &mut self.desks[person.desk];
            if desk.is_in_use() {
                desk.send(&format!("type {}\nkey Return", person.editor.next_line()));
            }
        }
    }

    pub(super) fn confirm(&mut self, is_chosen: impl Fn(&Self, &Person) -> bool) {
        let chosen: Vec<_> = self.people.iter().filter(|person| is_chosen(self, person)).map(|p| p.number).collect();
        chosen.iter().for_each(|&number| self.desks[self.people[number].desk].send("sync"));
        for number in chosen {
            let person = &mut self.people[number];
            person.confirm(&mut self.desks[person.desk]);
        }
    }

    /// On a calm site, a line from everyone must be acknowledged.
    pub(super) fn work(&mut self) {
        self.type_lines();
        self.confirm(|_, _| true);
        assert!(self.people.iter().all(|person| person.editor.is_up_to_date()), "a connection has dropped by itself");
    }

    fn occupant(&self, desk: usize) -> Option<&Person> {
        self.people.iter().find(|person| person.desk == desk)
    }

    pub(super) fn awaits_someone(&self, desk: usize) -> bool {
        self.occupant(desk).is_some_and(|person| person.is_moving)
    }

    fn free_desks(&self) -> Vec<usize> {
        (0..self.desks.len()).filter(|&desk| self.occupant(desk).is_none() && self.desks[desk].is_in_use()).collect()
    }

    pub(super) fn roam(&mut self) {
        let (number, takes_card, free) = (self.rng.usize(..self.people.len()), self.rng.bool(), self.free_desks());
        if let Some(desk) = self.rng.choice(free).filter(|_| !self.people[number].is_moving) {
            self.roams += 1;
            self.set_out(number, desk, takes_card);
        }
    }

    /// A desk that they leave without taking a card out keeps the desktop until the next has it.
    fn set_out(&mut self, number: usize, desk: usize, takes_card: bool) {
        self.note(format_args!("{} goes to {}", NAMES[number], self.desks[desk].name));
        let person = &mut self.people[number];
        if takes_card {
            self.desks[person.desk].send("card remove");
        }
        person.lose_touch();
        (person.desk, person.is_moving) = (desk, true);
        person.present_card(&mut self.desks[desk]);
    }

    /// Brings everyone to their desktop, and every other desk to the login screen.
    pub(super) fn settle(&mut self) {
        for person in &mut self.people {
            let desk = &mut self.desks[person.desk];
            if desk.is_new {
                person.lose_touch();
                person.logins += 1;
                desk.film.allow(person.number);
                desk.terminal.log_in(&person.user);
            } else if std::mem::take(&mut person.is_moving) {
                person.arrive(desk);
            }
        }
        let free = self.free_desks();
        free.iter().for_each(|&desk| self.desks[desk].send("wait greeter\nsync"));
        self.confirm(|soak, person| soak.desks[person.desk].is_in_use());
        for desk in free {
            self.desks[desk].hear();
            self.desks[desk].terminal.run("wait greeter");
        }
        for number in 0..self.desks.len() {
            let (occupant, desk) = (self.occupant(number).map(|person| person.number), &mut self.desks[number]);
            desk.is_new = false;
            if desk.is_in_use() {
                desk.film.allow_only(occupant);
            }
            desk.film.assert_clean(&desk.name);
        }
    }

    #[track_caller]
    pub(super) fn assert_exact(&mut self, number: usize) {
        let Person { user, desk, .. } = &self.people[number];
        if self.desks[*desk].is_in_use() {
            assert!(user.assert_exact(&mut self.desks[*desk].terminal).find(PAPERS[number]).is_some());
        }
    }

    /// Leaves the site the same whatever went before: each person at the desk of their number, by card, and a fresh
    /// login screen with no card at the others.
    pub(super) fn go_home(&mut self) {
        let spare = self.people.len()..self.desks.len();
        let detours = spare.map(|desk| (desk % self.people.len(), desk));
        let moves: Vec<_> = detours.chain((0..self.people.len()).map(|number| (number, number))).collect();
        for (number, desk) in moves {
            if let Some(other) = self.occupant(desk).map(|person| person.number) {
                self.set_out(other, self.free_desks()[0], true);
                self.settle();
            }
            self.set_out(number, desk, true);
            self.settle();
        }
        self.work();
    }
}
