-- Chains of `needs`: an outlet of one strip, a computer, and a projector. Scenes and hours switch
-- them. The oracle judges each switch and each cycle at the moment when a simulator carries it out.
local clock = require("marquee.core.clock")
local events = require("marquee.runtime.events")
local faults = require("soak.faults")
local mq = require("marquee")
local registry = require("marquee.device.registry")
local request_oracle = require("soak.request_oracle")
local simulator = require("marquee.device.simulator")
local tally = require("soak.tally")
local venue = require("soak.venue")

local chains = {}

local WAIT_S, AFTER_S, TRIES, WORKING_S = 180, 120, 2, 3600
local SAMPLE_S = 5
local SHUTDOWN_S = 30
local SETTLE_S = 400 -- a poll, a cycle, a boot and the cooling, all without faults
local PROJECTORS = { "pjlink", "epson", "pjlink" }
local SHARING = 3 -- in this chain, the projector is on the computer's outlet

local list, strip = {}, {}

local function power_of(device)
  return device.simulator:get("power")
end

local function note_goal(chain)
  local state, now = chain.state, clock.monotonic()
  local goal = state.scene or venue.is_open() and "on" or "off"
  if goal ~= state.goal then
    state.goal, state.since[goal], state.changed_at = goal, now, now
  end
  if state.is_faulty or state.is_dead or simulator.is_cut(chain.pc.simulator, "hung") then
    state.troubled_at = now
  end
  if
    goal == "on" and now - math.max(state.troubled_at, state.changed_at) > WORKING_S + SETTLE_S
  then
    state.announced = 0
  end
end

-- A device that fails is waited for only for a time.
local function may_give_up(state, value)
  local since = state.since[value] or math.huge
  return clock.monotonic() - since >= WAIT_S - SAMPLE_S and state.troubled_at >= since - SETTLE_S
end

-- A computer that stops answering after a power-off cannot be told from one that has obeyed it.
local function seems_shut_down(chain, device)
  local tried_at = device == chain.pc and chain.state.off_tried_at
  return tried_at
    and device:is_silent()
    and tried_at >= math.max(request_oracle.succeeded_at(device), chain.state.since.off)
    and clock.monotonic() - tried_at >= SHUTDOWN_S
    and chain.state.troubled_at >= tried_at
end

local function judge_order(chain, device, value, others)
  for _, other in ipairs(others) do
    if power_of(other) == value then
      tally.count("checked: needs, order of power " .. value)
    elseif may_give_up(chain.state, value) then
      tally.count("exempt: needs, gave up waiting for a faulty device")
    elseif value == "off" and seems_shut_down(chain, other) then
      tally.count("exempt: needs, a computer fell silent after a lost power-off")
    else
      tally.fail("%s went %s while %s was %s", device.name, value, other.name, power_of(other))
    end
  end
end

local function judge_cycle(chain)
  local state, now, name = chain.state, clock.monotonic(), chain.outlet.name
  state.cycles = now - state.cycled_at >= WORKING_S and 1 or state.cycles + 1
  state.cycled_at = now
  tally.count("checked: recover, each cycle within its limits")
  if state.cycles > TRIES then
    tally.fail("%s was cycled %d times in a row", name, state.cycles)
  elseif state.silence < AFTER_S then
    tally.fail("%s was cycled after only %.0f s of silence", name, state.silence)
  elseif state.goal == "off" and now - state.changed_at > SETTLE_S then
    tally.fail("%s was cycled, though its computer should be off", name)
  elseif chain.is_sharing and power_of(chain.projector) ~= "off" and not state.is_faulty then
    tally.fail("%s was cycled under a projector that was on", name)
  end
  state.silence = 0 -- each cycle needs its own announcement
end

local function follow(chain)
  local outlet, pc, projector = chain.outlet, chain.pc, chain.projector
  local order = {
    [outlet] = { on = {}, off = { pc, projector } },
    [pc] = { on = { outlet }, off = { projector } },
    [projector] = { on = { pc }, off = {} },
  }
  for device, others in pairs(order) do
    local function written(name)
      note_goal(chain)
      local power = power_of(device)
      if name == "cycle" then
        judge_cycle(chain)
      elseif name == "power" and power ~= "on" then -- if it is on, it was on before
        local value = power == "warming" and "on" or "off"
        judge_order(chain, device, value, others[value])
      end
    end
    local function tried(name)
      note_goal(chain)
      if device == pc and name == "power" and chain.state.goal == "off" then
        chain.state.off_tried_at = clock.monotonic()
      end
    end
    request_oracle.observe(device, { written = written, tried = tried })
  end
  events.subscribe(function(event)
    local state = chain.state
    if event.event == "recover" and event.display == pc.name then
      state.announced = state.announced + 1
      state.silence = clock.monotonic() - request_oracle.succeeded_at(pc)
    end
  end)
end

