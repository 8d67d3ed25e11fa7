/* How the system's errors reach Lua. */
#ifndef BINDINGS_HOST_FAILURE_H
#define BINDINGS_HOST_FAILURE_H

#include "bindings/host/host.h"

/* Pushes nil, the words for a libuv error and its name ("ENOENT"), and returns 3. */
int push_system_failure(lua_State *L, int error);
/* The same for an error, and true for 0. */
int push_system_result(lua_State *L, int error);

#endif
