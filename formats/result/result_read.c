/* Passes the tables of a result to visitors. */
#include "formats/result/result_share.h"

typedef struct {
    ResultVisitor rows;
    ResultTextVisitor text;
    void *state;
} Visitor;

static skerry_status visit_share(ResultWalk *walk, ResultShare share, Visitor visit)
{
    uint64_t end = scale_u64(walk->length, share.index + 1, share.count);
    TRY(result_walk_jump(walk, scale_u64(walk->length, share.index, share.count)));
    while (walk->position < end && visit.rows) {
        ResultRows rows;
        TRY(result_walk_rows(walk, end, &rows));
        TRY(visit.rows(visit.state, rows.first, rows.second, rows.count));
    }
    while (walk->position < end && visit.text) {
        Text lines;
        TRY(result_walk_lines(walk, end, &lines));
        TRY(visit.text(visit.state, lines.at, text_length(lines)));
    }
    return SKERRY_OK;
}

static skerry_status read_table(const StoredFile *file, const ResultTable *table, ResultShare share,
                                Visitor visit)
{
    ResultWalk walk;
    skerry_status status = result_walk_open(&walk, file, table, share.budget);
    if (status == SKERRY_OK)
        status = visit_share(&walk, share, visit);
    result_walk_close(&walk);
    return status;
}

skerry_status result_read_share(const StoredFile *file, const ResultTable *table, ResultShare share,
                                ResultVisitor visit, void *state)
{
    return read_table(file, table, share, (Visitor){.rows = visit, .state = state});
}

skerry_status result_read_names_share(const StoredFile *file, ResultShare share,
                                      ResultTextVisitor visit, void *state)
{
    return read_table(file, &RESULT_NAMES, share, (Visitor){.text = visit, .state = state});
}

skerry_status result_read(const StoredFile *file, const ResultTable *table, ResultVisitor visit,
                          void *state)
{
    Budget budget = {.error = file->error, .limit_bytes = SKERRY_CALLER_BYTES};
    return result_read_share(file, table, (ResultShare){&budget, 0, 1}, visit, state);
}

skerry_status result_read_names(const StoredFile *file, ResultTextVisitor visit, void *state)
{
    Budget budget = {.error = file->error, .limit_bytes = SKERRY_CALLER_BYTES};
    return result_read_names_share(file, (ResultShare){&budget, 0, 1}, visit, state);
}
