/* The terminal's modes, which are put back however the program ends or is suspended. */
#ifndef ENGINE_EDITOR_TERMINAL_H
#define ENGINE_EDITOR_TERMINAL_H

#include <stdbool.h>

/* Notes the modes as they are, and has pasted text marked. False if there is no terminal. */
bool terminal_borrow(void);
void terminal_return(void);

#endif
