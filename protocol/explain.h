/* The wording that all protocols share when they describe a frame or diagnose a broken one. */
#ifndef PROTOCOL_EXPLAIN_H
#define PROTOCOL_EXPLAIN_H

#include "protocol/command.h"

/*
 * "report volume 20". Where the table has no row, `command` is null and the code is shown instead.
 * `value` is null when the frame carries none.
 */
void explain_command(struct text *out, const char *verb, const struct command *command,
                     uint32_t code, const struct value *value);

/* The same with a request's verb: "get volume", "set volume 20", "invoke key menu". */
void explain_request(struct text *out, bool write, const struct command *command, uint32_t code,
                     const struct value *value);

/* If they differ, writes "the checksum is AC but should be 9D" and returns true. */
bool explain_wrong_byte(struct text *out, const char *what, size_t found, size_t expected);

#endif
