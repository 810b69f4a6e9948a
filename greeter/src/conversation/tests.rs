//! Tests of the conversation, in virtual time.

use AuthMessageType::{Info, Secret, Visible};

use super::*;

/// A conversation and its clock. The methods play the user and the server.
struct Fixture {
    conversation: LoginConversation,
    now: Instant,
}

impl Fixture {
    fn new() -> Self {
        Self { conversation: LoginConversation::new(LoginScreen::default()), now: Instant::now() }
    }

    /// Returns a conversation in which PAM has just asked for the password of `ada`.
    fn at_password() -> Self {
        let mut login = Self::new();
        login.type_text("ada\n").ask(Secret, "Password: ").actions();
        login
    }

    fn type_text(&mut self, text: &str) -> &mut Self {
        for character in text.chars() {
            let key = match character {
                '\n' => GreeterKey::Enter,
                '\t' => GreeterKey::Tab,
                '\x08' => GreeterKey::Backspace,
                '\x1b' => GreeterKey::Escape,
                _ => GreeterKey::Character(character),
            };
            self.conversation.handle_key(self.now, key);
        }
        self
    }

    fn respond(&mut self, response: Response) -> &mut Self {
        self.conversation.handle_response(self.now, response);
        self
    }

    fn ask(&mut self, auth_message_type: AuthMessageType, text: &str) -> &mut Self {
        self.respond(Response::AuthMessage { auth_message_type, auth_message: text.into() })
    }

    fn refuse(&mut self, error_type: ErrorType) -> &mut Self {
        self.respond(Response::Error { error_type, description: "No.".into() })
    }

    /// Reports that the card of `user` is inserted, or that no card is.
    fn card(&mut self, user: Option<&str>) -> &mut Self {
        self.respond(Response::WayrayScreen(LoginScreen { user: user.map(Into::into), ..LoginScreen::default() }))
    }

    fn pause(&mut self, time: Duration) -> &mut Self {
        self.now += time;
        self.conversation.handle_timeout(self.now);
        self
    }

    /// Takes the pending actions, and returns each in words.
    fn actions(&mut self) -> Vec<String> {
        let describe = |action| match action {
            ConversationAction::Cancel => "cancel".into(),
            ConversationAction::Send(Request::CreateSession { username }) => format!("create {username}"),
            ConversationAction::Send(Request::PostAuthMessageResponse { response: None }) => "acknowledge".into(),
            ConversationAction::Send(Request::PostAuthMessageResponse { response: Some(text) }) => {
                format!("say {}", text.expose())
            }
            ConversationAction::Send(Request::StartSession { .. }) => "start".into(),
            ConversationAction::Send(other) => panic!("{other:?}"),
        };
        std::iter::from_fn(|| self.conversation.poll_action()).map(describe).collect()
    }

    /// Returns the phase, the user, the text in the field and the messages.
    fn shown(&self) -> (ConversationPhase, &str, &str, Vec<&str>) {
        let messages = self.conversation.messages.iter().map(|(_, text)| text).collect();
        (self.conversation.phase.clone(), &self.conversation.user, self.conversation.field.text(), messages)
    }
}

#[test]
fn name_enter_password_enter() {
    let mut login = Fixture::new();
    login.type_text("\n ada \n").ask(Secret, "Password: ");
    assert_eq!(login.conversation.phase, ConversationPhase::Prompt { label: "Password".into(), secret: true });
    login.type_text(" pw \n").respond(Response::Success).respond(Response::Success);
    assert_eq!(login.actions(), ["create ada", "say  pw ", "start"]);
    assert_eq!(login.shown(), (ConversationPhase::Starting, "ada", "", vec![]));
}

#[test]
fn keys_typed_ahead_are_hidden_until_each_prompt_takes_its_share() {
    let mut login = Fixture::new();
    login.type_text("ada\tpwx\x08\n123456\nne");
    assert_eq!(login.shown(), (ConversationPhase::Waiting, "ada", "", vec![]));
    login.ask(Info, "Hello").ask(Secret, "Password:").ask(Visible, "Code:").ask(Secret, "New password:");
    assert_eq!(login.actions(), ["create ada", "acknowledge", "say pw", "say 123456"]);
    assert_eq!(login.conversation.field.text(), "ne");
}

#[test]
fn a_wrong_password_is_asked_for_again_and_the_second_try_may_be_typed_ahead() {
    let mut login = Fixture::at_password();
    login.type_text("bad\n").refuse(ErrorType::AuthError);
    assert_eq!(login.shown(), (ConversationPhase::UserKnown, "ada", "", vec!["No."]));
    login.type_text("worse\ngood\n").ask(Secret, "Password:").refuse(ErrorType::AuthError).ask(Secret, "Password:");
    assert_eq!(login.actions(), ["say bad", "cancel", "create ada", "say worse", "cancel", "create ada", "say good"]);
}

