"""Drives the two windows of the test's stage through python3-i3ipc."""

import queue
import threading

import i3ipc

sway, listener, heard = i3ipc.Connection(), i3ipc.Connection(), queue.Queue()
listener.on("tick", lambda _, event: heard.put(f"tick {event.payload}"))
listener.on("mode", lambda _, event: heard.put(f"mode {event.change}"))
listener.on("window", lambda _, event: heard.put(f"{event.change} {event.container.name}"))
listener.on("workspace", lambda _, event: heard.put(f"workspace {event.change} {event.current.name}"))
threading.Thread(target=listener.main, daemon=True).start()
assert heard.get(timeout=20) == "tick "


def run(command):
    """Gives the events that the command caused."""
    replies = sway.command(command)
    assert all(reply.success for reply in replies), [reply.ipc_data for reply in replies]
    assert sway.send_tick("end").success
    return list(iter(lambda: heard.get(timeout=20), "tick end"))


def expect(command, *events):
    found = run(command)
    assert found == list(events), (command, found)


assert sway.get_version().human_readable.startswith("WayRay")
assert [(output.name, output.rect.width) for output in sway.get_outputs()] == [("WAYRAY-1", 320)]
run("workspace 1; [all] move to workspace 1")
red = sway.get_tree().find_named("^red$")[0]
assert (red.app_id, red.type, red.rect.x, red.rect.y) == ("wayray-test", "floating_con", 20, 40)
expect(f"[con_id={red.id}] focus", "focus red")
expect("floating toggle", "floating red")
assert [leaf.name for leaf in sway.get_tree().leaves()] == ["red"]
expect("mark --add é; unmark é", "mark red", "mark red")
expect("move to workspace 'Zoë 2'", "workspace init Zoë 2", "move red")
expect("workspace next", "workspace focus Zoë 2")
assert [(one.name, one.num, one.focused) for one in sway.get_workspaces()] == [("1", 1, False), ("Zoë 2", -1, True)]
assert sway.get_tree().find_focused().type == "workspace"
expect("workspace back_and_forth", "workspace focus 1")
expect("mode resize", "mode resize")
sway.command("exec foot --app-id mine --title shell sleep 60")
assert heard.get(timeout=20) == "new shell"
run("[app_id=mine] kill")
print("driven")
