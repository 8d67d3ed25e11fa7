-- Reads the options of a line other than its address.
local option_parser = require("marquee.runtime.options")
local text = require("marquee.util.text")

---@class marquee.SerialFormat
---@field parity? "none"|"even"|"odd" "none" by default. There are always 8 data bits.
---@field stop_bits? 1|2 1 by default.
---@field flow_control? "none"|"rts_cts"|"xon_xoff" "none" by default.

local serial_format = {}

serial_format.NAMES = { "parity", "stop_bits", "flow_control" }
serial_format.PARITIES = { "none", "even", "odd" }
serial_format.CONNECTIONS = { "keep", "on_demand", "per_request" }
serial_format.FLOW_CONTROLS = { "none", "rts_cts", "xon_xoff" }

---@param choices string[]
---@param aliases table<string, string> other spellings, as manuals and spreadsheets have them
---@return marquee.Reader
local function one_of(choices, aliases)
  return function(value)
    local typed = text.fold(value):gsub("/", "")
    for _, choice in ipairs(choices) do
      if text.fold(choice) == typed or aliases[typed] == choice then
        return choice
      end
    end
    return nil,
      ('expected "%s", "%s" or "%s", got %s'):format(
        choices[1],
        choices[2],
        choices[3],
        text.quote(value)
      )
  end
end

serial_format.read_baud = option_parser.read.integer(50, 4000000)
serial_format.read_parity =
  one_of(serial_format.PARITIES, { n = "none", no = "none", e = "even", o = "odd" })
serial_format.read_connection = one_of(serial_format.CONNECTIONS, {})
serial_format.read_stop_bits = option_parser.read.integer(1, 2)
serial_format.read_flow_control = one_of(
  serial_format.FLOW_CONTROLS,
  { no = "none", off = "none", hardware = "rts_cts", software = "xon_xoff" }
)

---@param options marquee.SerialFormat
---@return integer
function serial_format.bits_per_byte(options)
  return 9 + ((options.parity or "none") == "none" and 0 or 1) + (options.stop_bits or 1)
end

return serial_format
