<?xml version="1.0" encoding="UTF-8"?>
<protocol name="river_window_management_v1">
  <copyright>
    SPDX-License-Identifier: MIT OR Apache-2.0
  </copyright>

  <description summary="river's window management, as WayRay serves it">
    The names, numbers and signatures here are those of the river compositor's protocol of this
    name, so that window managers (WMs) written for river run unchanged. The descriptions say what
    WayRay does. river's own specification is the reference for authors of WMs.

    A transaction has a manage phase and then a render phase. Requests marked "manage" are allowed
    only in the first. Those marked "layout" are allowed from manage_start until render_finish, and
    appear together at render_finish. Others are allowed at any time. Events come in a batch just
    before the start of a phase.

    Lengths are logical pixels. A size above 32767, or a coordinate more than 16777216 from 0, is
    cut to that limit.
  </description>

  <interface name="river_window_manager_v1" version="5">
    <description summary="the role of window manager">
      Binding this makes the client the WM, unless there is one already.
    </description>

    <enum name="error">
      <entry name="sequence_order" value="0"/>
      <entry name="role" value="1"/>
      <entry name="unresponsive" value="2"/>
    </enum>

    <request name="stop">
      <description summary="give up the role; answered by finished"/>
    </request>
    <request name="destroy" type="destructor">
      <description summary="forget this object, and give up the role"/>
    </request>
    <request name="manage_finish">
      <description summary="end the manage phase; applications then get 100 ms to redraw"/>
    </request>
    <request name="manage_dirty">
      <description summary="ask for another manage phase"/>
    </request>
    <request name="render_finish">
      <description summary="end the render phase, and show its result in one frame"/>
    </request>
    <request name="get_shell_surface">
      <description summary="put a surface of the WM's, with no role and no buffer yet, in the stack"/>
      <arg name="id" type="new_id" interface="river_shell_surface_v1"/>
      <arg name="surface" type="object" interface="wl_surface"/>
    </request>
    <request name="exit_session" since="4">
      <description summary="log the user out"/>
    </request>

    <event name="unavailable">
      <description summary="another WM is in charge; nothing follows this"/>
    </event>
    <event name="finished">
      <description summary="the client is the WM no more, and its objects do nothing"/>
    </event>
    <event name="manage_start">
      <description summary="a manage phase begins"/>
    </event>
    <event name="render_start">
      <description summary="a render phase begins"/>
    </event>
    <event name="session_locked">
      <description summary="never sent: a locked desktop is on no terminal and gets no input"/>
    </event>
    <event name="session_unlocked">
      <description summary="never sent"/>
    </event>
    <event name="window">
      <description summary="a window that this WM has not heard of yet"/>
      <arg name="id" type="new_id" interface="river_window_v1"/>
    </event>
    <event name="output">
      <description summary="a monitor that this WM has not heard of yet"/>
      <arg name="id" type="new_id" interface="river_output_v1"/>
    </event>
    <event name="seat">
      <description summary="the one seat, in the first manage phase"/>
      <arg name="id" type="new_id" interface="river_seat_v1"/>
    </event>
  </interface>

  <interface name="river_window_v1" version="5">
    <description summary="an application's window">
      A new one stays unseen until the WM gives it a size or a screen to fill. Once it is closed,
      requests on it do nothing.
    </description>

    <enum name="error">
      <entry name="node_exists" value="0"/>
      <entry name="invalid_dimensions" value="1"/>
      <entry name="invalid_border" value="2"/>
      <entry name="invalid_clip_box" value="3"/>
    </enum>
    <enum name="decoration_hint">
      <entry name="only_supports_csd" value="0"/>
      <entry name="prefers_csd" value="1"/>
      <entry name="prefers_ssd" value="2"/>
      <entry name="no_preference" value="3"/>
    </enum>
    <enum name="edges" bitfield="true">
      <entry name="none" value="0"/>
      <entry name="top" value="1"/>
      <entry name="bottom" value="2"/>
      <entry name="left" value="4"/>
      <entry name="right" value="8"/>
    </enum>
    <enum name="capabilities" bitfield="true">
      <entry name="window_menu" value="1"/>
      <entry name="maximize" value="2"/>
      <entry name="fullscreen" value="4"/>
      <entry name="minimize" value="8"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="forget this object"/>
    </request>
    <request name="close">
      <description summary="manage: ask the application to close it"/>
    </request>
    <request name="get_node">
      <description summary="its handle for placing and stacking; only once"/>
      <arg name="id" type="new_id" interface="river_node_v1"/>
    </request>
    <request name="propose_dimensions">
      <description summary="manage: offer a size, with 0 for a side that the application chooses"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>
    <request name="hide">
      <description summary="layout: draw nothing of it"/>
    </request>
    <request name="show">
      <description summary="layout: undo hide"/>
    </request>
    <request name="use_csd">
      <description summary="manage: the application draws its frame, as it does by default"/>
    </request>
    <request name="use_ssd">
      <description summary="manage: the application draws no frame"/>
    </request>
    <request name="set_borders">
      <description summary="layout: a plain border outside these edges; each premultiplied channel spans 32 bits"/>
      <arg name="edges" type="uint" enum="edges"/>
      <arg name="width" type="int"/>
      <arg name="r" type="uint"/>
      <arg name="g" type="uint"/>
      <arg name="b" type="uint"/>
      <arg name="a" type="uint"/>
    </request>
    <request name="set_tiled">
      <description summary="manage: tell the application which edges touch something"/>
      <arg name="edges" type="uint" enum="edges"/>
    </request>
    <request name="get_decoration_above">
      <description summary="attach a surface of the WM's, with no role and no buffer yet, over the content and border"/>
      <arg name="id" type="new_id" interface="river_decoration_v1"/>
      <arg name="surface" type="object" interface="wl_surface"/>
    </request>
    <request name="get_decoration_below">
      <description summary="the same, under the content"/>
      <arg name="id" type="new_id" interface="river_decoration_v1"/>
      <arg name="surface" type="object" interface="wl_surface"/>
    </request>
    <request name="inform_resize_start">
      <description summary="manage: tell the application that the user is resizing it"/>
    </request>
    <request name="inform_resize_end">
      <description summary="manage: undo inform_resize_start"/>
    </request>
    <request name="set_capabilities">
      <description summary="manage: tell the application what it may ask for; all four by default"/>
      <arg name="caps" type="uint" enum="capabilities"/>
    </request>
    <request name="inform_maximized">
      <description summary="manage: tell the application that it is maximized, and change nothing else"/>
    </request>
    <request name="inform_unmaximized">
      <description summary="manage: undo inform_maximized"/>
    </request>
    <request name="inform_fullscreen">
      <description summary="manage: tell the application that it is fullscreen, and change nothing else"/>
    </request>
    <request name="inform_not_fullscreen">
      <description summary="manage: undo inform_fullscreen"/>
    </request>
    <request name="fullscreen">
      <description summary="manage: fill this monitor, over all other windows, with no border or clip, for as long as the monitor lasts"/>
      <arg name="output" type="object" interface="river_output_v1"/>
    </request>
    <request name="exit_fullscreen">
      <description summary="manage: undo fullscreen"/>
    </request>
    <request name="set_clip_box" since="2">
      <description summary="layout: cut content, border and decorations to this box, from the content's corner; an empty one cuts nothing"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>
    <request name="set_content_clip_box" since="3">
      <description summary="layout: cut the content alone, and put the border around what is left"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>
    <request name="set_dimension_bounds" since="4">
      <description summary="manage: suggest a largest size; 0 by 0 leaves that to the compositor"/>
      <arg name="max_width" type="int"/>
      <arg name="max_height" type="int"/>
    </request>

    <event name="closed">
      <description summary="the window has gone"/>
    </event>
    <event name="dimensions_hint">
      <description summary="the application's own limits, with 0 for none"/>
      <arg name="min_width" type="int"/>
      <arg name="min_height" type="int"/>
      <arg name="max_width" type="int"/>
      <arg name="max_height" type="int"/>
    </event>
    <event name="dimensions">
      <description summary="the size of its content, before a render phase: after each proposal, and after any change"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>
    <event name="app_id">
      <description summary="which application it belongs to, if that has said"/>
      <arg name="app_id" type="string" allow-null="true"/>
    </event>
    <event name="title">
      <description summary="its title, if it has one"/>
      <arg name="title" type="string" allow-null="true"/>
    </event>
    <event name="parent">
      <description summary="the window whose dialog it is"/>
      <arg name="parent" type="object" interface="river_window_v1" allow-null="true"/>
    </event>
    <event name="decoration_hint">
      <description summary="who the application would like to draw its frame"/>
      <arg name="hint" type="uint" enum="decoration_hint"/>
    </event>
    <event name="pointer_move_requested">
      <description summary="the application asks to be dragged"/>
      <arg name="seat" type="object" interface="river_seat_v1"/>
    </event>
    <event name="pointer_resize_requested">
      <description summary="the application asks to be resized by these edges"/>
      <arg name="seat" type="object" interface="river_seat_v1"/>
      <arg name="edges" type="uint" enum="edges"/>
    </event>
    <event name="show_window_menu_requested">
      <description summary="the application asks for the WM's menu at this place in its content"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </event>
    <event name="maximize_requested">
      <description summary="it asks to be maximized, or was under the last WM"/>
    </event>
    <event name="unmaximize_requested">
      <description summary="it asks not to be maximized"/>
    </event>
    <event name="fullscreen_requested">
      <description summary="it asks to be fullscreen, or became so without this WM"/>
      <arg name="output" type="object" interface="river_output_v1" allow-null="true"/>
    </event>
    <event name="exit_fullscreen_requested">
      <description summary="it asks not to be fullscreen"/>
    </event>
    <event name="minimize_requested">
      <description summary="it asks to be put away"/>
    </event>
    <event name="unreliable_pid" since="2">
      <description summary="the process that opened it, as a hint"/>
      <arg name="unreliable_pid" type="int"/>
    </event>
    <event name="presentation_hint" since="4">
      <description summary="never sent: frames do not tear"/>
      <arg name="hint" type="uint" enum="river_output_v1.presentation_mode"/>
    </event>
    <event name="identifier" since="4">
      <description summary="a name that no other window of this session has had or will have"/>
      <arg name="identifier" type="string"/>
    </event>
    <event name="capture_sessions" since="5">
      <description summary="always 0"/>
      <arg name="count" type="uint"/>
    </event>
  </interface>

  <interface name="river_decoration_v1" version="5">
    <description summary="a surface that moves with a window"/>

    <enum name="error">
      <entry name="no_commit" value="0"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="take the surface away"/>
    </request>
    <request name="set_offset">
      <description summary="layout: its corner, from that of the window's content"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </request>
    <request name="sync_next_commit">
      <description summary="layout: promise a commit before render_finish, which appears with the rest"/>
    </request>
  </interface>

  <interface name="river_shell_surface_v1" version="5">
    <description summary="a surface of the WM's among the windows"/>

    <enum name="error">
      <entry name="node_exists" value="0"/>
      <entry name="no_commit" value="1"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="take the surface away"/>
    </request>
    <request name="get_node">
      <description summary="its handle for placing and stacking; only once"/>
      <arg name="id" type="new_id" interface="river_node_v1"/>
    </request>
    <request name="sync_next_commit">
      <description summary="layout: promise a commit before render_finish, which appears with the rest"/>
    </request>
  </interface>

  <interface name="river_node_v1" version="5">
    <description summary="the place of a window or a shell surface">
      Windows and shell surfaces share one stack, between the bottom and top layers of layer-shell.
      A new one starts at the top.
    </description>

    <request name="destroy" type="destructor">
      <description summary="forget this object; what it stands for stays put"/>
    </request>
    <request name="set_position">
      <description summary="layout: the corner of the content, on the desktop"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </request>
    <request name="place_top">
      <description summary="layout: over all others"/>
    </request>
    <request name="place_bottom">
      <description summary="layout: under all others"/>
    </request>
    <request name="place_above">
      <description summary="layout: just over the other"/>
      <arg name="other" type="object" interface="river_node_v1"/>
    </request>
    <request name="place_below">
      <description summary="layout: just under the other"/>
      <arg name="other" type="object" interface="river_node_v1"/>
    </request>
  </interface>

  <interface name="river_output_v1" version="5">
    <description summary="one of the terminal's monitors">
      A move to another terminal changes the monitors' sizes, and adds or removes the last ones.
    </description>

    <enum name="error" since="4">
      <entry name="invalid_presentation_mode" value="0" since="4"/>
    </enum>
    <enum name="presentation_mode" since="4">
      <entry name="vsync" value="0"/>
      <entry name="async" value="1"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="forget this object"/>
    </request>
    <request name="set_presentation_mode" since="4">
      <description summary="layout: checked, and otherwise ignored"/>
      <arg name="mode" type="uint" enum="presentation_mode"/>
    </request>

    <event name="removed">
      <description summary="the monitor has gone"/>
    </event>
    <event name="wl_output">
      <description summary="the registry's number for its wl_output"/>
      <arg name="name" type="uint"/>
    </event>
    <event name="position">
      <description summary="its corner, on the desktop"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </event>
    <event name="dimensions">
      <description summary="its size"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>
    <event name="capture_sessions" since="5">
      <description summary="always 0"/>
      <arg name="count" type="uint"/>
    </event>
  </interface>

  <interface name="river_seat_v1" version="5">
    <description summary="the terminal's keyboard and pointer">
      From version 4, the WM may set the cursor with any serial. That cursor is shown whenever no
      surface has the pointer.
    </description>

    <enum name="modifiers" bitfield="true">
      <entry name="none" value="0"/>
      <entry name="shift" value="1"/>
      <entry name="ctrl" value="4"/>
      <entry name="mod1" value="8"/>
      <entry name="mod3" value="32"/>
      <entry name="mod4" value="64"/>
      <entry name="mod5" value="128"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="forget this object, its bindings and any operation"/>
    </request>
    <request name="focus_window">
      <description summary="manage: give this window the keyboard"/>
      <arg name="window" type="object" interface="river_window_v1"/>
    </request>
    <request name="focus_shell_surface">
      <description summary="manage: give this surface the keyboard"/>
      <arg name="shell_surface" type="object" interface="river_shell_surface_v1"/>
    </request>
    <request name="clear_focus">
      <description summary="give nothing the keyboard, from the next manage_finish on"/>
    </request>
    <request name="op_start_pointer">
      <description summary="manage: take the pointer from all surfaces, until op_end"/>
    </request>
    <request name="op_end">
      <description summary="manage: give the pointer back"/>
    </request>
    <request name="get_pointer_binding">
      <description summary="a binding of an evdev button, at first disabled"/>
      <arg name="id" type="new_id" interface="river_pointer_binding_v1"/>
      <arg name="button" type="uint"/>
      <arg name="modifiers" type="uint" enum="modifiers"/>
    </request>
    <request name="set_xcursor_theme" since="2">
      <description summary="ignored: the terminal draws named cursors in its own theme"/>
      <arg name="name" type="string"/>
      <arg name="size" type="uint"/>
    </request>
    <request name="pointer_warp" since="3">
      <description summary="manage: ignored, since the pointer is the terminal's"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </request>

    <event name="removed">
      <description summary="never sent"/>
    </event>
    <event name="wl_seat">
      <description summary="the registry's number for its wl_seat"/>
      <arg name="name" type="uint"/>
    </event>
    <event name="pointer_enter">
      <description summary="the pointer is now over this window, its border or a decoration"/>
      <arg name="window" type="object" interface="river_window_v1"/>
    </event>
    <event name="pointer_leave">
      <description summary="the pointer is off the window last entered"/>
    </event>
    <event name="window_interaction">
      <description summary="the window was pressed, or chosen in a taskbar"/>
      <arg name="window" type="object" interface="river_window_v1"/>
    </event>
    <event name="shell_surface_interaction">
      <description summary="the surface was pressed"/>
      <arg name="shell_surface" type="object" interface="river_shell_surface_v1"/>
    </event>
    <event name="op_delta">
      <description summary="how far the pointer is from where the operation began"/>
      <arg name="dx" type="int"/>
      <arg name="dy" type="int"/>
    </event>
    <event name="op_release">
      <description summary="the buttons are up; once in an operation"/>
    </event>
    <event name="pointer_position" since="2">
      <description summary="where the pointer is, in a manage phase that something else has caused"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
    </event>
  </interface>

  <interface name="river_pointer_binding_v1" version="5">
    <description summary="a button and modifiers that the WM takes">
      Later input waits for the end of the manage phase that reports a press or a release.
    </description>

    <request name="destroy" type="destructor">
      <description summary="disable it, and forget this object"/>
    </request>
    <request name="enable">
      <description summary="manage: start taking the button"/>
    </request>
    <request name="disable">
      <description summary="manage: stop taking it"/>
    </request>

    <event name="pressed">
      <description summary="the button went down"/>
    </event>
    <event name="released">
      <description summary="it came up, whatever the modifiers are by now"/>
    </event>
  </interface>
</protocol>
