<?xml version="1.0" encoding="UTF-8"?>
<protocol name="river_xkb_bindings_v1">
  <copyright>
    SPDX-License-Identifier: MIT OR Apache-2.0
  </copyright>

  <description summary="river's key bindings, as WayRay serves them">
    The names, numbers and signatures here are those of the river compositor's protocol of this
    name. See river-window-management-v1.xml for the phases.
  </description>

  <interface name="river_xkb_bindings_v1" version="3">
    <description summary="makes key bindings"/>

    <enum name="error" since="2">
      <entry name="object_already_created" value="0" since="2"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="forget this object; its bindings stay"/>
    </request>
    <request name="get_xkb_binding">
      <description summary="a binding, at first disabled"/>
      <arg name="seat" type="object" interface="river_seat_v1"/>
      <arg name="id" type="new_id" interface="river_xkb_binding_v1"/>
      <arg name="keysym" type="uint"/>
      <arg name="modifiers" type="uint" enum="river_seat_v1.modifiers"/>
    </request>
    <request name="get_seat" since="2">
      <description summary="the seat's handle for chords and modifiers; only once"/>
      <arg name="id" type="new_id" interface="river_xkb_bindings_seat_v1"/>
      <arg name="seat" type="object" interface="river_seat_v1"/>
    </request>
  </interface>

  <interface name="river_xkb_binding_v1" version="3">
    <description summary="a key and modifiers that the WM takes">
      A key is first read as its unshifted keysym with all the modifiers held, and failing that as
      the keysym that it types, less the modifiers that choose it. One binding fires at most. Later
      input waits for the end of the manage phase that reports a press or a release.
    </description>

    <request name="destroy" type="destructor">
      <description summary="disable it, and forget this object"/>
    </request>
    <request name="set_layout_override">
      <description summary="manage: read keys in the keymap's layout of this number, whichever is active"/>
      <arg name="layout" type="uint"/>
    </request>
    <request name="enable">
      <description summary="manage: start taking the key"/>
    </request>
    <request name="disable">
      <description summary="manage: stop taking it"/>
    </request>

    <event name="pressed">
      <description summary="the key went down"/>
    </event>
    <event name="released">
      <description summary="it came up, whatever the modifiers are by now"/>
    </event>
    <event name="stop_repeat" since="2">
      <description summary="another key has moved while this one is down"/>
    </event>
  </interface>

  <interface name="river_xkb_bindings_seat_v1" version="3">
    <description summary="chords and modifiers"/>

    <request name="destroy" type="destructor" since="2">
      <description summary="forget this object, and what it has asked for"/>
    </request>
    <request name="ensure_next_key_eaten" since="2">
      <description summary="manage: keep the next key, modifiers apart, from applications"/>
    </request>
    <request name="cancel_ensure_next_key_eaten" since="2">
      <description summary="manage: undo that, if no key has come yet"/>
    </request>
    <request name="modifiers_watch" since="3">
      <description summary="manage: report changes of these modifiers"/>
      <arg name="modifiers" type="uint" enum="river_seat_v1.modifiers"/>
    </request>

    <event name="ate_unbound_key" since="2">
      <description summary="that key came, and had no binding"/>
    </event>
    <event name="modifiers_update" since="3">
      <description summary="all the modifiers held, before and after a watched one changed"/>
      <arg name="old" type="uint" enum="river_seat_v1.modifiers"/>
      <arg name="new" type="uint" enum="river_seat_v1.modifiers"/>
    </event>
  </interface>
</protocol>
