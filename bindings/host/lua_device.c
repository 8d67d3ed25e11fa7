#include "bindings/host/lua_device.h"

#include "bindings/host/values.h"

struct device *device_check(lua_State *L, int index)
{
    struct lua_device *device = luaL_checkudata(L, index, DEVICE_CLASS);
    luaL_argcheck(L, device->device.station, index, "the device is closed");
    return &device->device;
}

int outcome_push(lua_State *L, void *data)
{
    static const char *const codes[] = {NULL,          "timeout", "offline", "refused",
                                        "unsupported", "corrupt", "busy",    "unconfirmed"};
    const struct request *request = data;
    const struct exchange *exchange = &request->exchange;
    lua_pushstring(L, codes[request->outcome]);
    if (request->outcome != OUTCOME_OK)
        lua_pushstring(L, request->problem);
    else if (request->kind == REQUEST_EXCHANGE)
        value_push(L, exchange->write ? exchange->command->result : exchange->command->type,
                   &exchange->value);
    else if (request->kind == REQUEST_RAW && !request->broadcast)
        lua_pushlstring(L, (const char *)request->bytes, request->length);
    else
        lua_pushnil(L);
    if (request->sent_ns == NEVER)
        return 2;
    time_push(L, request->sent_ns);
    if (request->outcome == OUTCOME_OK || !exchange->explains_standby)
        return 3;
    lua_pushboolean(L, true);
    return 4;
}
