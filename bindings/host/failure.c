#include "bindings/host/failure.h"

int push_system_failure(lua_State *L, int error)
{
    char text[128];
    push_failure(L, uv_strerror_r(error, text, sizeof text));
    lua_pushstring(L, uv_err_name_r(error, text, sizeof text));
    return 3;
}

int push_system_result(lua_State *L, int error)
{
    if (error)
        return push_system_failure(L, error);
    lua_pushboolean(L, true);
    return 1;
}
