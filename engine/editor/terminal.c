#include "engine/editor/terminal.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#define MARK_PASTES "\033[?2004h"
#define PLAIN_PASTES "\033[?2004l"

/* These would leave the terminal without running any of the program's own clean-up. */
static const int abrupt[] = {SIGTSTP, SIGQUIT, SIGABRT};

enum {
    ABRUPT_COUNT = sizeof abrupt / sizeof abrupt[0]
};

static struct termios original;
static struct sigaction previous[ABRUPT_COUNT];

static void apply(const struct termios *modes, const char *sequence)
{
    tcsetattr(STDIN_FILENO, TCSANOW, modes);
    while (write(STDOUT_FILENO, sequence, strlen(sequence)) < 0 && errno == EINTR)
        continue;
}

static void abrupt_handler(int number)
{
    int saved_errno = errno;
    struct termios editing = original;
    struct sigaction ours;
    tcgetattr(STDIN_FILENO, &editing);
    apply(&original, PLAIN_PASTES);
    sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, &ours);
    raise(number);
    /* Only a suspended program gets here, when it is continued. A resize has the line redrawn. */
    sigaction(number, &ours, NULL);
    apply(&editing, MARK_PASTES);
    raise(SIGWINCH);
    errno = saved_errno;
}

bool terminal_borrow(void)
{
    if (tcgetattr(STDIN_FILENO, &original) != 0)
        return false;
    struct sigaction action = {.sa_handler = abrupt_handler, .sa_flags = SA_NODEFER | SA_RESTART};
    for (size_t i = 0; i < ABRUPT_COUNT; i++)
        sigaction(abrupt[i], &action, &previous[i]);
    fputs(MARK_PASTES, stdout);
    return true;
}

void terminal_return(void)
{
    for (size_t i = 0; i < ABRUPT_COUNT; i++)
        sigaction(abrupt[i], &previous[i], NULL);
    tcsetattr(STDIN_FILENO, TCSANOW, &original);
    fputs(PLAIN_PASTES, stdout);
    fflush(stdout);
}
