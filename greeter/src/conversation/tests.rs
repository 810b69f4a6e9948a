use AuthMessageType::{Info, Secret, Visible};

use super::*;

struct Desk {
    talk: Conversation,
    now: Instant,
}

impl Desk {
    fn new() -> Self {
        Self { talk: Conversation::new(Screen::default()), now: Instant::now() }
    }

    fn at_password() -> Self {
        let mut desk = Self::new();
        desk.type_text("ada\n").ask(Secret, "Password: ").actions();
        desk
    }

    fn type_text(&mut self, text: &str) -> &mut Self {
        for character in text.chars() {
            let key = match character {
                '\n' => Key::Enter,
                '\t' => Key::Tab,
                '\x08' => Key::Backspace,
                '\x1b' => Key::Escape,
                _ => Key::Character(character),
            };
            self.talk.key(self.now, key);
        }
        self
    }

    fn hear(&mut self, response: Response) -> &mut Self {
        self.talk.response(self.now, response);
        self
    }

    fn ask(&mut self, auth_message_type: AuthMessageType, text: &str) -> &mut Self {
        self.hear(Response::AuthMessage { auth_message_type, auth_message: text.into() })
    }

    fn refuse(&mut self, error_type: ErrorType) -> &mut Self {
        self.hear(Response::Error { error_type, description: "No.".into() })
    }

    fn card(&mut self, user: Option<&str>) -> &mut Self {
        self.hear(Response::WayrayScreen(Screen { user: user.map(Into::into), ..Screen::default() }))
    }

    fn pause(&mut self, time: Duration) -> &mut Self {
        self.now += time;
        self.talk.advance(self.now);
        self
    }

    fn actions(&mut self) -> Vec<String> {
        let words = |action| match action {
            Action::HangUp => "hang up".into(),
            Action::Send(Request::CreateSession { username }) => format!("create {username}"),
            Action::Send(Request::PostAuthMessageResponse { response: None }) => "seen".into(),
            Action::Send(Request::PostAuthMessageResponse { response: Some(text) }) => format!("say {}", text.expose()),
            Action::Send(Request::StartSession { .. }) => "start".into(),
            Action::Send(other) => panic!("{other:?}"),
        };
        std::iter::from_fn(|| self.talk.poll_action()).map(words).collect()
    }

    fn shown(&self) -> (Stage, &str, &str, Vec<&str>) {
        let notes = self.talk.notes.iter().map(|(_, text)| text).collect();
        (self.talk.stage.clone(), &self.talk.user, self.talk.field.text(), notes)
    }
}

#[test]
fn name_enter_password_enter() {
    let mut desk = Desk::new();
    desk.type_text("\n ada \n").ask(Secret, "Password: ");
    assert_eq!(desk.talk.stage, Stage::Prompt { label: "Password".into(), secret: true });
    desk.type_text(" pw \n").hear(Response::Success).hear(Response::Success);
    assert_eq!(desk.actions(), ["create ada", "say  pw ", "start"]);
    assert_eq!(desk.shown(), (Stage::Starting, "ada", "", vec![]));
}

#[test]
fn keys_typed_ahead_are_hidden_until_each_prompt_takes_its_share() {
    let mut desk = Desk::new();
    desk.type_text("ada\tpwx\x08\n123456\nne");
    assert_eq!(desk.shown(), (Stage::Waiting, "ada", "", vec![]));
    desk.ask(Info, "Hello").ask(Secret, "Password:").ask(Visible, "Code:").ask(Secret, "New password:");
    assert_eq!(desk.actions(), ["create ada", "seen", "say pw", "say 123456"]);
    assert_eq!(desk.talk.field.text(), "ne");
}

#[test]
fn a_wrong_password_is_asked_for_again_and_the_second_try_may_be_typed_ahead() {
    let mut desk = Desk::at_password();
    desk.type_text("bad\n").refuse(ErrorType::AuthError);
    assert_eq!(desk.shown(), (Stage::Known, "ada", "", vec!["No."]));
    desk.type_text("worse\ngood\n").ask(Secret, "Password:").refuse(ErrorType::AuthError).ask(Secret, "Password:");
    assert_eq!(desk.actions(), ["say bad", "hang up", "create ada", "say worse", "hang up", "create ada", "say good"]);
}