local function declare_chain(number)
  local function device(role, options)
    options.name, options.poll = role .. number, venue.POLL
    return registry.find(mq.device(options))
  end
  local chain = { is_sharing = number == SHARING }
  chain.outlet =
    device("outlet", { protocol = "netio", address = "http://192.0.2.110", id = number })
  chain.pc = device("pc", {
    protocol = "computer",
    address = "ssh://kiosk@192.0.2.11" .. number,
    mac = "02:00:00:00:02:0" .. number,
    warmup = 30,
    recover = { cycle = chain.outlet.name, after = AFTER_S, tries = TRIES },
  })
  chain.projector = device("projector", {
    protocol = PROJECTORS[number],
    address = "tcp://192.0.2.12" .. number,
    needs = { chain.pc.name, chain.is_sharing and chain.outlet.name or nil },
  })
  for value, target in pairs { on = chain.projector, off = chain.outlet } do
    local name = "chain" .. number
    chain[value] = mq.scene {
      name = name .. value,
      slot = name,
      { target = target.public, set = { power = value } },
    }
  end
  mq.hours {
    displays = { chain.outlet.public, chain.pc.public, chain.projector.public },
    when = venue.WINDOWS,
  }
  return chain
end

function chains.declare()
  for number in ipairs(PROJECTORS) do
    local chain = declare_chain(number)
    chain.state = tally.kept("chain" .. number, {
      since = {},
      cuts = {},
      cycles = 0,
      announced = 0,
      silence = 0,
      cycled_at = -WORKING_S,
    })
    local state, pc = chain.state, chain.pc.simulator
    state.troubled_at = clock.monotonic() -- a restart also begins the hour of working again
    state.cuts.mains = simulator.is_cut(pc, "mains") or nil
    simulator.keep_cuts(pc, state.cuts)
    simulator.cut(pc, "hung", state.cuts.hung == true)
    list[number], strip[number] = chain, chain.outlet
    follow(chain)
    note_goal(chain)
  end
  mq.spawn(function()
    while true do
      mq.sleep(SAMPLE_S)
      for _, chain in ipairs(list) do
        note_goal(chain)
      end
    end
  end)
end

local function switch(chain, value)
  local scene = chain.state.scene
  chain.state.scene = value
  note_goal(chain)
  if value then
    assert(chain[value]:activate())
  elseif scene then
    assert(chain[scene]:release())
  end
end

-- A cycle cures a computer that hangs, but not one without its cable.
local function break_computer(chain, seconds)
  local state, pc = chain.state, chain.pc.simulator
  local began, had_tries = clock.monotonic(), state.announced < TRIES
  local is_faulty = state.is_faulty -- the period may be over by the time of the check
  state.is_dead = math.random(2) == 1
  simulator.cut(pc, state.is_dead and "cable" or "hung", true)
  tally.count("fault: computer stopped")
  mq.sleep(seconds)
  note_goal(chain)
  local was_due = had_tries and state.goal == "on" and state.changed_at < began - SETTLE_S
  if was_due and not (is_faulty or chain.is_sharing) then
    tally.count("checked: recover, cycled when due")
    if state.cycled_at < began then
      tally.fail("%s was not cycled in %d s of silence", chain.outlet.name, seconds)
    end
  end
end

local function disturb_chain(chain, period)
  local roll = math.random(3)
  if (roll == 1 or chain.state.cycles == 0) and power_of(chain.pc) == "on" then
    return break_computer(chain, period.seconds)
  end
  for _ = 1, roll == 2 and math.random(3) or 0 do
    mq.sleep(math.random() ^ 2 * period.seconds / 3)
    switch(chain, ({ "on", "off" })[math.random(3)])
  end
end

function chains.disturb(period)
  local is_faulty, tasks = math.random(2) == 1, {}
  faults.start(is_faulty and { strip } or {})
  for i, chain in ipairs(list) do
    chain.state.is_faulty = is_faulty
    -- The projectors' replies have no checksum, so a corrupted "on" can be a valid "off".
    faults.start(is_faulty and { { chain.pc }, { chain.projector, without = "corrupt" } } or {})
    tasks[i] = mq.spawn(disturb_chain, chain, period)
  end
  for _, each in ipairs(tasks) do
    each:wait()
  end
end

function chains.calm()
  for _, chain in ipairs(list) do
    note_goal(chain)
    chain.state.is_faulty, chain.state.is_dead = false, false
    faults.stop { { chain.outlet, chain.pc, chain.projector } }
    simulator.cut(chain.pc.simulator, "hung", false)
  end
end

function chains.check()
  for _, chain in ipairs(list) do
    note_goal(chain)
    local state = chain.state
    local is_settled = clock.monotonic() - math.max(state.changed_at, state.troubled_at) > SETTLE_S
    for _, device in ipairs(is_settled and { chain.outlet, chain.pc, chain.projector } or {}) do
      tally.count("checked: needs, whole chain right")
      if power_of(device) ~= state.goal then
        tally.fail("%s is %s; %s", device.name, power_of(device), device.public:why())
      end
    end
  end
end

return chains
