/* A device, and the outcome of its request, as Lua sees them. */
#ifndef BINDINGS_HOST_LUA_DEVICE_H
#define BINDINGS_HOST_LUA_DEVICE_H

#include "bindings/host/host.h"
#include "engine/line/device.h"

#define DEVICE_CLASS "marquee.device"

struct lua_device {
    struct device device;
    struct callback on_event;
};

/* Raises an error if it is closed. */
struct device *device_check(lua_State *L, int index);
/* A callback_push for a request that has ended; bindings/device.c describes the values. */
int outcome_push(lua_State *L, void *data);

#endif
