#include "protocol/exchange.h"

#include <stdarg.h>
#include <stdio.h>

enum verdict exchange_fail(struct exchange *exchange, enum verdict verdict, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(exchange->reason, sizeof exchange->reason, format, arguments);
    va_end(arguments);
    return verdict;
}

bool exchange_is_repeatable(const struct exchange *exchange)
{
    const struct command *command = exchange->command;
    return !exchange->write || !(command->flags & COMMAND_ACTION) || command->result;
}
