<?xml version="1.0" encoding="UTF-8"?>
<protocol name="wayray_wm_v1">
  <copyright>
    SPDX-License-Identifier: MIT OR Apache-2.0
  </copyright>

  <description summary="window management by a separate process">
    The compositor draws windows and delivers input. A window manager (WM)
    decides their sizes, places, order and focus, in transactions of two phases.

    Manage: the compositor reports what has changed, then sends manage_start.
    The WM answers with sizes, states and focus, then manage_done. The compositor
    configures the applications, and gives them at most 100 ms to redraw.

    Render: the compositor reports the sizes that the applications took, then
    sends render_start. The WM answers with places, order and borders, then
    render_done. The whole result appears in one frame. A render phase also comes
    by itself when a window changes its own size.

    Requests marked "manage" are allowed only in a manage phase. Those marked
    "layout" are allowed in either phase, and take effect at render_done. Others
    are allowed at any time. What a request sets lasts until it is set again.

    Coordinates are logical pixels in one space that spans all outputs. A
    window's place and size are those of its content, without shadow, border
    or title bar. A name is 1 to 256 bytes.
  </description>

  <interface name="wayray_wm_manager_v1" version="1">
    <description summary="the role of window manager">
      Binding this global makes the client the WM, in place of any other. Its
      first manage phase reports every output, every window from the bottom of
      the stack to the top with its size and place, the focus and the workspaces.
      Send get_seat and get_workspaces along with the bind; if they come later,
      so does what they report.

      Windows keep their size, place, order, focus, workspace, tags and memo, and
      stay maximized or fullscreen. All else that the last WM set (hiding,
      borders, clip, output, tiled edges, use_ssd) returns to its default in the
      first transaction, unless this WM sets it.
    </description>

    <enum name="error">
      <entry name="out_of_phase" value="0" summary="the request is not allowed in this phase"/>
      <entry name="out_of_range" value="1" summary="a size, place or count is past its limit"/>
      <entry name="already_exists" value="2" summary="get_seat or get_workspaces was sent twice"/>
      <entry name="unknown_mode" value="3" summary="no mode of that name was created"/>
      <entry name="role" value="4" summary="the wl_surface has another role, or is in use"/>
      <entry name="unresponsive" value="5" summary="a phase has been left unanswered for ten seconds"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="give up the role"/>
    </request>

    <request name="get_seat">
      <description summary="get the keyboard and pointer"/>
      <arg name="id" type="new_id" interface="wayray_wm_seat_v1"/>
    </request>

    <request name="get_workspaces">
      <description summary="get the workspaces and tags"/>
      <arg name="id" type="new_id" interface="wayray_wm_workspace_v1"/>
    </request>

    <request name="get_shell_surface">
      <description summary="show a surface that belongs to no window, such as a switcher or a backdrop"/>
      <arg name="id" type="new_id" interface="wayray_wm_surface_v1"/>
      <arg name="surface" type="object" interface="wl_surface"/>
    </request>

    <request name="manage_done">
      <description summary="end the manage phase"/>
    </request>

    <request name="render_done">
      <description summary="end the render phase"/>
    </request>

    <request name="request_manage">
      <description summary="ask for a manage phase">
        The phase starts after the current transaction.
      </description>
    </request>

    <request name="command_done">
      <description summary="manage: this transaction carries out the command"/>
      <arg name="serial" type="uint"/>
    </request>

    <request name="command_failed">
      <description summary="manage: refuse the command"/>
      <arg name="serial" type="uint"/>
      <arg name="reason" type="string" summary="one line, for the user"/>
    </request>

    <request name="exit_session">
      <description summary="end the session and all its programs"/>
    </request>

    <event name="window_new">
      <description summary="a window exists">
        A new window is first drawn after the render phase that follows its first
        dimensions event. It starts at the top of the stack.
      </description>
      <arg name="window" type="new_id" interface="wayray_wm_window_v1"/>
    </event>

    <event name="window_closed">
      <description summary="a window is gone">
        Requests on it have no effect any more. The WM should destroy the object.
      </description>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
    </event>

    <event name="manage_start">
      <description summary="a manage phase begins"/>
    </event>

    <event name="render_start">
      <description summary="a render phase begins"/>
    </event>

    <event name="output_new">
      <description summary="an output exists">
        output_geometry and output_usable_area follow. Outputs count from 0, left
        to right, and it is always the last that is removed. In a request, an
        output that does not exist means output 0.
      </description>
      <arg name="output" type="int"/>
    </event>

    <event name="output_removed">
      <description summary="an output is gone">
        What belonged to it (fullscreen, set_output, workspaces) now belongs to
        output 0. Its active workspace is no longer active.
      </description>
      <arg name="output" type="int"/>
    </event>

    <event name="output_geometry">
      <description summary="an output's place, size and scale"/>
      <arg name="output" type="int"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
      <arg name="scale" type="uint" summary="in 120ths"/>
    </event>

    <event name="output_usable_area">
      <description summary="the part of an output that panels leave free, in desktop coordinates"/>
      <arg name="output" type="int"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>

    <event name="command">
      <description summary="a script asks for something, over the IPC">
        Comes just before manage_start, after all else. Answer in that phase with
        command_done or command_failed; with no answer the script is told that
        the WM does not support it. The script hears after render_done.

        The compositor resolves criteria, "toggle", and "number", "next", "prev"
        and "back_and_forth" among workspaces, so that these arrive as:

          name               argument
          focus              empty: focus this window, and bring it into view
          focus              left, right, up, down, next, prev, and so on
          workspace          a name; create it if need be
          move_to_workspace  a name; create it if need be
          fullscreen         enable or disable
          floating           enable or disable
          layout             as typed, such as tabbed or splith

        Any other command that is not the compositor's own arrives as its first
        word and the rest, such as "move" and "left".
      </description>
      <arg name="serial" type="uint"/>
      <arg name="name" type="string"/>
      <arg name="argument" type="string"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1" allow-null="true"
           summary="the one that the criteria matched, or else the focused one"/>
    </event>

    <event name="replaced">
      <description summary="another WM has taken over">
        No event follows, and requests have no effect. The WM should exit.
      </description>
    </event>
  </interface>

  <interface name="wayray_wm_window_v1" version="1">
    <description summary="an application's window"/>

    <enum name="edges" bitfield="true">
      <entry name="top" value="1"/>
      <entry name="bottom" value="2"/>
      <entry name="left" value="4"/>
      <entry name="right" value="8"/>
    </enum>

    <enum name="state" bitfield="true">
      <entry name="maximized" value="1"/>
      <entry name="fullscreen" value="2"/>
      <entry name="hidden" value="4"/>
    </enum>

    <enum name="decoration">
      <entry name="only_client" value="0" summary="the application cannot be told what to draw"/>
      <entry name="prefers_client" value="1"/>
      <entry name="prefers_server" value="2"/>
      <entry name="either" value="3"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="forget the window"/>
    </request>

    <request name="propose_dimensions">
      <description summary="manage: suggest a size">
        Each side is 0 to 32767; 0 lets the application choose. It may take
        another size, which the dimensions event reports.
      </description>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>

    <request name="set_focus">
      <description summary="manage: give it the keyboard"/>
    </request>

    <request name="use_ssd">
      <description summary="manage: tell the application to draw no title bar"/>
    </request>

    <request name="use_csd">
      <description summary="manage: let the application draw its title bar (the default)"/>
    </request>

    <request name="grant_fullscreen">
      <description summary="manage: fill an output">
        Needs no request from the application. The compositor then sets the
        window's size and place, and draws no border. Its order is still the WM's.
      </description>
      <arg name="output" type="int"/>
    </request>

    <request name="deny_fullscreen">
      <description summary="manage: refuse or end fullscreen"/>
    </request>

    <request name="set_maximized">
      <description summary="manage: tell the application whether it is maximized">
        Its size and place are still the WM's to set.
      </description>
      <arg name="maximized" type="uint" summary="0 or 1"/>
    </request>

    <request name="set_tiled">
      <description summary="manage: tell the application which edges lie against something">
        It then drops its shadow and round corners there. The IPC calls a window
        with no such edge floating.
      </description>
      <arg name="edges" type="uint" enum="edges"/>
    </request>

    <request name="close">
      <description summary="manage: ask the application to close it"/>
    </request>

    <request name="set_position">
      <description summary="layout: place the top left corner">
        Each coordinate is within 16777216 of 0.
      </description>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </request>

    <request name="set_z_above">
      <description summary="layout: put it just above another"/>
      <arg name="other" type="object" interface="wayray_wm_window_v1"/>
    </request>

    <request name="set_z_below">
      <description summary="layout: put it just below another"/>
      <arg name="other" type="object" interface="wayray_wm_window_v1"/>
    </request>

    <request name="set_z_top">
      <description summary="layout: put it above all others"/>
    </request>

    <request name="set_z_bottom">
      <description summary="layout: put it below all others"/>
    </request>

    <request name="set_borders">
      <description summary="layout: draw a border outside the content"/>
      <arg name="edges" type="uint" enum="edges"/>
      <arg name="width" type="int" summary="0 to 32767"/>
      <arg name="color" type="uint" summary="0xAARRGGBB, not premultiplied"/>
    </request>

    <request name="show">
      <description summary="layout: draw it (the default)"/>
    </request>

    <request name="hide">
      <description summary="layout: stop drawing it, and suspend it"/>
    </request>

    <request name="set_output">
      <description summary="layout: confine it to one output">
        No other output shows any of it, wherever it is placed.
      </description>
      <arg name="output" type="int" summary="-1, the default, for wherever it lies"/>
    </request>

    <request name="set_clip">
      <description summary="layout: show only a rectangle of it">
        The rectangle is measured from the content's top left corner. It cuts the
        content, border and decorations, for the pointer too, but not menus. It
        is ignored in fullscreen. A width or height of 0 ends clipping.
      </description>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>

    <request name="get_decoration">
      <description summary="attach a surface to it, such as a title bar">
        The surface moves, stacks and hides with the window, and is not drawn
        while the window is fullscreen.
      </description>
      <arg name="id" type="new_id" interface="wayray_wm_surface_v1"/>
      <arg name="surface" type="object" interface="wl_surface"/>
    </request>

    <request name="set_memo">
      <description summary="leave up to 256 bytes with the window, for this WM to find after a restart"/>
      <arg name="memo" type="string"/>
    </request>

    <event name="title">
      <description summary="the title, cut to 256 bytes"/>
      <arg name="title" type="string"/>
    </event>

    <event name="app_id">
      <description summary="the application's id, cut to 256 bytes"/>
      <arg name="app_id" type="string"/>
    </event>

    <event name="parent">
      <description summary="the window whose dialog this is"/>
      <arg name="parent" type="object" interface="wayray_wm_window_v1" allow-null="true"/>
    </event>

    <event name="size_hints">
      <description summary="the sizes that the application accepts; 0 is no limit"/>
      <arg name="min_width" type="int"/>
      <arg name="min_height" type="int"/>
      <arg name="max_width" type="int"/>
      <arg name="max_height" type="int"/>
    </event>

    <event name="decoration_hint">
      <description summary="who the application thinks should draw its title bar"/>
      <arg name="hint" type="uint" enum="decoration"/>
    </event>

    <event name="dimensions">
      <description summary="the size that the window has now"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>

    <event name="placed">
      <description summary="the window is where someone else put it">
        Sent before manage_start, for a window that an earlier WM placed, or that
        the compositor placed or changed while no WM was answering.
      </description>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="state" type="uint" enum="state"/>
    </event>

    <event name="memo">
      <description summary="what an earlier WM, perhaps another program, left with set_memo"/>
      <arg name="memo" type="string"/>
    </event>

    <event name="fullscreen_request">
      <description summary="the application asks to be fullscreen"/>
      <arg name="output" type="int" summary="-1 if any will do"/>
    </event>

    <event name="leave_fullscreen_request">
      <description summary="the application asks to leave fullscreen"/>
    </event>

    <event name="maximize_request">
      <description summary="the application asks to be maximized, or not to be"/>
      <arg name="maximized" type="uint" summary="0 or 1"/>
    </event>

    <event name="minimize_request">
      <description summary="the application asks to be minimized"/>
    </event>

    <event name="move_request">
      <description summary="the user has taken hold of the application's title bar"/>
    </event>

    <event name="resize_request">
      <description summary="the user has taken hold of the application's edge"/>
      <arg name="edges" type="uint" enum="edges"/>
    </event>
  </interface>

  <interface name="wayray_wm_seat_v1" version="1">
    <description summary="the keyboard and pointer">
      Events come before manage_start. After binding_pressed, unbound_key,
      modifiers, or a click on a window or a surface of the WM's, later input
      waits for manage_done, so that it meets the focus and the mode that the WM
      chose. Bindings and modes end with the WM that made them.
    </description>

    <enum name="modifiers" bitfield="true">
      <entry name="shift" value="1"/>
      <entry name="ctrl" value="4"/>
      <entry name="alt" value="8"/>
      <entry name="super" value="64"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="stop receiving these events, and drop every binding"/>
    </request>

    <request name="bind_key">
      <description summary="take a key from applications">
        The WM chooses the number; using one again replaces that binding. There
        may be 1024 bindings of keys and buttons together.
      </description>
      <arg name="binding" type="uint"/>
      <arg name="keysym" type="uint" summary="the XKB keysym at the key's first level"/>
      <arg name="modifiers" type="uint" enum="modifiers" summary="exactly these must be held"/>
      <arg name="mode" type="string" summary="it works only in this mode; the one named default always exists"/>
    </request>

    <request name="unbind_key">
      <description summary="drop a binding of a key or a button"/>
      <arg name="binding" type="uint"/>
    </request>

    <request name="bind_button">
      <description summary="take a pointer button from applications, in every mode"/>
      <arg name="binding" type="uint"/>
      <arg name="button" type="uint" summary="a Linux evdev code"/>
      <arg name="modifiers" type="uint" enum="modifiers"/>
    </request>

    <request name="create_mode">
      <description summary="name a set of key bindings, such as those after a prefix key">
        There may be 64. Creating one again changes only whether it is exclusive.
      </description>
      <arg name="name" type="string"/>
      <arg name="exclusive" type="uint" summary="1: unbound keys cause unbound_key, and reach no application"/>
    </request>

    <request name="activate_mode">
      <description summary="use this mode's key bindings and no others"/>
      <arg name="name" type="string"/>
    </request>

    <request name="watch_modifiers">
      <description summary="ask for the modifiers event, as a switcher does to see Alt come up"/>
      <arg name="modifiers" type="uint" enum="modifiers" summary="none, the default, to stop"/>
    </request>

    <request name="watch_hover">
      <description summary="ask for the window_hovered event"/>
      <arg name="watch" type="uint" summary="0, the default, or 1"/>
    </request>

    <request name="clear_focus">
      <description summary="manage: give the keyboard to no window"/>
    </request>

    <request name="start_move">
      <description summary="manage: begin a drag that moves a window">
        The pointer leaves every surface, the WM's too, until its buttons are
        released. The WM moves the window itself, as drag_motion events come.
      </description>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
    </request>

    <request name="start_resize">
      <description summary="manage: begin a drag that resizes a window, as start_move does"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
      <arg name="edges" type="uint" enum="wayray_wm_window_v1.edges"/>
    </request>

    <event name="binding_pressed">
      <description summary="a bound key or button went down"/>
      <arg name="binding" type="uint"/>
    </event>

    <event name="binding_released">
      <description summary="a bound key or button came up"/>
      <arg name="binding" type="uint"/>
    </event>

    <event name="binding_repeated">
      <description summary="a bound key is held, and repeats"/>
      <arg name="binding" type="uint"/>
    </event>

    <event name="unbound_key">
      <description summary="in an exclusive mode, a key went down that is neither bound nor a modifier"/>
      <arg name="keysym" type="uint"/>
    </event>

    <event name="modifiers">
      <description summary="a watched modifier went down or came up"/>
      <arg name="held" type="uint" enum="modifiers" summary="all that are held now"/>
    </event>

    <event name="pointer">
      <description summary="where the pointer is">
        Sent just before binding_pressed, window_clicked and window_hovered, and
        for a click on a shell surface.
      </description>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1" allow-null="true"/>
    </event>

    <event name="window_clicked">
      <description summary="an unbound button went down on a window or its decoration, which gets it too"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
    </event>

    <event name="window_hovered">
      <description summary="the pointer has moved onto another window or its decoration, or off all of them"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1" allow-null="true"/>
    </event>

    <event name="focus">
      <description summary="the focus is where someone else put it"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1" allow-null="true"/>
    </event>

    <event name="drag_motion">
      <description summary="how far the pointer is from where the button went down"/>
      <arg name="dx" type="int"/>
      <arg name="dy" type="int"/>
    </event>

    <event name="drag_end">
      <description summary="the drag is over">
        Follows at once if no button was held when the drag began.
      </description>
    </event>
  </interface>

  <interface name="wayray_wm_workspace_v1" version="1">
    <description summary="workspaces and tags">
      A window is drawn if it is not hidden, and has no workspace or an active
      one, and has no tags or an active one. A new window has neither.

      The compositor keeps all this for the next WM and for the IPC. Under a WM
      that has no such object, it is kept but hides nothing.

      There may be 256 workspaces. Naming one that does not exist creates it.
    </description>

    <request name="destroy" type="destructor">
      <description summary="stop using workspaces and tags"/>
    </request>

    <request name="create_workspace">
      <description summary="layout: add a workspace, or move an inactive one to another output"/>
      <arg name="name" type="string"/>
      <arg name="output" type="int"/>
    </request>

    <request name="destroy_workspace">
      <description summary="layout: remove a workspace; its windows then have none"/>
      <arg name="name" type="string"/>
    </request>

    <request name="set_active_workspace">
      <description summary="layout: make it the one workspace that an output shows">
        It leaves any other output. While no window with a workspace has the
        keyboard, the IPC calls the one named last here focused.
      </description>
      <arg name="name" type="string"/>
      <arg name="output" type="int"/>
    </request>

    <request name="set_workspace_layout">
      <description summary="layout: name a workspace's layout, for the IPC and the next WM"/>
      <arg name="name" type="string"/>
      <arg name="layout" type="string"/>
    </request>

    <request name="assign_window">
      <description summary="layout: put a window on a workspace"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
      <arg name="name" type="string" allow-null="true" summary="null for none, so that it shows on all"/>
    </request>

    <request name="set_window_tags">
      <description summary="layout: give a window its tags"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
      <arg name="tags" type="uint" summary="a bit for each tag"/>
    </request>

    <request name="set_active_tags">
      <description summary="layout: choose the tags that are shown; at first all are"/>
      <arg name="tags" type="uint"/>
    </request>

    <event name="workspace_created">
      <description summary="a workspace exists">
        Sent before manage_start for each that an earlier WM left, oldest first,
        and after render_done for each that this WM has just made.
      </description>
      <arg name="name" type="string"/>
      <arg name="output" type="int"/>
      <arg name="active" type="uint" summary="0 or 1"/>
      <arg name="layout" type="string" summary="empty if never set"/>
    </event>

    <event name="workspace_destroyed">
      <description summary="destroy_workspace has taken effect"/>
      <arg name="name" type="string"/>
    </event>

    <event name="window_assigned">
      <description summary="the workspace and tags that an earlier WM gave a window, if it gave either"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
      <arg name="name" type="string" allow-null="true"/>
      <arg name="tags" type="uint"/>
    </event>

    <event name="active_tags">
      <description summary="the tags that were shown when this object was made"/>
      <arg name="tags" type="uint"/>
    </event>
  </interface>

  <interface name="wayray_wm_surface_v1" version="1">
    <description summary="something that the WM draws: a decoration or a shell surface">
      It is first shown at the next render_done, and for as long as its wl_surface
      has a buffer. A commit between manage_start and render_done appears with
      that layout, in the same frame, and the buffer before it is released only
      then. A commit at another time appears at once. Its subsurfaces, buffer
      scale and viewport work as on any surface.

      Within its input region it gets ordinary wl_pointer events, and may set the
      cursor. A press reaches the WM before the manage_start that it causes, so
      the WM can begin a drag in that phase. It never has the keyboard.

      There may be 4096. Of two on the same layer, the newer is on top.
    </description>

    <enum name="layer">
      <entry name="below" value="0" summary="under its window, or for a shell surface under all windows"/>
      <entry name="above" value="1" summary="over its window, or for a shell surface over all windows"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="remove it at once"/>
    </request>

    <request name="set_position">
      <description summary="layout: place the top left corner">
        A decoration is placed from the top left corner of its window's content,
        and a shell surface on the desktop.
      </description>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </request>

    <request name="set_layer">
      <description summary="layout: put it under or over; the default is above"/>
      <arg name="layer" type="uint" enum="layer"/>
    </request>
  </interface>
</protocol>
