/* Protocols' commands and values, between C and Lua. Names and checks are the Lua side's. */
#ifndef BINDINGS_HOST_VALUES_H
#define BINDINGS_HOST_VALUES_H

#include "bindings/host/host.h"
#include "protocol/protocol.h"

/* By name. */
const struct protocol *protocol_check(lua_State *L, int index);
/* By its place in the table, from 1. */
const struct command *command_check(lua_State *L, int index, const struct protocol *protocol);
/* From a list of codes, or nil; the rest get their defaults. */
void options_check(lua_State *L, int index, const struct protocol *protocol,
                   int32_t options[PROTOCOL_OPTIONS_MAX]);

/* A value is a code, a string, or a list of codes. A null type stands for no value. */
void value_check(lua_State *L, int index, const struct value_type *type, struct value *out);
void value_push(lua_State *L, const struct value_type *type, const struct value *value);

/* Pushes what a frame says. */
void meaning_push(lua_State *L, const struct protocol *protocol, const struct frame *frame,
                  enum direction direction, const int32_t *options);

#endif
