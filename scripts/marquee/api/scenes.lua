local registry = require("marquee.device.registry")

---@class marquee
local mq = require("marquee.public")

---Values for some devices, in a scene or in hours. It replaces the values of earlier entries.
---@class marquee.SceneEntry
---@field target marquee.Display|marquee.Group|string|table A device, a group, or a list of them.
---@field set table<string, marquee.Value> What they should have.

---@class marquee.ActiveWhen
---@field target marquee.Display|string The device that has the contact.
---@field is table<string, marquee.Value> One property, and the value at which the scene is active.
---@field poll? marquee.Duration How often it is read; the device's `poll`, or else every second.

---@class marquee.SceneOptions
---@field name string Unique among scenes.
---@field slot? string Of the scenes that have the same slot, only one is active at a time.
---@field priority? integer The higher wins; 0 by default, as for holds.
---@field lock? boolean It wins over all that has no lock, and refuses sets, cues and fades.
---@field active_when? marquee.ActiveWhen It is active while a contact has this level.
---@field [integer] marquee.SceneEntry

---Every scene, by name.
---@type table<string, marquee.Scene>
mq.scenes = registry.scenes

---Declares a scene: a named state that stands while it is active, also across restarts. Its devices
---are polled from now on. An active scene keeps the program running, and so does `active_when`.
---@param options marquee.SceneOptions
---@return marquee.Scene
function mq.scene(options)
  local scene = require("marquee.automation.scene").declare(options)
  return scene
end
