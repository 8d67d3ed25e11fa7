#include "bindings/host/embedded.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    RELEASE_AFTER_BYTES = 128 << 10, /* after every module, the page faults would slow the start */
};

const struct embedded_file *embedded_find(const char *name)
{
    for (const struct embedded_file *file = embedded_files; file->name; file++) {
        if (strcmp(file->name, name) == 0)
            return file;
    }
    return NULL;
}

static int compare_name(const void *name, const void *file)
{
    return strcmp(name, ((const struct embedded_file *)file)->name);
}

static const struct embedded_file *find_module(const char *name)
{
    return bsearch(name, embedded_modules, embedded_module_count, sizeof *embedded_modules,
                   compare_name);
}

/*
 * Lua copies what it loads, so the program's pages that hold the modules are not read again. The
 * kernel also maps their neighbours, so they would soon all be resident.
 */
static void release_modules(const struct embedded_file *loaded)
{
    static ptrdiff_t bytes;
    bytes += loaded->end - loaded->start;
    if (bytes < RELEASE_AFTER_BYTES)
        return;
    bytes = 0;
    const struct embedded_file *last = &embedded_modules[embedded_module_count - 1];
    uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    const char *start = embedded_modules->start + -(uintptr_t)embedded_modules->start % page;
    const char *end = last->end - (uintptr_t)last->end % page;
    if (start < end)
        madvise((void *)start, (size_t)(end - start), MADV_DONTNEED);
}

static int search(lua_State *L)
{
    const char *module = luaL_checkstring(L, 1);
    const struct embedded_file *file = find_module(module);
    if (!file)
        file = find_module(lua_pushfstring(L, "%s.init", module));
    if (!file)
        return 0;
    if (luaL_loadbufferx(L, file->start, (size_t)(file->end - file->start),
                         lua_pushfstring(L, "=%s", file->name), "bt") != LUA_OK)
        return lua_error(L);
    release_modules(file);
    return 1;
}

/* Drops the entries of package.path or package.cpath that start at the working directory. */
static void keep_absolute(lua_State *L, int package, const char *field)
{
    lua_getfield(L, package, field);
    const char *entry = lua_tostring(L, -1);
    luaL_Buffer kept;
    luaL_buffinit(L, &kept);
    while (*entry) {
        size_t length = strcspn(entry, ";");
        if (entry[0] == '/') {
            luaL_addstring(&kept, luaL_bufflen(&kept) > 0 ? ";" : "");
            luaL_addlstring(&kept, entry, length);
        }
        entry += length + (entry[length] == ';');
    }
    luaL_pushresult(&kept);
    lua_setfield(L, package, field);
    lua_pop(L, 1);
}

void embedded_install(lua_State *L)
{
    lua_getglobal(L, "package");
    int package = lua_gettop(L);
    keep_absolute(L, package, "path");
    keep_absolute(L, package, "cpath");

    lua_getfield(L, package, "preload");
    luaL_setfuncs(L, embedded_bindings, 0);

    /* Second, after preload, so that no file can stand in for one of ours. */
    lua_getfield(L, package, "searchers");
    for (lua_Integer i = luaL_len(L, -1); i >= 2; i--) {
        lua_rawgeti(L, -1, i);
        lua_rawseti(L, -2, i + 1);
    }
    lua_pushcfunction(L, search);
    lua_rawseti(L, -2, 2);
    lua_settop(L, package - 1);
}
