/* marquee.core.folder. Failures give nil, a message and an error's name. */
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bindings/host/host.h"
#include "engine/base/folder.h"

#define SCAN "marquee.folder_scan"

/* make_own(path) -> true, once it is a folder that no other user can put files in */
static int make_own(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    int error = folder_make(path);
    struct stat folder;
    if (!error && (stat(path, &folder) < 0 || folder.st_uid != geteuid() ||
                   (folder.st_mode & (S_IWGRP | S_IWOTH))))
        return push_failure(L, "other users can write to it");
    return push_system_result(L, error);
}

static int scan_gc(lua_State *L)
{
    uv_fs_req_cleanup(lua_touserdata(L, 1));
    return 0;
}

/* list(path) -> names, sorted */
static int list(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    uv_fs_t *scan = object_new(L, SCAN, sizeof *scan);
    int count = uv_fs_scandir(&host_engine(L)->loop, scan, path, 0, NULL);
    if (count < 0)
        return push_system_failure(L, count);
    lua_createtable(L, count, 0);
    uv_dirent_t entry;
    for (lua_Integer i = 1; uv_fs_scandir_next(scan, &entry) == 0; i++) {
        lua_pushstring(L, entry.name);
        lua_rawseti(L, -2, i);
    }
    return 1;
}

/* home() -> $HOME, or else what the user's account says */
static int home(lua_State *L)
{
    char path[PATH_MAX];
    size_t size = sizeof path;
    int error = uv_os_homedir(path, &size);
    if (error)
        return push_system_failure(L, error);
    lua_pushstring(L, path);
    return 1;
}

int binding_folder(lua_State *L)
{
    static const luaL_Reg scan[] = {{"__gc", scan_gc}, {0}};
    static const luaL_Reg functions[] = {
        {"make_own", make_own}, {"list", list}, {"home", home}, {0}};
    object_class(L, SCAN, scan);
    luaL_newlib(L, functions);
    return 1;
}
