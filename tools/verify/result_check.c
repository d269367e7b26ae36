#include "tools/verify/result_check.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/result/result_share.h"
#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"
#include "tools/verify/tsv_read.h"

enum { WORD_BYTES = NAME_MAX_BYTES + 1 };

typedef struct {
    skerry_job *job;
    Workspace *work;
    Verdict *verdict;
    Verifier verifier;
    StoredFile file;
    RowParser parser;
    Error bad_line;
    uint64_t rows_read, rows_expected;
} Check;

/* Collective. Opens the result if it is HDF5. Call stored_file_close whatever this returns. */
static skerry_status open_stored(skerry_job *job, const InputName *result, StoredFile *file)
{
    Workspace *work = job_workspace(job);
    uint64_t is_stored =
        work->comm->rank == 0 && !result->is_own_stdin && stored_file_is_hdf5(result->path);
    TRY(comm_reduce(work->comm, &is_stored, 1, MPI_BOR));
    if (is_stored)
        stored_file_open(file, result->path, &RESULT_FILE, work->budget->error);
    return skerry_agree(job);
}

skerry_status result_look_at(skerry_job *job, const InputName *result)
{
    uint64_t size = 0;
    if (job_workspace(job)->comm->rank == 0)
        input_measure(job, result, &size);
    StoredFile file = {0};
    skerry_status status = open_stored(job, result, &file);
    stored_file_close(&file);
    return status;
}

static skerry_status report(Check *check, uint64_t rows)
{
    check->rows_read += rows;
    return skerry_report(check->job, PHASE_READING,
                         (double)check->rows_read / (double)(check->rows_expected + 1));
}

static skerry_status add_rows(void *state, const uint64_t *keys, const uint64_t *values,
                              size_t rows)
{
    Check *check = state;
    for (size_t i = 0; i < rows; i++)
        TRY(batch_add(&check->parser.rows, keys[i], values[i]));
    return report(check, rows);
}

static skerry_status add_lines(void *state, const char *lines, size_t bytes)
{
    Check *check = state;
    skerry_status status = SKERRY_OK;
    uint64_t rows = 0;
    for (Text rest = {lines, lines + bytes}; status == SKERRY_OK && !text_is_empty(rest); rows++)
        status = row_parser_take(&check->parser, text_take_until(&rest, '\n'));
    if (check->bad_line.status != SKERRY_OK)
        return skerry_fail(check->job, status, "%s: in /names, %s", check->file.path,
                           check->bad_line.message);
    return status == SKERRY_OK ? report(check, rows) : status;
}

static skerry_status add_table(Check *check, const ResultTable *table, uint64_t rows)
{
    const Comm *comm = check->work->comm;
    ResultShare share = {check->work->budget, (uint64_t)comm->rank, (uint64_t)comm->size};
    check->rows_read = 0;
    check->rows_expected = rows / share.count;
    TRY(skerry_agree(check->job));
    TRY(table == &RESULT_NAMES ? result_read_names_share(&check->file, share, add_lines, check)
                               : result_read_share(&check->file, table, share, add_rows, check));
    TRY(row_parser_flush(&check->parser));
    return skerry_agree(check->job);
}

static skerry_status check_attributes(Check *check)
{
    const Verifier *verifier = &check->verifier;
    const struct {
        const char *name;
        uint64_t value;
    } truths[] = {{"vertices", verifier->row_count},
                  {"components", verifier->components},
                  {"largest", verifier->largest}};
    Verdict *verdict = check->verdict;
    for (size_t i = 0;
         i < sizeof truths / sizeof *truths && verdict->counter_example == VIOLATION_NONE; i++) {
        uint64_t given = 0;
        TRY(stored_file_number(&check->file, truths[i].name, &given));
        verdict->counter_example =
            given == truths[i].value ? VIOLATION_NONE : VIOLATION_WRONG_ATTRIBUTE;
        snprintf(verdict->words[0], WORD_BYTES, "%s", truths[i].name);
        snprintf(verdict->words[1], WORD_BYTES, "%" PRIu64, given);
        snprintf(verdict->words[2], WORD_BYTES, "%" PRIu64, truths[i].value);
    }
    return SKERRY_OK;
}

