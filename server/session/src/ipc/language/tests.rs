//! Tests of the command language's parser.

use super::*;

fn action(text: &str) -> IpcAction {
    match &parse(text)[..] {
        [Statement::Select(None), Statement::Act(action)] => action.clone(),
        statements => panic!("{text:?} gave {statements:?}"),
    }
}

fn outline(text: &str) -> String {
    let sign = |statement: &Statement| match statement {
        Statement::Select(None) => '.',
        Statement::Select(Some(_)) => '[',
        Statement::Act(_) => 'a',
        Statement::Invalid(_) => '!',
    };
    parse(text).iter().map(sign).collect()
}

#[test]
fn a_comma_keeps_the_criteria_and_a_semicolon_drops_them() {
    assert_eq!(outline(r#"[title="a;b] \"c" app_id=x] focus, kill; nop"#), "[aa.a");
    assert_eq!(outline("nop 'a;b'\n\nnop; fullscreen maybe; kill"), ".a..a.!");
    assert_eq!((outline(" "), outline(&"nop;".repeat(MAX_COMMANDS + 1))), ("".into(), "!".into()));
}

#[test]
fn exec_leaves_the_shell_its_quotes() {
    assert_eq!(action("exec --no-startup-id foot -T 'a,  b' \"$X\""), IpcAction::Exec("foot -T 'a,  b' \"$X\"".into()));
    assert_eq!(action(r#"EXEC "echo \"a\"; ls""#), IpcAction::Exec(r#"echo "a"; ls"#.into()));
}

#[test]
fn names_are_kept_as_written() {
    let named = |name: &str| Destination::Name(name.into());
    let other = |name: &str, argument: &str| WmAction::Other { name: name.into(), argument: argument.into() };
    for (text, expected) in [
        ("workspace Zoë's work", WmAction::Workspace(named("Zoë's work"))),
        ("workspace --no-auto-back-and-forth \"next\"", WmAction::Workspace(named("next"))),
        ("workspace number 3: mail", WmAction::Workspace(Destination::Number(3, "3: mail".into()))),
        ("move container to workspace back_and_forth", WmAction::MoveToWorkspace(Destination::Previous)),
        ("move workspace 2", WmAction::MoveToWorkspace(named("2"))),
        ("move workspace to output left", other("move", "workspace to output left")),
        ("Layout  toggle   split", other("layout", "toggle split")),
        ("fullscreen", WmAction::Fullscreen(SwitchArgument::Toggle)),
    ] {
        assert_eq!(action(text), IpcAction::Wm(expected));
    }
    assert_eq!(action("mark --toggle --add 'a b'"), IpcAction::Mark { name: "a b".into(), add: true, toggle: true });
}

#[test]
fn an_error_names_its_cause() {
    let long = format!("workspace {}", "x".repeat(257));
    for (text, cause) in [
        ("[app_id=foot kill", "closing ]"),
        ("[] kill", "criteria"),
        ("[app_id=] kill", "needs a value"),
        ("[colour=red] kill", "no criterion"),
        ("[title=\"(\"] kill", "regular expression"),
        ("[con_id=x] kill", "a number"),
        ("exit now", "nothing after"),
        ("mark", "a name"),
        (&long, "256 bytes"),
    ] {
        assert!(matches!(parse(text).last(), Some(Statement::Invalid(found)) if found.contains(cause)), "{text}");
    }
}

#[test]
fn any_text_parses_to_bounded_statements_with_at_most_one_error() {
    let parts = "[ ] ; , \" ' \\ = é \n \t \u{a0} title con_id mark --add workspace number move to exec 9".split(' ');
    let parts: Vec<_> = parts.chain([" "; 6]).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let text: String = (0..random.usize(..14)).map(|_| parts[random.usize(..parts.len())]).collect();
        let outline = outline(&text);
        assert!(
            outline.len() <= 2 * text.len() && outline.find('!').is_none_or(|at| at == outline.len() - 1),
            "{text:?}"
        );
    }
}
