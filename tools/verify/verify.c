/* skerry verify: checks a result, HDF5 or text, against its inputs.
 *
 * This file feeds the result's rows to the verifier of lib/verify, which does the work, and words
 * any counter-example in terms of the user's vertices.
 */
#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "formats/file/input_source.h"
#include "formats/result/result_walk.h"
#include "formats/stream/escape.h"
#include "formats/stream/vertex_text.h"
#include "lib/graph/rules.h"
#include "lib/job/graph.h"
#include "lib/verify/counter_example.h"
#include "tools/cli/commands.h"
#include "tools/cli/session.h"
#include "tools/verify/tsv_read.h"

static const char USAGE[] =
    "usage: skerry verify RESULT INPUT... [OPTIONS]\n"
    "\n"
    "Checks a result, HDF5 or text, independently of the algorithm that made it. The result must\n"
    "have the vertices of the graph, no edge may join two labels, each label must be its smallest\n"
    "vertex, and no label may cover two components. Otherwise verify prints a counter-example and\n"
    "exits with 1. Give the same inputs and input options as for the run.\n"
    "\n";

static const char EXAMPLES[] = "  skerry verify result.h5 edges.txt --memory 256M\n"
                               "  skerry verify labels.tsv reads.fq.gz -k 31 --min-count 2\n";

/* In a sentence, $N is the verdict's word N. The first `shown` words are the counter-example. */
static const struct {
    const char *check;
    size_t shown;
    const char *sentence;
} VIOLATIONS[] = {
    [VIOLATION_NONE] = {NULL, 0, NULL},
    [VIOLATION_OTHER_VERTICES] =
        {"vertices", 0, "it has $0, but the graph has $1; give the options that the run had"},
    [VIOLATION_MISSING_ROW] = {"vertices", 1, "$0 is a vertex of the graph, but has no row"},
    [VIOLATION_EXTRA_ROW] = {"vertices", 1, "$0 has a row, but is not a vertex of the graph"},
    [VIOLATION_REPEATED_ROW] = {"vertices", 1, "$0 has more than one row"},
    [VIOLATION_CROSSING_EDGE] = {"edges", 2,
                                 "an edge joins $0 and $1, but their labels are $2 and $3"},
    [VIOLATION_UNKNOWN_LABEL] = {"labels", 2,
                                 "$0 has the label $1, which is not a vertex of the graph"},
    [VIOLATION_FOREIGN_LABEL] =
        {"labels", 2, "$0 has the label $1, which lies in another component, labelled $2"},
    [VIOLATION_GREATER_LABEL] = {"labels", 2, "$0 has the label $1, but is smaller than that"},
    [VIOLATION_SHARED_LABEL] = {"components", 2,
                                "$0 and $1 have the label $2, but are not connected"},
    [VIOLATION_UNSORTED_ROWS] = {"tables", 2, "the rows are not sorted: $0 comes after $1"},
    [VIOLATION_UNSORTED_SIZES] = {"tables", 2, "/components is not sorted: $0 comes after $1"},
    [VIOLATION_MISSING_SIZE] = {"tables", 1, "/components lacks the label $0"},
    [VIOLATION_EXTRA_SIZE] = {"tables", 1, "/components lists $0, which is not a label"},
    [VIOLATION_WRONG_SIZE] = {"tables", 1, "/components gives the label $0 a size of $1, not $2"},
    [VIOLATION_WRONG_COPY] = {"tables", 0, "/vertex and /label differ from /names at id $0"},
    [VIOLATION_WRONG_ATTRIBUTE] = {"tables", 0, "the attribute $0 is $1, but the rows make it $2"}};

typedef struct {
    ViolationKind violation;
    /* The counter-example's values as text; the first `vertex_count` are vertices.
     * VIOLATION_OTHER_VERTICES has the kinds in the result and in the graph, and
     * VIOLATION_WRONG_ATTRIBUTE has a name, the value given and the true one. */
    char words[COUNTER_EXAMPLE_VALUES][NAME_MAX_BYTES + 1];
    size_t vertex_count;
    uint64_t components, largest; /* if the result is correct */
    bool has_edge_count;          /* only HDF5 says how many edges its graph had */
    uint64_t edge_count;
} Verdict;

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
    bool is_hdf5 = false;
    if (work->comm->rank == 0 && !result->is_own_stdin)
        stored_file_detect(result->path, &is_hdf5, work->budget->error);
    uint64_t is_stored = is_hdf5;
    TRY(comm_reduce(work->comm, &is_stored, 1, MPI_BOR));
    if (is_stored)
        stored_file_open(file, result->path, &RESULT_FILE, work->budget->error);
    return skerry_agree(job);
}

/* Collective. Fails if the result is missing or is not a result, which is worth knowing before the
 * graph is read. */
static skerry_status check_result_opens(skerry_job *job, const InputName *result)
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

static skerry_status add_table(Check *check, const TableSchema *table, uint64_t rows)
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
    } expected[] = {{"vertices", verifier->row_count},
                    {"components", verifier->components},
                    {"largest", verifier->largest}};
    Verdict *verdict = check->verdict;
    for (size_t i = 0;
         i < sizeof expected / sizeof *expected && verdict->violation == VIOLATION_NONE; i++) {
        uint64_t given = 0;
        TRY(stored_file_number(&check->file, expected[i].name, &given));
        verdict->violation =
            given == expected[i].value ? VIOLATION_NONE : VIOLATION_WRONG_ATTRIBUTE;
        snprintf(verdict->words[0], WORD_BYTES, "%s", expected[i].name);
        snprintf(verdict->words[1], WORD_BYTES, "%" PRIu64, given);
        snprintf(verdict->words[2], WORD_BYTES, "%" PRIu64, expected[i].value);
    }
    return SKERRY_OK;
}

