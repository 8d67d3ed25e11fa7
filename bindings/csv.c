/* marquee.core.csv, with libcsv. */
#include <csv.h>

#include "bindings/host/host.h"
#include "engine/base/dynload.h"

#define PARSER "marquee.csv_parser"
#define FUNCTIONS(X)                                                                               \
    X(csv_fini)                                                                                    \
    X(csv_free)                                                                                    \
    X(csv_get_opts)                                                                                \
    X(csv_init)                                                                                    \
    X(csv_parse)                                                                                   \
    X(csv_set_blk_size)                                                                            \
    X(csv_set_delim)                                                                               \
    X(csv_set_opts)                                                                                \
    X(csv_set_space_func)
#define SYMBOL(name) DYNLOAD_SYMBOL(libcsv, name)

static struct {
    FUNCTIONS(DYNLOAD_POINTER)
} libcsv;

static int parser_close(lua_State *L)
{
    libcsv.csv_free(lua_touserdata(L, 1));
    return 0;
}

/* Stack, in both callbacks: rows, the row being filled. */
static void cell_cb(void *bytes, size_t length, void *L)
{
    lua_pushlstring(L, length > 0 ? bytes : "", length);
    list_append(L);
}

static void row_cb(int terminator, void *L)
{
    (void)terminator;
    list_append(L);
    lua_newtable(L);
}

/*
 * Strict, since a quote that is left open would take in whole rows. Only a quote within an
 * unquoted cell, as in 55" panel, is let through.
 */
static bool feed(lua_State *L, struct csv_parser *parser, const char *text, size_t length)
{
    unsigned char strict = (unsigned char)libcsv.csv_get_opts(parser);
    size_t done = libcsv.csv_parse(parser, text, length, cell_cb, row_cb, L);
    while (done < length) {
        libcsv.csv_set_opts(parser, CSV_REPALL_NL);
        if (parser->quoted || libcsv.csv_parse(parser, text + done, 1, cell_cb, row_cb, L) != 1)
            return false;
        done++;
        libcsv.csv_set_opts(parser, strict);
        done += libcsv.csv_parse(parser, text + done, length - done, cell_cb, row_cb, L);
    }
    return libcsv.csv_fini(parser, cell_cb, row_cb, L) == 0;
}

static int is_space(unsigned char byte)
{
    return byte == ' ';
}

/*
 * parse(text, delimiter) -> rows, each a list of cells; and, if a quote is out of place in the
 * row after those, the number of that cell. Each CR and each LF ends a row, even an empty one.
 */
static int parse(lua_State *L)
{
    static const struct dynload_symbol symbols[] = {FUNCTIONS(SYMBOL){0}};
    const char *problem = dynload_load("libcsv.so.3", "libcsv3", symbols);
    if (problem)
        return luaL_error(L, "%s", problem);
    size_t length = 0;
    const char *text = luaL_checklstring(L, 1, &length);
    const char *delimiter = luaL_checkstring(L, 2);
    struct csv_parser *parser = object_new(L, PARSER, sizeof *parser);
    libcsv.csv_init(parser, CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI);
    lua_toclose(L, -1);
    libcsv.csv_set_delim(parser, (unsigned char)delimiter[0]);
    libcsv.csv_set_space_func(parser, is_space);
    libcsv.csv_set_blk_size(parser, length + 1);
    lua_newtable(L);
    lua_newtable(L);
    bool complete = feed(L, parser, text, length);
    lua_Integer cell = (lua_Integer)lua_rawlen(L, -1) + 1;
    lua_pop(L, 1);
    if (complete)
        return 1;
    lua_pushinteger(L, cell);
    return 2;
}

int binding_csv(lua_State *L)
{
    static const luaL_Reg parser[] = {{"__close", parser_close}, {0}};
    static const luaL_Reg functions[] = {{"parse", parse}, {0}};
    object_class(L, PARSER, parser);
    luaL_newlib(L, functions);
    return 1;
}
