use wayray_tests::Server;

#[test]
fn several_layouts_are_switched_and_keep_their_dead_keys_and_shortcuts() {
    let server = Server::start();
    let (mut terminal, app) = (server.terminal_with(&["--layout", "us,ru,de"]), server.app("app"));
    let switch = "key Shift_L+Shift_R";
    terminal.run(&format!("wait window app\ntype yz\n{switch}\ntype Да\n{switch}\ntype yzé\n{switch}\ntype @")).sync();
    assert_eq!(app.seen().text, "yzДаyzé@");
    // The window manager's keys go by their Latin letters.
    terminal.run(&format!("{switch}\nkey super+Cyrillic_a")).sync();
    assert!(!app.seen().fullscreen);
}

#[test]
fn options_choose_the_switch_and_a_compose_key_for_a_real_program() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--layout", "us,gr,grp:caps_toggle,compose:menu"]);
    let answer = server.fifo("answer");
    server.spawn("foot sh -c 'cat >answer'");
    terminal.run("wait window foot\nkey Multi_key\ntype oc\nkey ISO_Next_Group\ntype ά\nkey Return");
    assert_eq!(answer.read_line(), "©ά");
}
