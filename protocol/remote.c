#include "protocol/remote.h"

#include <string.h>

static void toggle(struct model *model, const struct command *command)
{
    struct value value;
    model_peek(model, command, &value);
    const char *state = value_name_of(command->type, value.number);
    bool on = state && (strcmp(state, "on") == 0 || strcmp(state, "warming") == 0);
    if (value_code_of(command->type, on ? "off" : "on", &value.number))
        model_write(model, command, &value);
}

/* At either end of the range the write is refused, and the volume stays. */
static void step_volume(struct model *model, int32_t step)
{
    const struct command *volume = protocol_command(model->protocol, "volume");
    if (volume)
        model_write(model, volume, &(struct value){.number = model_number(model, "volume") + step});
}

void remote_press(struct model *model, const char *key)
{
    const struct command *namesake = protocol_command(model->protocol, key);
    const struct command *input = protocol_command(model->protocol, "input");
    struct value value = {0};
    if (strcmp(key, "volume_up") == 0)
        step_volume(model, 1);
    else if (strcmp(key, "volume_down") == 0)
        step_volume(model, -1);
    else if (input && value_code_of(input->type, key, &value.number))
        model_write(model, input, &value);
    else if (namesake && (namesake->flags & COMMAND_SET))
        toggle(model, namesake);
}

enum model_result remote_write(struct model *model, const struct command *command,
                               const struct value *value)
{
    const char *key = value_name_of(command->type, value->number);
    bool wakes = key && strcmp(key, "power") == 0 && !model->refusing;
    enum model_result result = wakes ? MODEL_OK : model_write(model, command, value);
    if (result == MODEL_OK && key)
        remote_press(model, key);
    return result;
}
