#include "protocol/protocol.h"

#include <string.h>

const struct protocol *protocol_find(const char *name)
{
    for (const struct protocol *const *entry = protocols; *entry; entry++) {
        const char *alias = (*entry)->alias;
        if (strcmp((*entry)->name, name) == 0 || (alias && strcmp(alias, name) == 0))
            return *entry;
    }
    return NULL;
}

const struct command *protocol_command(const struct protocol *protocol, const char *name)
{
    for (size_t i = 0; i < protocol->command_count; i++) {
        if (strcmp(protocol->commands[i].name, name) == 0)
            return &protocol->commands[i];
    }
    return NULL;
}

const struct command *protocol_command_by_code(const struct protocol *protocol, uint32_t code,
                                               bool write)
{
    unsigned access = write ? COMMAND_SET | COMMAND_ACTION : COMMAND_GET;
    for (size_t i = 0; i < protocol->command_count; i++) {
        const struct command *command = &protocol->commands[i];
        if ((command->flags & access) && (write ? command->set_code : command->get_code) == code)
            return command;
    }
    return NULL;
}

void protocol_default_options(const struct protocol *protocol,
                              int32_t options[PROTOCOL_OPTIONS_MAX])
{
    for (size_t i = 0; i < PROTOCOL_OPTIONS_MAX; i++)
        options[i] = i < protocol->option_count ? protocol->options[i].fallback : 0;
}

unsigned protocol_steps(const struct protocol *protocol, struct exchange *exchange)
{
    exchange->is_for_caller = true;
    return protocol->steps ? protocol->steps(exchange) : 1;
}
