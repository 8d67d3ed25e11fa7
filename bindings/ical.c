/*
 * marquee.core.ical: libical's parser and recurrence rules, loaded on first use. These calls can
 * take long, so only the reader's own process makes them; see calendar/feed/reader.lua.
 */
#include <libical/ical.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "bindings/host/host.h"
#include "engine/base/dynload.h"

/* Debian 13 calls the package libical3t64, which provides libical3. The file has the same name. */
#define SONAME "libical.so.3"
#define PACKAGE "libical3 or libical3t64"
#define OWNER "marquee.ical"

_Static_assert(ICAL_MAJOR_VERSION == 3, "libical 4 has another soname and other structures");

#define FUNCTIONS(X)                                                                               \
    X(icalcomponent_free)                                                                          \
    X(icalcomponent_get_first_property)                                                            \
    X(icalcomponent_get_next_property)                                                             \
    X(icalerror_set_errors_are_fatal)                                                              \
    X(icalparser_parse_string)                                                                     \
    X(icalproperty_get_parameter_as_string)                                                        \
    X(icalproperty_get_property_name)                                                              \
    X(icalproperty_get_value)                                                                      \
    X(icalproperty_get_value_as_string)                                                            \
    X(icalrecur_iterator_free)                                                                     \
    X(icalrecur_iterator_new)                                                                      \
    X(icalrecur_iterator_next)                                                                     \
    X(icalrecurrencetype_from_string)                                                              \
    X(icaltime_from_string)                                                                        \
    X(icalvalue_get_text)                                                                          \
    X(icalvalue_isa)
#define SYMBOL(name) DYNLOAD_SYMBOL(ical, name)

enum {
    ICU_VERSION_MIN = 60,
    ICU_VERSION_MAX = 150,
    NAME_SIZE = 128,
};

static struct {
    FUNCTIONS(DYNLOAD_POINTER)
} ical;
static bool is_loaded;

/* Frees what libical made, also after an error in Lua. */
struct owner {
    icalcomponent *component;
    icalrecur_iterator *iterator;
};

static int owner_close(lua_State *L)
{
    struct owner *self = luaL_checkudata(L, 1, OWNER);
    if (self->component)
        ical.icalcomponent_free(self->component);
    if (self->iterator)
        ical.icalrecur_iterator_free(self->iterator);
    *self = (struct owner){0};
    return 0;
}

static struct owner *owner_new(lua_State *L)
{
    if (!is_loaded)
        luaL_error(L, "libical is not loaded");
    return object_new(L, OWNER, sizeof(struct owner));
}

/* load() -> true; or nil and a message */
static int load(lua_State *L)
{
    static const struct dynload_symbol symbols[] = {FUNCTIONS(SYMBOL){0}};
    const char *problem = is_loaded ? NULL : dynload_load(SONAME, PACKAGE, symbols);
    if (problem)
        return push_failure(L, problem);
    ical.icalerror_set_errors_are_fatal(0);
    is_loaded = true;
    lua_pushboolean(L, true);
    return 1;
}

static void push_property(lua_State *L, icalproperty *property)
{
    const icalvalue *value = ical.icalproperty_get_value(property);
    bool is_text = value && ical.icalvalue_isa(value) == ICAL_TEXT_VALUE;
    lua_newtable(L);
    field_set_string(L, "name", ical.icalproperty_get_property_name(property));
    field_set_string(L, "value",
                     is_text ? ical.icalvalue_get_text(value)
                             : ical.icalproperty_get_value_as_string(property));
    field_set_string(L, "zone", ical.icalproperty_get_parameter_as_string(property, "TZID"));
    field_set_string(L, "range", ical.icalproperty_get_parameter_as_string(property, "RANGE"));
}

/*
 * properties(text) -> { { name, value?, zone?, range? }, ... } of one component. What libical
 * cannot read becomes a property named X-LIC-ERROR.
 */
