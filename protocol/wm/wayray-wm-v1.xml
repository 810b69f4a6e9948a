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
    "layout" are allowed in either phase, and take effect at render_done. What a
    request sets lasts until it is set again.

    Coordinates are logical pixels in one space that spans all outputs. A
    window's place and size are those of its content, without shadow or border.
  </description>

  <interface name="wayray_wm_manager_v1" version="1">
    <description summary="the role of window manager">
      Binding this global makes the client the WM, in place of any other. Its
      first manage phase reports every output, and every window from the bottom
      of the stack to the top.
    </description>

    <enum name="error">
      <entry name="out_of_phase" value="0" summary="the request is not allowed in this phase"/>
      <entry name="out_of_range" value="1" summary="a size, place or count is past its limit"/>
      <entry name="seat_exists" value="2" summary="get_seat was sent twice"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="give up the role"/>
    </request>

    <request name="get_seat">
      <description summary="get the keyboard and pointer"/>
      <arg name="id" type="new_id" interface="wayray_wm_seat_v1"/>
    </request>

    <request name="manage_done">
      <description summary="end the manage phase"/>
    </request>

    <request name="render_done">
      <description summary="end the render phase"/>
    </request>

    <request name="request_manage">
      <description summary="ask for a manage phase">
        Allowed at any time. The phase starts after the current transaction.
      </description>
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
        An output_geometry event follows. Outputs count from 0, left to right.
      </description>
      <arg name="output" type="int"/>
    </event>

    <event name="output_removed">
      <description summary="an output is gone">
        Windows that were fullscreen on it are now fullscreen on output 0.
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
      Events come before manage_start. After a binding or a click, later input
      waits for manage_done, so that it meets the focus that the WM chose.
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
        Allowed at any time. The WM chooses the number; using one again replaces
        that binding. There may be 1024 bindings of keys and buttons together.
      </description>
      <arg name="binding" type="uint"/>
      <arg name="keysym" type="uint" summary="the XKB keysym at the key's first level"/>
      <arg name="modifiers" type="uint" enum="modifiers" summary="exactly these must be held"/>
    </request>

    <request name="unbind_key">
      <description summary="drop a binding of a key or a button"/>
      <arg name="binding" type="uint"/>
    </request>

    <request name="bind_button">
      <description summary="take a pointer button from applications, as bind_key does a key"/>
      <arg name="binding" type="uint"/>
      <arg name="button" type="uint" summary="a Linux evdev code"/>
      <arg name="modifiers" type="uint" enum="modifiers"/>
    </request>

    <request name="clear_focus">
      <description summary="manage: give the keyboard to no window"/>
    </request>

    <request name="start_move">
      <description summary="manage: begin a drag that moves a window">
        The pointer leaves applications until its buttons are released. The WM
        moves the window itself, as drag_motion events come.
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

    <event name="pointer">
      <description summary="where the pointer is">
        Sent just before binding_pressed and window_clicked.
      </description>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1" allow-null="true"/>
    </event>

    <event name="window_clicked">
      <description summary="an unbound button went down on a window, which gets it too"/>
      <arg name="window" type="object" interface="wayray_wm_window_v1"/>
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
</protocol>
