/*
 * The replies that a display may still send. It answers in order, if at all, so a frame settles the
 * oldest debt that it could be the answer to, and shows that all before that one were lost. Where
 * the truth cannot be known, this errs towards more being owed.
 */
#include <stdlib.h>

#include "engine/line/line.h"
#include "engine/memory.h"

struct debt {
    STAILQ_ENTRY(debt) entry;
    unsigned kinds;
    uint64_t question; /* the same for each attempt at one step */
    int64_t until_ns;
};

static void drop_oldest(struct station *station)
{
    struct debt *debt = STAILQ_FIRST(&station->debts);
    STAILQ_REMOVE_HEAD(&station->debts, entry);
    free(debt);
}

static void expire(struct station *station)
{
    int64_t now_ns = line_now(station->line);
    while (!STAILQ_EMPTY(&station->debts) && STAILQ_FIRST(&station->debts)->until_ns <= now_ns)
        drop_oldest(station);
}

void debt_add(struct station *station, unsigned kinds, bool again, int64_t until_ns)
{
    struct debt *debt = memory_new(sizeof *debt);
    station->question += !again;
    *debt = (struct debt){.kinds = kinds, .question = station->question, .until_ns = until_ns};
    expire(station);
    STAILQ_INSERT_TAIL(&station->debts, debt, entry);
}

bool debt_settle(struct station *station, unsigned kinds, bool only_old)
{
    expire(station);
    const struct debt *debt = STAILQ_FIRST(&station->debts);
    size_t count = 1;
    for (; debt && !(debt->kinds & kinds); debt = STAILQ_NEXT(debt, entry))
        count++;
    if (!debt)
        return false;
    bool is_old = debt->question != station->question;
    if (only_old && !is_old)
        return false;
    while (count-- > 0)
        drop_oldest(station);
    return is_old;
}

int64_t debt_lasts_until(struct station *station, unsigned kinds)
{
    int64_t until_ns = 0;
    const struct debt *debt = NULL;
    expire(station);
    STAILQ_FOREACH(debt, &station->debts, entry)
    {
        if ((debt->kinds & kinds) && debt->until_ns > until_ns)
            until_ns = debt->until_ns;
    }
    return until_ns;
}

void debt_forget_all(struct station *station)
{
    while (!STAILQ_EMPTY(&station->debts))
        drop_oldest(station);
}
