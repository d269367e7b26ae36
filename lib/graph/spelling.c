#include "graph/spelling.h"

#include "graph/tickets.h"

skerry_status spelling_open(Spelling *spelling, Workspace *work)
{
    *spelling = (Spelling){.work = work, .next_slot = ticket_first(work->comm, work->comm->rank)};
    return backlog_open(&spelling->requests, work, 1);
}

static skerry_status add_chains(Spelling *spelling, const Pair *pairs, size_t count, size_t ends)
{
    for (size_t i = 0; i < count; i++, spelling->next_slot += 2) {
        Pair requests[] = {{pairs[i].key, spelling->next_slot + STEP_START},
                           {pairs[i].value, spelling->next_slot + STEP_NEXT}};
        TRY(backlog_add(&spelling->requests, requests, ends));
    }
    return SKERRY_OK;
}

skerry_status spelling_add_edges(void *spelling, const Pair *edges, size_t count)
{
    return add_chains(spelling, edges, count, 2);
}

skerry_status spelling_add_vertices(void *spelling, const Pair *vertices, size_t count)
{
    return add_chains(spelling, vertices, count, 1);
}

skerry_status spelling_look_up(Spelling *spelling, Dictionary *dictionary)
{
    Workspace *work = spelling->work;
    uint64_t *starts = NULL;
    TRY_ALLOC(work->budget, starts, (size_t)work->comm->size + 1);
    ticket_starts(work->comm, starts);
    progress_begin(work->progress, "naming", spelling->requests.spool.count);
    skerry_status status =
        dictionary_look_up(dictionary, work, &spelling->requests, starts, &spelling->answers);
    budget_free(work->budget, starts);
    progress_expect(work->progress, spelling->answers.count);
    return status;
}

skerry_status spelling_next(Spelling *spelling, SpeltKey *next)
{
    const Entry *entry = NULL;
    TRY(runs_next(&spelling->answers, &entry));
    *next = entry ? spelt_answer(entry) : (SpeltKey){0};
    return SKERRY_OK;
}

void spelling_free(Spelling *spelling)
{
    runs_free(&spelling->answers);
    backlog_free(&spelling->requests);
}
