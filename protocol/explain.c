#include "protocol/explain.h"

void explain_command(struct text *out, const char *verb, const struct command *command,
                     uint32_t code, const struct value *value)
{
    if (!command) {
        text_add(out, "%s unknown command %02X", verb, code);
        return;
    }
    text_add(out, "%s %s", verb, command->name);
    if (value && command->type) {
        text_add(out, " ");
        value_describe(command->type, value, out);
    }
}

void explain_request(struct text *out, bool write, const struct command *command, uint32_t code,
                     const struct value *value)
{
    if (!write)
        explain_command(out, "get", command, code, NULL);
    else if (command && (command->flags & COMMAND_ACTION))
        explain_command(out, "invoke", command, code, value);
    else
        explain_command(out, "set", command, code, value);
}

bool explain_wrong_byte(struct text *out, const char *what, size_t found, size_t expected)
{
    if (found != expected)
        text_add(out, "%s is %02zX but should be %02zX", what, found, expected);
    return found != expected;
}
