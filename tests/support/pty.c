/* A Lua module for the end-to-end tests: open() gives a pseudo-terminal's master and its path. */
#include <fcntl.h>
#include <lauxlib.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>

static int open_pty(lua_State *L)
{
    int master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (master < 0 || grantpt(master) != 0 || unlockpt(master) != 0)
        return luaL_error(L, "cannot make a pseudo-terminal");
    ioctl(master, TIOCSWINSZ, &(struct winsize){.ws_row = 24, .ws_col = 100});
    lua_pushinteger(L, master);
    lua_pushstring(L, ptsname(master));
    return 2;
}

/* baud(master): the speed that the other end has set */
static int baud(lua_State *L)
{
    static const int speeds[][2] = {{B2400, 2400},    {B4800, 4800},   {B9600, 9600},
                                    {B19200, 19200},  {B38400, 38400}, {B57600, 57600},
                                    {B115200, 115200}};
    struct termios settings;
    if (tcgetattr((int)luaL_checkinteger(L, 1), &settings) != 0)
        return 0;
    for (size_t i = 0; i < sizeof speeds / sizeof speeds[0]; i++) {
        if (cfgetospeed(&settings) == (speed_t)speeds[i][0]) {
            lua_pushinteger(L, speeds[i][1]);
            return 1;
        }
    }
    return 0;
}

int luaopen_pty(lua_State *L)
{
    static const luaL_Reg functions[] = {{"open", open_pty}, {"baud", baud}, {0}};
    luaL_newlib(L, functions);
    return 1;
}