#[test]
fn what_was_meant_as_a_password_never_reaches_a_visible_field() {
    let mut desk = Desk::new();
    desk.card(Some("ada")).type_text("pw").ask(Visible, "Code:");
    assert_eq!(desk.talk.field.text(), "");

    let mut desk = Desk::new();
    desk.type_text("ada\npass").refuse(ErrorType::Error).type_text("word\n");
    assert_eq!(desk.shown(), (Stage::Name, "", "", vec!["No."]));

    let mut desk = Desk::at_password();
    desk.type_text("pw\nmore").refuse(ErrorType::Error);
    assert_eq!(desk.shown(), (Stage::Name, "", "", vec!["No."]));

    let mut desk = Desk::at_password();
    desk.type_text("pass").talk.disconnected(Instant::now());
    assert_eq!(desk.type_text("word").talk.field.text(), "");
}

#[test]
fn an_early_refusal_gives_the_name_field_back_by_itself() {
    let mut desk = Desk::new();
    desk.type_text("ada\n").talk.disconnected(Instant::now());
    assert_eq!(desk.talk.stage, Stage::Refused);
    assert_eq!(desk.pause(2 * GLANCE).talk.stage, Stage::Name);
    assert_eq!(desk.talk.notes.iter().count(), 1);
}

#[test]
fn messages_stay_up_with_the_next_prompt_and_a_last_one_gets_time_to_be_read() {
    let mut desk = Desk::at_password();
    desk.type_text("pw\n").ask(AuthMessageType::Error, "Expired").ask(Info, "Changing").ask(Secret, "New:");
    assert_eq!(desk.shown().3, ["Expired", "Changing"]);
    desk.type_text("new\n").ask(Info, "Done").hear(Response::Success).actions();
    assert_eq!(desk.shown(), (Stage::Reading, "ada", "", vec!["Done"]));
    assert_eq!(desk.pause(GLANCE).actions(), ["start"]);
}

#[test]
fn escape_starts_over_and_so_does_a_long_pause() {
    let ways: [fn(&mut Desk) -> &mut Desk; 2] = [|desk| desk.type_text("\x1b"), |desk| desk.pause(LONG_PAUSE)];
    for leave in ways {
        let mut desk = Desk::at_password();
        desk.pause(LONG_PAUSE / 2).type_text("pw").pause(LONG_PAUSE / 2);
        assert_eq!(desk.talk.field.text(), "pw");
        assert_eq!(leave(&mut desk).actions(), ["hang up"]);
        assert_eq!(desk.shown(), (Stage::Name, "", "", vec![]));
        assert_eq!(desk.pause(LONG_PAUSE).talk.deadline(), None);
    }
}

#[test]
fn a_card_names_its_user_until_it_is_pulled() {
    let mut desk = Desk::at_password();
    assert_eq!(desk.type_text("pw").card(Some("bob")).actions(), ["hang up"]);
    assert_eq!((desk.shown(), desk.talk.deadline()), ((Stage::Known, "bob", "", vec![]), None));
    assert_eq!(desk.type_text("\x1b").talk.stage, Stage::Name);
    desk.pause(LONG_PAUSE).type_text("x").card(Some("bob")).ask(Secret, "Password:").type_text("\n");
    assert_eq!(desk.actions(), ["create bob", "say x"]);
    assert_eq!(desk.card(None).shown(), (Stage::Name, "", "", vec![]));
}

#[test]
fn everything_is_bounded() {
    let mut desk = Desk::new();
    desk.type_text(&"a".repeat(MAX_NAME_BYTES + 9));
    assert_eq!((desk.talk.field.text().len(), desk.shown().3), (MAX_NAME_BYTES, vec!["That is too long."]));
    desk.type_text("\n").type_text(&"b".repeat(2 * MAX_KEYS_AHEAD));
    assert_eq!(desk.talk.ahead.len(), MAX_KEYS_AHEAD);
    (0..99).for_each(|count| _ = desk.ask(Info, &"é".repeat(count * 99)));
    assert!(desk.shown().3.concat().len() <= 8 << 10);
}
