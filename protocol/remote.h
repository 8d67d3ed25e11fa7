/* What the keys of a remote control do to a simulated display. */
#ifndef PROTOCOL_REMOTE_H
#define PROTOCOL_REMOTE_H

#include "protocol/model.h"

/*
 * By the key's name: `power`, `mute`, `freeze` and `blank` toggle, `volume_up` and `volume_down`
 * step, and an input's name selects it. The others move about menus, which a model does not have.
 */
void remote_press(struct model *model, const char *key);

/* model_write for the `key` action, with the key's effect. Standby takes only the power key. */
enum model_result remote_write(struct model *model, const struct command *command,
                               const struct value *value);

#endif
