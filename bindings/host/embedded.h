/* What the build puts into the binary; see cmake/Embed.cmake. Each list ends with a null name. */
#ifndef BINDINGS_HOST_EMBEDDED_H
#define BINDINGS_HOST_EMBEDDED_H

#include <lauxlib.h>

struct embedded_file {
    const char *name; /* its path in the source tree; sorted */
    const char *start, *end;
};

extern const struct embedded_file embedded_files[];

/* The Lua among them, ready to load, sorted by module name. */
extern const struct embedded_file embedded_modules[];
extern const size_t embedded_module_count;

/* bindings/NAME.c defines `int binding_NAME(lua_State *)`, the module marquee.core.NAME. */
extern const luaL_Reg embedded_bindings[];

const struct embedded_file *embedded_find(const char *name);

/* Makes `require` find the embedded modules, and nothing in the working directory. */
void embedded_install(lua_State *L);

#endif
