<?xml version="1.0" encoding="UTF-8"?>
<protocol name="river_layer_shell_v1">
  <copyright>
    SPDX-License-Identifier: MIT OR Apache-2.0
  </copyright>

  <description summary="river's view of layer-shell, as WayRay serves it">
    The names, numbers and signatures here are those of the river compositor's protocol of this
    name. See river-window-management-v1.xml for the phases.
  </description>

  <interface name="river_layer_shell_v1" version="1">
    <description summary="tells the WM about panels and launchers">
      Layer surfaces work whether or not the WM binds this.
    </description>

    <enum name="error">
      <entry name="object_already_created" value="0"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="forget this object; what it has made stays"/>
    </request>
    <request name="get_output">
      <description summary="a monitor's handle; only once"/>
      <arg name="id" type="new_id" interface="river_layer_shell_output_v1"/>
      <arg name="output" type="object" interface="river_output_v1"/>
    </request>
    <request name="get_seat">
      <description summary="the seat's handle; only once"/>
      <arg name="id" type="new_id" interface="river_layer_shell_seat_v1"/>
      <arg name="seat" type="object" interface="river_seat_v1"/>
    </request>
  </interface>

  <interface name="river_layer_shell_output_v1" version="1">
    <description summary="the layer surfaces of one monitor"/>

    <request name="destroy" type="destructor">
      <description summary="forget this object"/>
    </request>
    <request name="set_default">
      <description summary="manage: put here the layer surfaces that name no monitor"/>
    </request>

    <event name="non_exclusive_area">
      <description summary="what panels leave free, on the desktop"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>
  </interface>

  <interface name="river_layer_shell_seat_v1" version="1">
    <description summary="whether a layer surface has the keyboard"/>

    <request name="destroy" type="destructor">
      <description summary="forget this object"/>
    </request>

    <event name="focus_exclusive">
      <description summary="one has it, and the WM's requests for the focus are ignored"/>
    </event>
    <event name="focus_non_exclusive">
      <description summary="one has it until the WM next sets the focus"/>
    </event>
    <event name="focus_none">
      <description summary="none has it"/>
    </event>
  </interface>
</protocol>
