-- Makes a seeded random venue, and faults for its rehearsal. The venue's day is a few hours long,
-- so that playing every poll stays quick.
local random_venue = { HOURS = 5 }

local random = math.random
local SERIAL = { "lg", "nec", "planar" }
local NETWORK = { "pjlink", "nec", "planar", "optoma", "sony-adcp", "benq" }
-- Polls take no time with most of these, so their pollers are parked.
local INSTANT = { "sony-adcp", "optoma", "sharp", "samsung-mdc", "planar", "benq", "pjlink" }

local function pick(list)
  return list[random(#list)]
end

local function sometimes(words, one_in)
  return random(one_in or 2) == 1 and words or ""
end

local function clock(from_hour, to_hour)
  return ("%02d:%02d"):format(random(from_hour, to_hour), random(0, 59))
end

local function declare_displays(add, network, serial_one_in)
  local names, chain = {}, pick(SERIAL)
  local has_strip = random(3) == 1
  if has_strip then
    add([[strip = mq.device { name = "strip", protocol = "netio", id = 1,
      address = "http://192.0.2.99" }]])
  end
  for i = 1, random(2, 4) do
    local place = random(serial_one_in) == 1
        and ('protocol = "%s", address = "/dev/ttyUSB0", id = %d,'):format(chain, i)
      or ('protocol = "%s", address = "tcp://192.0.2.%d:4001",'):format(pick(network), i)
        .. sometimes((' mac = "02:00:00:00:00:0%d",'):format(i))
    local needs = has_strip
      and sometimes(
        "needs = { strip }, " .. sometimes('recover = { cycle = strip, after = "4m" },')
      )
    local poll = sometimes(('poll = "%s",'):format(pick { "17s", "45s", "2m" }), 4)
    names[i] = "d" .. i
    add('d%d = mq.display { name = "d%d", %s %s %s }', i, i, place, needs or "", poll)
  end
  return names, has_strip
end

local function declare_hours(add, names, has_strip)
  local open = pick { '{ power = "on" }', '{ power = "on", mute = "off" }', '"leave"' }
  add(
    'mq.hours { name = "day", displays = { %s%s }, when = "daily %s-%s", open = %s, %s %s %s }',
    has_strip and "strip, " or "",
    table.concat(names, ", ", random(2)),
    clock(0, 1),
    clock(3, 4),
    open,
    open == '"leave"' and 'idle_off = "20m",' or "",
    sometimes('stagger = "7s",'),
    open ~= '"leave"' and sometimes("enforce = false,", 4) or ""
  )
end

-- Each adds one feature, and may add faults that belong to it.
local FEATURES = {
  function(add, fault)
    add(
      'mq.alerts { to = { "https://chat.example.org/a" }, after = "%s", %s %s }',
      pick { "1m", "5m", "40m" },
      sometimes('heartbeat = "https://ping.example.org/a",'),
      sometimes("limits = { volume = 70 },")
    )
    fault("--offline", "https://ping.example.org at %s for 20m", clock(0, 4))
  end,
  function(add, fault)
    add([[panel = mq.device { name = "panel", protocol = "modbus", address = "tcp://192.0.2.98",
      id = 0, options = { type = "contact" }, poll = "7s" }]])
    add(
      [[mq.scene { name = "alarm", %s active_when = { target = panel, is = { contact = "on" } },
      { target = d2, set = { power = "on", mute = "on" } } }]],
      sometimes("lock = true,")
    )
    fault("--remote", "panel at %s contact=on", clock(1, 2))
    fault("--remote", "panel at %s contact=off", clock(3, 3))
  end,
  function(add, fault)
    add('mq.scene { name = "talk", { target = d1, set = { power = "on", mute = "on" } } }')
    fault("--activate", "talk at %s for %dm", clock(0, 4), random(50))
  end,
  function(add)
    add(
      'mq.schedule { at = "daily %s", run = function() d2:hold({ mute = "on" }, "33m") end }',
      clock(1, 3)
    )
  end,
  function(add)
    add('d1:on("change", function(name, value) print(name, value) end)')
  end,
  -- What a script sees at odd moments, also while a poll is on the line.
  function(add)
    add(
      [[mq.spawn(function() for i = 1, 99 do
      mq.sleep(%d.%03d)
      local status = d2:status()
      print(status.health, status.answered, (d2:get("power")))
      if i == 2 then mq.simulator(d2):set("power", "on") end
      mq.problem("printer", i == 3 and "no paper" or nil)
      end end)]],
      random(1500, 3000),
      random(999)
    )
  end,
}

-- Only for odd seeds, so that the even ones stay the venues with which faults were found.
local LATER_FEATURES = {
  function(add)
    add(
      [[mq.every("%s", function()
      local status = d1:status()
      print(status.health, status.answered, status.values_at.power, %s)
      end)]],
      pick { "1m", "7s", "11m" },
      pick { "0", '(d1:get("power"))', '(d2:get("mute"))' }
    )
  end,
  function(_, fault)
    fault("--offline", "d%d at %s for %dm", random(2), clock(0, 2), random(60, 200))
  end,
  function(_, fault)
    fault("--hang", "d%d at %s", random(2), clock(0, 3))
  end,
  -- A fault that comes and goes ends only after a quiet hour.
  function(_, fault)
    for i = 1, 4 do
      fault("--offline", "d2 at +%dm for 3m", 60 + 7 * i)
    end
  end,
  -- Pollers of one phase all find the change at once.
  function(add, fault)
    add('mq.group { name = "both", displays = { d1, d2 } }')
    fault("--remote", "both at %s %s", clock(0, 4), pick { "power=off", "power=on", "mute=on" })
  end,
  function(add)
    add([[local show = mq.show { name = "show", restore = true,
      { at = 0, target = d1, set = { mute = "on" } }, { at = "100s", name = "end" } }
      mq.schedule { at = "every 47m 00:30-05:00", run = function() show:play() end }]])
  end,
}

local function add_fault(fault, name)
  local at, lasts = ("+%ds"):format(random(random_venue.HOURS * 3600 - 1)), random(5, 900)
  pick {
    function()
      fault("--offline", "%s at %s for %ds", name, at, lasts)
    end,
    function()
      fault("--remote", "%s at %s %s", name, at, pick { "power=on", "power=off", "mute=on" })
    end,
    function()
      fault("--set", "%s at %s %s", name, at, pick { "power=on", "power=off", "mute=on" })
    end,
    function()
      fault(pick { "--power-cut", "--engine-down" }, "%s for %ds", at, lasts)
    end,
    function()
      fault("--hang", "%s at %s", name, clock(4, 4))
    end,
  }()
end

-- Returns the script, and the flags for `rehearse`.
function random_venue.make(seed)
  math.randomseed(seed)
  local lines, flags = {}, { "--from", "2027-03-26", "--for", random_venue.HOURS .. "h" }
  local function add(line, ...)
    lines[#lines + 1] = line:format(...)
  end
  local function fault(flag, words, ...)
    table.move({ flag, words:format(...) }, 1, 2, #flags + 1, flags)
  end
  local is_odd = seed % 2 == 1
  local names, has_strip = declare_displays(add, is_odd and INSTANT or NETWORK, is_odd and 4 or 2)
  declare_hours(add, names, has_strip)
  for _, feature in ipairs(FEATURES) do
    if random(2) == 1 then
      feature(add, fault)
    end
  end
  for _, feature in ipairs(is_odd and LATER_FEATURES or {}) do
    if random(3) == 1 then
      feature(add, fault)
    end
  end
  for _ = 1, random(0, 4) do
    add_fault(fault, pick(names))
  end
  if random(5) == 1 then
    fault("--clock-step", "04:59 by %s", pick { "-1h", "20m" })
  end
  return table.concat(lines, "\n"), flags
end

return random_venue
