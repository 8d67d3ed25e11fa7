/* A Lua state on an engine, and what every binding needs from it. */
#ifndef BINDINGS_HOST_HOST_H
#define BINDINGS_HOST_HOST_H

#include <lauxlib.h>
#include <lua.h>

#include "engine/engine.h"

/* A Lua function that C will call. A zeroed packet is empty. */
struct callback {
    struct host *host;
    int function, owner;
    void (*abandon)(struct callback *callback);
    LIST_ENTRY(callback) entry;
};

struct host {
    struct engine *engine;
    lua_State *lua; /* the main thread: the only one that is safe to call back on */
    struct {
        size_t used;
        bool has_failed, is_full;
        struct timer review;
        struct callback on_full;
    } heap;     /* see heap.h */
    bool ended; /* nothing more is called back */
    LIST_HEAD(, callback) abandonable;
    int status;
    char *handover; /* when not null: start again in a new state, and give it this */
};

/*
 * Calls the `main` function of a module, with the arguments as a list, and runs the engine until
 * the Lua side ends; again in a new state for each restart. Returns the exit status.
 */
int host_main(const char *module, int count, char **arguments);

struct host *host_of(lua_State *L);
struct engine *host_engine(lua_State *L);

/* Pushes a callback's arguments and returns how many. Runs protected, so it may raise. */
typedef int callback_push(lua_State *L, void *data);

/* Also keeps the value at `owner` (0 for none) from being collected until it is cleared. */
void callback_set(struct callback *callback, lua_State *L, int function, int owner);
void callback_clear(struct callback *callback);

/*
 * Has `abandon` called if the state ends while the callback is still set; it must clear it. This
 * is for objects made by the thousand, in place of __gc: Lua takes garbage that has a finalizer
 * for live data, and so puts off each collection longer than the last.
 */
void callback_guard(struct callback *callback, void (*abandon)(struct callback *callback));

/*
 * Never raises, and does nothing if the callback is empty. `push` may be null. The function may
 * run any task, and so close whatever called it: call these last, and from the loop.
 */
void callback_call(struct callback *callback, callback_push *push, void *data);
/* The same, clearing the callback first. */
void callback_finish(struct callback *callback, callback_push *push, void *data);

/* Registers a metatable whose __index is itself, for methods and metamethods alike. */
void object_class(lua_State *L, const char *name, const luaL_Reg *methods);
/* Pushes a zeroed userdata of that class, with one user value. */
void *object_new(lua_State *L, const char *name, size_t size);

/* Times cross to Lua as seconds. math.huge is NEVER. */
int64_t time_check(lua_State *L, int index);
void time_push(lua_State *L, int64_t ns);

/* These set a field of the table on top of the stack. A null string sets nothing. */
void field_set_string(lua_State *L, const char *name, const char *value);
void field_set_bytes(lua_State *L, const char *name, const char *bytes, size_t length);
void field_set_integer(lua_State *L, const char *name, lua_Integer value);
void field_set_number(lua_State *L, const char *name, lua_Number value);
void field_set_boolean(lua_State *L, const char *name, bool value);
void field_set_time(lua_State *L, const char *name, int64_t ns);

/* These read a field of the table at `index`. A string lives as long as the table holds it. */
const char *field_string(lua_State *L, int index, const char *name); /* null if absent */
lua_Integer field_integer(lua_State *L, int index, const char *name, lua_Integer fallback);
bool field_boolean(lua_State *L, int index, const char *name);
int64_t field_time(lua_State *L, int index, const char *name, int64_t fallback_ns);
/* A list that ends with null; null if the field is absent. What it leaves on the stack owns it. */
const char **field_strings(lua_State *L, int index, const char *name);

/* Pops a value, and adds it to the end of the list beneath it. */
void list_append(lua_State *L);

/* Pushes nil and the message, and returns 2. */
int push_failure(lua_State *L, const char *message);
/* Pushes nil, the words for a libuv error and its name ("ENOENT"), and returns 3. */
int push_system_failure(lua_State *L, int error);
/* The same for an error, and true for 0. */
int push_system_result(lua_State *L, int error);

#endif
