/* A Lua module for tests that play the service manager: luv cannot bind a Unix datagram socket. */
#include <lauxlib.h>
#include <stddef.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

/* datagram(address) -> a non-blocking descriptor. "@" starts an abstract address. */
static int bind_to(lua_State *L)
{
    size_t length = 0;
    const char *name = luaL_checklstring(L, 1, &length);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    luaL_argcheck(L, length < sizeof address.sun_path, 1, "too long");
    memcpy(address.sun_path, name, length);
    if (name[0] == '@')
        address.sun_path[0] = '\0';
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, size) < 0)
        return luaL_fileresult(L, 0, name);
    lua_pushinteger(L, fd);
    return 1;
}

int luaopen_datagram(lua_State *L)
{
    lua_pushcfunction(L, bind_to);
    return 1;
}