static int properties(lua_State *L)
{
    const char *text = luaL_checkstring(L, 1);
    struct owner *self = owner_new(L);
    lua_toclose(L, -1);
    self->component = ical.icalparser_parse_string(text);
    lua_newtable(L);
    if (!self->component)
        return 1;
    icalproperty *each = ical.icalcomponent_get_first_property(self->component, ICAL_ANY_PROPERTY);
    for (lua_Integer count = 1; each; count++) {
        push_property(L, each);
        lua_rawseti(L, -2, count);
        each = ical.icalcomponent_get_next_property(self->component, ICAL_ANY_PROPERTY);
    }
    return 1;
}

/* rule:next() -> year, month, day, seconds since midnight; nothing after the last */
static int rule_next(lua_State *L)
{
    const struct owner *self = luaL_checkudata(L, 1, OWNER);
    if (!self->iterator)
        return 0;
    struct icaltimetype time = ical.icalrecur_iterator_next(self->iterator);
    if (time.year == 0)
        return 0;
    lua_pushinteger(L, time.year);
    lua_pushinteger(L, time.month);
    lua_pushinteger(L, time.day);
    lua_pushinteger(L, (time.hour * 60 + time.minute) * 60 + time.second);
    return 4;
}

/* rule("FREQ=...", "20270301T100000") -> rule, to be closed; nil if libical refuses it */
static int rule(lua_State *L)
{
    const char *text = luaL_checkstring(L, 1);
    const char *start = luaL_checkstring(L, 2);
    luaL_argcheck(L, !strstr(text, "RSCALE"), 1, "only the Gregorian calendar is supported");
    struct owner *self = owner_new(L);
    struct icalrecurrencetype parsed = ical.icalrecurrencetype_from_string(text);
    if (parsed.freq != ICAL_NO_RECURRENCE)
        self->iterator = ical.icalrecur_iterator_new(parsed, ical.icaltime_from_string(start));
    if (!self->iterator)
        lua_pushnil(L);
    return 1;
}

typedef int32_t icu_zone_fn(const uint16_t *name, int32_t length, const char *region,
                            uint16_t *zone, int32_t size, int *status);

/* libical brings ICU, whose functions have its version in their names. */
static icu_zone_fn *find_icu_function(void)
{
    static icu_zone_fn *found;
    for (int version = ICU_VERSION_MIN; !found && version <= ICU_VERSION_MAX; version++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "ucal_getTimeZoneIDForWindowsID_%d", version);
        dynload_load(SONAME, PACKAGE, (struct dynload_symbol[]){{name, (void *)&found}, {0}});
    }
    return found;
}

/* windows_zone("W. Europe Standard Time") -> "Europe/Berlin"; nothing if it is unknown */
static int windows_zone(lua_State *L)
{
    size_t length;
    const char *name = luaL_checklstring(L, 1, &length);
    icu_zone_fn *convert = find_icu_function();
    if (!convert || length >= NAME_SIZE)
        return 0;
    uint16_t wide[NAME_SIZE] = {0};
    uint16_t zone[NAME_SIZE];
    for (size_t i = 0; i < length; i++)
        wide[i] = (unsigned char)name[i];
    int status = 0;
    int32_t count = convert(wide, (int32_t)length, NULL, zone, NAME_SIZE, &status);
    if (status > 0 || count <= 0)
        return 0;
    char narrow[NAME_SIZE];
    for (int32_t i = 0; i < count; i++)
        narrow[i] = (char)zone[i];
    lua_pushlstring(L, narrow, (size_t)count);
    return 1;
}

int binding_ical(lua_State *L)
{
    static const luaL_Reg owner[] = {
        {"next", rule_next}, {"__close", owner_close}, {"__gc", owner_close}, {0}};
    static const luaL_Reg functions[] = {{"load", load},
                                         {"properties", properties},
                                         {"rule", rule},
                                         {"windows_zone", windows_zone},
                                         {0}};
    object_class(L, OWNER, owner);
    luaL_newlib(L, functions);
    return 1;
}
