/* marquee.core.editor: the line editor of engine/editor/editor.h. Nothing here waits. */
#include "engine/editor/editor.h"

#include "bindings/host/host.h"

#define EDITOR "marquee.editor"

static struct editor *check_open(lua_State *L)
{
    struct editor **editor = luaL_checkudata(L, 1, EDITOR);
    luaL_argcheck(L, *editor, 1, "the editor is closed");
    return *editor;
}

static void load(lua_State *L)
{
    const char *problem = editor_load();
    if (problem)
        luaL_error(L, "%s", problem);
}

/* open(history_path?) -> editor, or nothing without a terminal */
static int open_editor(lua_State *L)
{
    const char *history_path = luaL_optstring(L, 1, NULL);
    load(L);
    struct editor **editor = object_new(L, EDITOR, sizeof(struct editor *));
    *editor = editor_open(history_path);
    return *editor ? 1 : 0;
}

static int close_editor(lua_State *L)
{
    struct editor **editor = luaL_checkudata(L, 1, EDITOR);
    if (*editor)
        editor_close(*editor);
    *editor = NULL;
    return 0;
}

/* begin(prompt) */
static int begin(lua_State *L)
{
    editor_begin(check_open(L), luaL_checkstring(L, 2));
    return 0;
}

/* press(code_point) -> "editing"|"tab"|"entered"|"ended" */
static int press(lua_State *L)
{
    static const char *const events[] = {"editing", "tab", "entered", "ended"};
    lua_pushstring(L, events[editor_press(check_open(L), (wchar_t)luaL_checkinteger(L, 2))]);
    return 1;
}

/* text() -> the line, and how many of its bytes are before the cursor */
static int text(lua_State *L)
{
    size_t before_cursor = 0;
    lua_pushstring(L, editor_text(check_open(L), &before_cursor));
    lua_pushinteger(L, (lua_Integer)before_cursor);
    return 2;
}

/* replace(characters, text) */
static int replace(lua_State *L)
{
    editor_replace(check_open(L), (int)luaL_checkinteger(L, 2), luaL_checkstring(L, 3));
    return 0;
}

static int erase(lua_State *L)
{
    editor_erase(check_open(L));
    return 0;
}

static int draw(lua_State *L)
{
    editor_draw(check_open(L));
    return 0;
}

/* measure() -> columns */
static int measure(lua_State *L)
{
    lua_pushinteger(L, editor_measure(check_open(L)));
    return 1;
}

/* take_output() -> bytes for the terminal */
static int take_output(lua_State *L)
{
    size_t length = 0;
    const char *bytes = editor_take_output(check_open(L), &length);
    lua_pushlstring(L, bytes, length);
    return 1;
}

/* remember(entry) */
static int remember(lua_State *L)
{
    editor_remember(check_open(L), luaL_checkstring(L, 2));
    return 0;
}

/* save(history_path, entry) -> true */
static int save(lua_State *L)
{
    load(L);
    return push_system_result(L, editor_save(luaL_checkstring(L, 1), luaL_checkstring(L, 2)));
}

int binding_editor(lua_State *L)
{
    static const luaL_Reg methods[] = {
        {"begin", begin},       {"press", press},
        {"text", text},         {"replace", replace},
        {"erase", erase},       {"draw", draw},
        {"measure", measure},   {"take_output", take_output},
        {"remember", remember}, {"close", close_editor},
        {"__gc", close_editor}, {0},
    };
    static const luaL_Reg functions[] = {{"open", open_editor}, {"save", save}, {0}};
    object_class(L, EDITOR, methods);
    luaL_newlib(L, functions);
    return 1;
}