#[test]
fn what_was_meant_as_a_password_never_reaches_a_visible_field() {
    let mut login = Fixture::new();
    login.card(Some("ada")).type_text("pw").ask(Visible, "Code:");
    assert_eq!(login.conversation.field.text(), "");

    let mut login = Fixture::new();
    login.type_text("ada\npass").refuse(ErrorType::Error).type_text("word\n");
    assert_eq!(login.shown(), (ConversationPhase::AskingName, "", "", vec!["No."]));

    let mut login = Fixture::at_password();
    login.type_text("pw\nmore").refuse(ErrorType::Error);
    assert_eq!(login.shown(), (ConversationPhase::AskingName, "", "", vec!["No."]));

    let mut login = Fixture::at_password();
    login.type_text("pass").conversation.handle_disconnect(Instant::now());
    assert_eq!(login.type_text("word").conversation.field.text(), "");
}

#[test]
fn an_early_refusal_gives_the_name_field_back_by_itself() {
    let mut login = Fixture::new();
    login.type_text("ada\n").conversation.handle_disconnect(Instant::now());
    assert_eq!(login.conversation.phase, ConversationPhase::Refused);
    assert_eq!(login.pause(2 * MESSAGE_TIMEOUT).conversation.phase, ConversationPhase::AskingName);
    assert_eq!(login.conversation.messages.iter().count(), 1);
}

#[test]
fn messages_stay_up_with_the_next_prompt_and_a_last_one_gets_time_to_be_read() {
    let mut login = Fixture::at_password();
    login.type_text("pw\n").ask(AuthMessageType::Error, "Expired").ask(Info, "Changing").ask(Secret, "New:");
    assert_eq!(login.shown().3, ["Expired", "Changing"]);
    login.type_text("new\n").ask(Info, "Done").respond(Response::Success).actions();
    assert_eq!(login.shown(), (ConversationPhase::LastMessage, "ada", "", vec!["Done"]));
    assert_eq!(login.pause(MESSAGE_TIMEOUT).actions(), ["start"]);
}

#[test]
fn escape_starts_over_and_so_does_the_idle_timeout() {
    let ways: [fn(&mut Fixture) -> &mut Fixture; 2] =
        [|login| login.type_text("\x1b"), |login| login.pause(IDLE_TIMEOUT)];
    for leave in ways {
        let mut login = Fixture::at_password();
        login.pause(IDLE_TIMEOUT / 2).type_text("pw").pause(IDLE_TIMEOUT / 2);
        assert_eq!(login.conversation.field.text(), "pw");
        assert_eq!(leave(&mut login).actions(), ["cancel"]);
        assert_eq!(login.shown(), (ConversationPhase::AskingName, "", "", vec![]));
        assert_eq!(login.pause(IDLE_TIMEOUT).conversation.deadline(), None);
    }
}

#[test]
fn a_card_names_its_user_until_it_is_pulled() {
    let mut login = Fixture::at_password();
    assert_eq!(login.type_text("pw").card(Some("bob")).actions(), ["cancel"]);
    assert_eq!(
        (login.shown(), login.conversation.deadline()),
        ((ConversationPhase::UserKnown, "bob", "", vec![]), None)
    );
    assert_eq!(login.type_text("\x1b").conversation.phase, ConversationPhase::AskingName);
    login.pause(IDLE_TIMEOUT).type_text("x").card(Some("bob")).ask(Secret, "Password:").type_text("\n");
    assert_eq!(login.actions(), ["create bob", "say x"]);
    assert_eq!(login.card(None).shown(), (ConversationPhase::AskingName, "", "", vec![]));
}

#[test]
fn everything_is_bounded() {
    let mut login = Fixture::new();
    login.type_text(&"a".repeat(MAX_NAME_BYTES + 9));
    assert_eq!((login.conversation.field.text().len(), login.shown().3), (MAX_NAME_BYTES, vec!["That is too long."]));
    login.type_text("\n").type_text(&"b".repeat(2 * MAX_TYPE_AHEAD_KEYS));
    assert_eq!(login.conversation.type_ahead.len(), MAX_TYPE_AHEAD_KEYS);
    for count in 0..99 {
        login.ask(Info, &"é".repeat(count * 99));
    }
    assert!(login.shown().3.concat().len() <= 8 << 10);
}
