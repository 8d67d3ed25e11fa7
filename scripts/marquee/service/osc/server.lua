-- Accepts OSC connections on a TCP port.
local Stream = require("marquee.service.osc.stream")
local tcp = require("marquee.core.tcp")
local uri = require("marquee.util.uri")

local CLIENTS_MAX = 32
local PACKET_MAX = 64 * 1024

---@class marquee.OscServer
---@field private listener userdata
---@field private own marquee.OscSockets its `streams` has each client too
---@field private dispatcher marquee.OscDispatcher
---@field private clients table<string, marquee.OscStream>
---@field private count integer
local Server = {}
Server.__index = Server

---@param host string
---@param port integer
---@param own marquee.OscSockets
---@param dispatcher marquee.OscDispatcher
---@return marquee.OscServer? server
---@return integer|string port or the problem
---@return string? name of the error
function Server.open(host, port, own, dispatcher)
  local self = setmetatable({ own = own, dispatcher = dispatcher, clients = {}, count = 0 }, Server)
  local result, name
  self.listener, result, name = tcp.listen(host, port, function(socket, peer, peer_port)
    if peer then
      self:accept(socket, "tcp://" .. uri.join(peer, peer_port))
    else
      socket:close()
    end
  end)
  return self.listener and self, result, name
end

---@private
---@param socket userdata
---@param from string
function Server:accept(socket, from)
  local subject = "the connection from " .. from
  if self.count >= CLIENTS_MAX or self.own.streams[from] then
    socket:close()
    return self.dispatcher:complain(subject, ("refused, as %d are open"):format(self.count))
  end
  local client = Stream.new(socket, {
    from = from,
    dispatcher = self.dispatcher,
    limit = PACKET_MAX,
    ended = function(problem)
      self.clients[from], self.own.streams[from], self.count = nil, nil, self.count - 1
      if problem then
        self.dispatcher:complain(subject, "closed, as " .. problem)
      end
    end,
  })
  self.clients[from], self.own.streams[from], self.count = client, client, self.count + 1
end

function Server:close()
  self.listener:close()
  for from, client in pairs(self.clients) do
    client:close()
    self.own.streams[from] = nil
  end
end

return Server