/* Where there are names, those are the rows, and the ids must say the same. */
static skerry_status check_stored(Check *check)
{
    Verifier *verifier = &check->verifier;
    const ResultTable *labels = &RESULT_TABLES[RESULT_LABELS];
    const ViolationKind *counter_example = &verifier->counter_example.kind;
    TRY(add_table(check, verifier->dictionary ? &RESULT_NAMES : labels, verifier->vertices));
    TRY(verifier_check_rows(verifier, true));
    if (*counter_example == VIOLATION_NONE && verifier->dictionary) {
        TRY(add_table(check, labels, verifier->vertices));
        TRY(verifier_check_copy(verifier));
    }
    if (*counter_example == VIOLATION_NONE) {
        TRY(add_table(check, &RESULT_TABLES[RESULT_COMPONENTS], verifier->components));
        TRY(verifier_check_sizes(verifier));
    }
    return *counter_example == VIOLATION_NONE ? check_attributes(check) : SKERRY_OK;
}

/* A table may hold an id that stands for nothing, which is then shown as it is. */
static skerry_status spell_vertex(Check *check, uint64_t id, char *word)
{
    Vertices vertices = job_vertices(check->job);
    snprintf(word, WORD_BYTES, "id %" PRIu64, id);
    if (!check->verifier.dictionary) {
        if (vertices.kind != VERTICES_KMERS || bit_length(id) <= 2 * vertices.k)
            *vertex_print_id(word, vertices, id) = '\0';
        return SKERRY_OK;
    }
    uint64_t key[NAME_MAX_BYTES / sizeof(uint64_t)] = {0};
    uint64_t length = 0;
    TRY(verifier_look_up_key(&check->verifier, id, key, &length));
    if (length > 0)
        *vertex_print_key(word, vertices, (const unsigned char *)key, length) = '\0';
    return SKERRY_OK;
}

static skerry_status give_verdict(Check *check)
{
    Verdict *verdict = check->verdict;
    const CounterExample *counter_example = &check->verifier.counter_example;
    verdict->components = check->verifier.components;
    verdict->largest = check->verifier.largest;
    if (counter_example->kind == VIOLATION_NONE)
        return SKERRY_OK;
    verdict->counter_example = counter_example->kind;
    verdict->vertex_count = counter_example->vertex_count;
    for (size_t i = 0; i < COUNTER_EXAMPLE_VALUES; i++) {
        if (i < counter_example->vertex_count)
            TRY(spell_vertex(check, counter_example->values[i], verdict->words[i]));
        else
            snprintf(verdict->words[i], WORD_BYTES, "%" PRIu64, counter_example->values[i]);
    }
    return SKERRY_OK;
}

static bool has_other_vertices(Check *check)
{
    VerticesTitle given = vertices_title(check->file.vertices);
    VerticesTitle held = vertices_title(job_vertices(check->job));
    if (strcmp(given.text, held.text) == 0)
        return false;
    check->verdict->counter_example = VIOLATION_OTHER_VERTICES;
    snprintf(check->verdict->words[0], WORD_BYTES, "%s", given.text);
    snprintf(check->verdict->words[1], WORD_BYTES, "%s", held.text);
    return true;
}

static skerry_status check_result(Check *check, const InputName *result)
{
    skerry_job *job = check->job;
    const skerry_summary *summary = skerry_get_summary(job);
    TRY(open_stored(job, result, &check->file));
    bool is_stored = check->file.kind;
    if (is_stored && has_other_vertices(check))
        return SKERRY_OK;
    check->verdict->has_edge_count = is_stored;
    check->verdict->edge_count = check->file.edge_count;

    TRY(verifier_open(&check->verifier, check->work, job_edge_store(job), job_dictionary(job),
                      summary->vertices, summary->edges));
    if (is_stored) {
        check->parser = row_parser_make(job_vertices(job), &check->verifier, &check->bad_line);
        TRY(check_stored(check));
    } else {
        TRY(tsv_read(job, result, &check->verifier));
        TRY(verifier_check_rows(&check->verifier, false));
    }
    return give_verdict(check);
}

skerry_status result_check(skerry_job *job, const InputName *result, Verdict *verdict)
{
    Check check = {.job = job, .work = job_workspace(job), .verdict = verdict};
    *verdict = (Verdict){.counter_example = VIOLATION_NONE};
    check_result(&check, result);
    verifier_free(&check.verifier);
    stored_file_close(&check.file);
    progress_begin(check.work->progress, NULL, 0);
    return skerry_agree(job);
}