/* Where there are names, those are the rows, and the ids must say the same. */
static skerry_status check_stored(Check *check)
{
    Verifier *verifier = &check->verifier;
    const TableSchema *labels = &RESULT_TABLES[RESULT_LABELS];
    const ViolationKind *violation = &verifier->counter_example.kind;
    TRY(add_table(check, verifier->dictionary ? &RESULT_NAMES : labels, verifier->vertices));
    TRY(verifier_check_rows(verifier, true));
    if (*violation == VIOLATION_NONE && verifier->dictionary) {
        TRY(add_table(check, labels, verifier->vertices));
        TRY(verifier_check_copy(verifier));
    }
    if (*violation == VIOLATION_NONE) {
        TRY(add_table(check, &RESULT_TABLES[RESULT_COMPONENTS], verifier->components));
        TRY(verifier_check_sizes(verifier));
    }
    return *violation == VIOLATION_NONE ? check_attributes(check) : SKERRY_OK;
}

/* A table may hold an id that stands for nothing, which is then shown as it is. */
static skerry_status format_vertex(Check *check, uint64_t id, char *word)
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

static skerry_status fill_verdict(Check *check)
{
    Verdict *verdict = check->verdict;
    const CounterExample *counter_example = &check->verifier.counter_example;
    verdict->components = check->verifier.components;
    verdict->largest = check->verifier.largest;
    if (counter_example->kind == VIOLATION_NONE)
        return SKERRY_OK;
    verdict->violation = counter_example->kind;
    verdict->vertex_count = counter_example->vertex_count;
    for (size_t i = 0; i < COUNTER_EXAMPLE_VALUES; i++) {
        if (i < counter_example->vertex_count)
            TRY(format_vertex(check, counter_example->values[i], verdict->words[i]));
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
    check->verdict->violation = VIOLATION_OTHER_VERTICES;
    snprintf(check->verdict->words[0], WORD_BYTES, "%s", given.text);
    snprintf(check->verdict->words[1], WORD_BYTES, "%s", held.text);
    return true;
}

static skerry_status check_rows(Check *check, const InputName *result)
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
    return fill_verdict(check);
}

/* Collective. The job must have an edge store, which this consumes. A wrong result is not a
 * failure, but an unreadable one is. */
static skerry_status check_result(skerry_job *job, const InputName *result, Verdict *verdict)
{
    Check check = {.job = job, .work = job_workspace(job), .verdict = verdict};
    *verdict = (Verdict){.violation = VIOLATION_NONE};
    check_rows(&check, result);
    verifier_free(&check.verifier);
    stored_file_close(&check.file);
    progress_begin(check.work->progress, NULL, 0);
    return skerry_agree(job);
}

static Verdict verdict;

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    options->input.stores_edges = true;
    return options_put_result_first(options, "verify", error);
}

static skerry_status work(Session *session)
{
    Input graph = session->options.input;
    const InputName *result = graph.files++;
    graph.count--;
    TRY(check_result_opens(session->job, result));
    TRY(input_read(session->job, &graph, &session->report));
    TRY(check_result(session->job, result, &verdict));
    session->found_wrong = verdict.violation != VIOLATION_NONE;
    return SKERRY_OK;
}

static void print_violation(const char *name, Vertices vertices)
{
    print_escaped(stderr, "skerry: %s is wrong: ", name);
    for (const char *at = VIOLATIONS[verdict.violation].sentence; *at; at++) {
        if (*at != '$') {
            fputc(*at, stderr);
            continue;
        }
        size_t word = (size_t)(*++at - '0');
        assert(word < COUNTER_EXAMPLE_VALUES);
        bool quoted = vertices.kind == VERTICES_NAMES && word < verdict.vertex_count;
        print_escaped(stderr, quoted ? "\"%s\"" : "%s", verdict.words[word]);
    }
    fputc('\n', stderr);
}

static void print_json_verdict(void)
{
    json_put_key("correct");
    fputs(verdict.violation == VIOLATION_NONE ? "true" : "false", stdout);
    if (verdict.violation == VIOLATION_NONE)
        return;
    json_put_text("failed_check", VIOLATIONS[verdict.violation].check);
    json_put_key("counter_example");
    putchar('[');
    for (size_t i = 0; i < VIOLATIONS[verdict.violation].shown; i++) {
        fputs(i > 0 ? ", " : "", stdout);
        json_print_text(verdict.words[i]);
    }
    putchar(']');
}

static void print(const Session *session, const Summary *summary)
{
    const char *name = session->options.input.files[0].name;
    bool json = session->options.json;
    if (verdict.has_edge_count && verdict.edge_count != summary->job.edges)
        print_escaped(stderr,
                      "skerry: %s: made from %" PRIu64 " edges; these inputs have %" PRIu64 "\n",
                      name, verdict.edge_count, summary->job.edges);
    if (verdict.violation != VIOLATION_NONE)
        print_violation(name, summary->vertices);

    if (json)
        print_json_verdict();
    else if (verdict.violation == VIOLATION_NONE)
        puts("result       correct");
    else
        printf("result       wrong (%s)\n", VIOLATIONS[verdict.violation].check);
    summary_print_graph(summary->vertices, summary->job.vertices, summary->job.edges, json);
    if (verdict.violation == VIOLATION_NONE)
        summary_print_components(verdict.components, verdict.largest, json);
    summary_print_reading(&session->report.record, json);
    summary_print_cost(summary, json);
}

int command_verify(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, NULL, prepare, work, print}, argc, argv);
}
