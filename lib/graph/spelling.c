#include "lib/graph/spelling.h"

skerry_status spelling_open(Spelling *spelling, Workspace *work)
{
    *spelling = (Spelling){.work = work, .slots = tickets_open(work->comm)};
    return backlog_open(&spelling->requests, work, 1);
}

static skerry_status add_chains(Spelling *spelling, const Pair *pairs, size_t count, size_t ends)
{
    for (size_t i = 0; i < count; i++, spelling->slots.next += 2) {
        Pair requests[] = {{pairs[i].key, spelling->slots.next + STEP_START},
                           {pairs[i].value, spelling->slots.next + STEP_NEXT}};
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
    progress_begin(work->progress, "naming", spelling->requests.spool.count + 1);
    if (spelling->looked_up)
        return runs_seal(&spelling->answers);
    uint64_t *starts = NULL;
    TRY_ALLOC(work->budget, starts, (size_t)work->comm->size);
    skerry_status status = tickets_starts(spelling->slots, work->comm, starts);
    if (status == SKERRY_OK)
        status =
            dictionary_look_up(dictionary, work, &spelling->requests, starts, &spelling->answers);
    budget_free(work->budget, starts);
    spelling->looked_up = true;
    progress_expect(work->progress, spelling->answers.count + 1);
    return status;
}

skerry_status spelling_keep(Archive *archive, Spelling *spelling)
{
    spelling->looked_up = archive_common_word(archive, spelling->looked_up);
    tickets_keep(archive, &spelling->slots);
    TRY(backlog_keep(archive, &spelling->requests, spelling->work, 1));
    return runs_keep(archive, &spelling->answers, spelling->work);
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
