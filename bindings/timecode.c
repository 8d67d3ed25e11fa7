/*
 * marquee.core.timecode: the decoders. A frame is { hours, minutes, seconds, frames, code, age,
 * is_location }, where `code` is the rate's; a damaged one is false.
 */
#include "bindings/host/host.h"
#include "engine/timecode/ltc.h"

#define DECODER "marquee.timecode_decoder"

struct decoder {
    bool is_ltc;
    struct mtc_reader mtc;
    struct ltc_reader ltc;
};

static void push_frame(lua_State *L, enum timecode_result result, const struct timecode *time)
{
    if (result != TIMECODE_FRAME) {
        lua_pushboolean(L, false);
        return;
    }
    lua_createtable(L, 0, 8);
    field_set_integer(L, "hours", time->hours);
    field_set_integer(L, "minutes", time->minutes);
    field_set_integer(L, "seconds", time->seconds);
    field_set_integer(L, "frames", time->frames);
    field_set_integer(L, "code", time->rate);
    field_set_boolean(L, "is_location", time->is_location);
    field_set_number(L, "age", time->age_s);
}

/* read_artnet(datagram) -> a frame, or nothing for other traffic */
static int read_artnet(lua_State *L)
{
    size_t length = 0;
    const uint8_t *bytes = (const uint8_t *)luaL_checklstring(L, 1, &length);
    struct timecode time;
    enum timecode_result result = artnet_timecode_read(bytes, length, &time);
    if (result == TIMECODE_NONE)
        return 0;
    push_frame(L, result, &time);
    return 1;
}

/* write_artnet(hours, minutes, seconds, frames, code) -> datagram */
static int write_artnet(lua_State *L)
{
    unsigned fields[5];
    for (int i = 0; i < 5; i++)
        fields[i] = (unsigned)luaL_checkinteger(L, i + 1);
    struct timecode time = {fields[0], fields[1], fields[2], fields[3],
                            (enum timecode_rate)fields[4]};
    uint8_t bytes[ARTNET_TIMECODE_SIZE];
    artnet_timecode_write(&time, bytes);
    lua_pushlstring(L, (const char *)bytes, sizeof bytes);
    return 1;
}

/* mtc() -> decoder */
static int new_mtc(lua_State *L)
{
    object_new(L, DECODER, sizeof(struct decoder));
    return 1;
}

/* ltc(channel from 1, sample_rate) -> decoder, or nil and a problem */
static int new_ltc(lua_State *L)
{
    lua_Integer channel = luaL_checkinteger(L, 1), rate = luaL_checkinteger(L, 2);
    luaL_argcheck(L, channel >= 1 && channel <= UINT16_MAX, 1, "no such channel");
    luaL_argcheck(L, rate >= AUDIO_RATE_MIN && rate <= AUDIO_RATE_MAX, 2, "no such rate");
    struct decoder *decoder = object_new(L, DECODER, sizeof *decoder);
    decoder->is_ltc = true;
    const char *problem = ltc_open(&decoder->ltc, (unsigned)channel - 1, (unsigned)rate);
    return problem ? push_failure(L, problem) : 1;
}

/*
 * decoder:read(bytes) -> frames, and the seconds of audio so far; or nil and a problem. For LTC, a
 * frame also has `start`, in seconds of audio.
 */
static int read_bytes(lua_State *L)
{
    struct decoder *decoder = luaL_checkudata(L, 1, DECODER);
    size_t length = 0;
    const uint8_t *bytes = (const uint8_t *)luaL_checklstring(L, 2, &length);
    lua_Integer count = 0;
    lua_newtable(L);
    for (size_t i = 0; i < length; i++) {
        struct timecode time;
        enum timecode_result result = decoder->is_ltc ? ltc_read(&decoder->ltc, bytes[i], &time)
                                                      : mtc_read(&decoder->mtc, bytes[i], &time);
        if (result == TIMECODE_NONE)
            continue;
        push_frame(L, result, &time);
        if (decoder->is_ltc && result == TIMECODE_FRAME)
            field_set_number(L, "start", ltc_seconds(&decoder->ltc) - time.age_s);
        lua_rawseti(L, -2, ++count);
    }
    if (decoder->ltc.audio.problem)
        return push_failure(L, decoder->ltc.audio.problem);
    lua_pushnumber(L, decoder->is_ltc ? ltc_seconds(&decoder->ltc) : 0);
    return 2;
}

static int close_decoder(lua_State *L)
{
    ltc_close(&((struct decoder *)luaL_checkudata(L, 1, DECODER))->ltc);
    return 0;
}

int binding_timecode(lua_State *L)
{
    static const luaL_Reg decoder[] = {{"read", read_bytes}, {"__gc", close_decoder}, {0}};
    static const luaL_Reg functions[] = {{"read_artnet", read_artnet},
                                         {"write_artnet", write_artnet},
                                         {"mtc", new_mtc},
                                         {"ltc", new_ltc},
                                         {0}};
    object_class(L, DECODER, decoder);
    luaL_newlib(L, functions);
    return 1;
}
