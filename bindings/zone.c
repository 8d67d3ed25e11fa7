/* marquee.core.zone: the C library's time zone rules. */
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "bindings/host/host.h"

#define HOST_ZONE "marquee.host_zone"
#define HAS_SHORT_TIME (sizeof(time_t) < sizeof(int64_t))

enum {
    DAY = 86400,
    NAME_SIZE = 128,
    LINKS_MAX = 4,
};

/* What TZ was before this Lua state, to be put back for the next one. */
struct host_zone {
    bool replaced, was_set;
    char name[];
};

/* In days, from an origin that does not matter. */
static lua_Integer first_of_march(lua_Integer year)
{
    return year * 365 + year / 4 - year / 100 + year / 400;
}

/*
 * The same date and weekday in a year that a 32-bit time_t holds, where the same rules for summer
 * time apply. Years begin about 1 March here, so that leap years need no special case.
 */
static lua_Integer before_2038(lua_Integer seconds)
{
    lua_Integer year = 1970 + (seconds / DAY - 59) * 400 / 146097;
    lua_Integer similar_year = 2036;
    while ((first_of_march(year) - first_of_march(similar_year)) % 7 != 0)
        similar_year--;
    return seconds - (first_of_march(year) - first_of_march(similar_year)) * DAY;
}

/* offset(unix_seconds) -> seconds east of UTC */
static int offset(lua_State *L)
{
    lua_Integer seconds = luaL_checkinteger(L, 1);
    if (HAS_SHORT_TIME && seconds > INT32_MAX)
        seconds = before_2038(seconds);
    time_t moment = (time_t)seconds;
    struct tm fields;
    luaL_argcheck(L, moment == seconds && localtime_r(&moment, &fields), 1, "time out of range");
    lua_pushinteger(L, fields.tm_gmtoff);
    return 1;
}

static const char *zone_path(const char *name, char path[PATH_MAX])
{
    const char *folder = getenv("TZDIR");
    snprintf(path, PATH_MAX, "%s/%s", folder && folder[0] ? folder : "/usr/share/zoneinfo", name);
    return path;
}

/* tzdata.zi has a line "L TARGET NAME" for each old name. */
static bool follow_link(char name[NAME_SIZE])
{
    FILE *file = fopen(zone_path("tzdata.zi", (char[PATH_MAX]){0}), "re");
    if (!file)
        return false;
    char line[2 * NAME_SIZE];
    char target[NAME_SIZE];
    char link[NAME_SIZE];
    bool is_found = false;
    while (!is_found && fgets(line, sizeof line, file))
        is_found = sscanf(line, "L %127s %127s", target, link) == 2 && strcmp(link, name) == 0;
    fclose(file);
    if (is_found)
        memcpy(name, target, NAME_SIZE);
    return is_found;
}

/*
 * Debian 13 has no files for old names such as "US/Eastern" or "posix/Europe/Berlin", and the C
 * library would silently use UTC. Returns the name of a file with the same rules, or else `name`.
 */
static const char *installed_name(const char *name, char found[NAME_SIZE])
{
    snprintf(found, NAME_SIZE, "%s", name + (name[0] == ':'));
    for (int i = 0; i <= LINKS_MAX; i++) {
        if (access(zone_path(found, (char[PATH_MAX]){0}), F_OK) == 0)
            return i > 0 ? found : name;
        const char *rest = found + strlen("posix/");
        if (strncmp(found, "posix/", strlen("posix/")) == 0)
            memmove(found, rest, strlen(rest) + 1);
        else if (!follow_link(found))
            break;
    }
    return name;
}

/* installed_name(name) -> the name under which that zone's file is found */
static int get_installed_name(lua_State *L)
{
    lua_pushstring(L, installed_name(luaL_checkstring(L, 1), (char[NAME_SIZE]){0}));
    return 1;
}

/* set(name): for the whole process, until the state is closed. An unknown name would mean UTC. */
static int set(lua_State *L)
{
    struct host_zone *host = lua_touserdata(L, lua_upvalueindex(1));
    if (setenv("TZ", installed_name(luaL_checkstring(L, 1), (char[NAME_SIZE]){0}), 1) != 0)
        return luaL_error(L, "not enough memory");
    host->replaced = true;
    tzset();
    return 0;
}

static int host_zone_gc(lua_State *L)
{
    const struct host_zone *host = luaL_checkudata(L, 1, HOST_ZONE);
    if (!host->replaced)
        return 0;
    if (host->was_set)
        setenv("TZ", host->name, 1);
    else
        unsetenv("TZ");
    tzset();
    return 0;
}

int binding_zone(lua_State *L)
{
    static const luaL_Reg host_zone[] = {{"__gc", host_zone_gc}, {0}};
    static const luaL_Reg functions[] = {
        {"offset", offset}, {"set", set}, {"installed_name", get_installed_name}, {0}};
    object_class(L, HOST_ZONE, host_zone);
    luaL_newlibtable(L, functions);

    const char *name = getenv("TZ");
    char found[NAME_SIZE];
    if (name && installed_name(name, found) == found) {
        setenv("TZ", found, 1);
        name = found;
    }
    size_t size = name ? strlen(name) + 1 : 0;
    struct host_zone *host = object_new(L, HOST_ZONE, sizeof *host + size);
    host->was_set = name != NULL;
    if (name)
        memcpy(host->name, name, size);
    luaL_setfuncs(L, functions, 1);
    /* The last whole year that os.date can show, of those that the engine's clock can. */
    field_set_integer(L, "LAST_YEAR", HAS_SHORT_TIME ? 2037 : 2199);
    tzset();
    return 1;
}
