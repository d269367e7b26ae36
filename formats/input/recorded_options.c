#include "formats/input/recorded_options.h"

#include <math.h>
#include <stdlib.h>

#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"

/* What the inputs are. A stored graph has met its bounds already, unless the run had others. */
enum { HAS_PARSED = 1, HAS_STORED = 2, HAS_OTHER_BOUNDS = 4, HAS_OTHER_COUNTS = 8 };

static skerry_status compare_stored(const StoredFile *stored, const StoredFile *result,
                                    const char *bounds, uint64_t *found)
{
    if (stored->kind == &RESULT_FILE)
        return error_set(stored->error, SKERRY_ERROR_INPUT,
                         "%s: a result keeps no edges; give the inputs that it was made from",
                         stored->path);
    char own_bounds[BOUNDS_BYTES];
    stored_file_text(stored, "bounds", own_bounds, sizeof own_bounds);
    KmerSettings own = stored->kmer_settings;
    KmerSettings run = result->kmer_settings;
    *found |= HAS_STORED | (strcmp(own_bounds, bounds) != 0 ? HAS_OTHER_BOUNDS : 0);
    *found |=
        own.min_count != run.min_count || own.max_count != run.max_count ? HAS_OTHER_COUNTS : 0;
    return SKERRY_OK;
}

static skerry_status look_at(const InputName *name, const StoredFile *result, const char *bounds,
                             uint64_t *found)
{
    bool is_stored = false;
    if (!name->is_own_stdin)
        TRY(stored_file_detect(name->path, &is_stored, result->error));
    if (!is_stored) {
        *found |= HAS_PARSED;
        return SKERRY_OK;
    }
    StoredFile stored;
    skerry_status status = stored_file_open(&stored, name->path, NULL, result->error);
    if (status == SKERRY_OK)
        status = compare_stored(&stored, result, bounds, found);
    stored_file_close(&stored);
    return status;
}

/* The value of a flag runs up to the next flag, since the name of a column may hold blanks. */
static bool take_flag(const char **rest, const char *flag, Text *value)
{
    *rest += **rest == ' ';
    if (strncmp(*rest, flag, strlen(flag)) != 0)
        return false;
    const char *start = *rest + strlen(flag);
    const char *next = strstr(start, " --");
    *rest = next ? next : start + strlen(start);
    *value = (Text){start, *rest};
    return true;
}

/* Reads the flags that input_bounds.c has recorded. */
static void take_bounds(TableOptions *options, const char *rest)
{
    while (options->bound_count < MAX_BOUNDS) {
        Bound bound = {.least = -INFINITY, .most = INFINITY};
        Text number;
        take_flag(&rest, "--weight-column ", &bound.column);
        if (take_flag(&rest, "--min-weight ", &number))
            bound.least = strtod(number.at, NULL);
        if (take_flag(&rest, "--max-weight ", &number))
            bound.most = strtod(number.at, NULL);
        if (isinf(bound.least) && isinf(bound.most))
            return;
        options->bounds[options->bound_count++] = bound;
    }
}

static void take_kmer_options(ReadOptions *options, const StoredFile *result, uint64_t found)
{
    KmerSettings run = result->kmer_settings;
    if (found & (HAS_PARSED | HAS_OTHER_COUNTS)) {
        options->min_count = options->min_count ? options->min_count : run.min_count;
        options->max_count = options->max_count ? options->max_count : run.max_count;
    }
    if (!(found & HAS_PARSED))
        return;
    options->k = options->k ? options->k : result->vertices.k;
    options->both_strands |= !result->vertices.canonical;
    if (run.overlaps && options->links == LINKS_DEFAULT)
        options->links = LINKS_OVERLAP;
    if (run.mates && !options->link_mates && !(found & HAS_STORED)) {
        options->link_mates = true;
        options->interleaved = run.pairing == PAIRING_INTERLEAVED;
    }
}

skerry_status input_take_recorded_options(Input *input, Comm *comm, const StoredFile *result,
                                          ReadingRecord *record)
{
    ReadOptions *options = &input->options;
    uint64_t found = 0;
    bool has_mask = false;
    TRY(stored_file_reading(result, record));
    for (size_t i = 0; i < input->count; i++) {
        has_mask |= input->files[i].masks;
        if (!input->files[i].lists_vertices && i % (size_t)comm->size == (size_t)comm->rank)
            TRY(look_at(&input->files[i], result, record->bounds, &found));
    }
    TRY(comm_reduce(comm, &found, 1, MPI_BOR));

    if (options->table.bound_count == 0 && found & (HAS_PARSED | HAS_OTHER_BOUNDS))
        take_bounds(&options->table, record->bounds);
    /* Tables of integers gave names, whether for a sign, for --ids or for another input. */
    options->table.signed_ids |=
        result->vertices.kind == VERTICES_NAMES && options->table.ids == IDS_AUTO;
    if (result->vertices.kind != VERTICES_KMERS)
        return SKERRY_OK;
    take_kmer_options(options, result, found);
    if (result->kmer_settings.masked && !has_mask && !(found & HAS_STORED))
        return error_set(result->error, SKERRY_ERROR_INPUT,
                         "%s: it was made with --mask; give that again", result->path);
    return SKERRY_OK;
}

skerry_status input_match_result(skerry_job *job, const StoredFile *result)
{
    VerticesTitle wanted = vertices_title(result->vertices);
    VerticesTitle given = vertices_title(job_vertices(job));
    if (strcmp(wanted.text, given.text) != 0)
        return skerry_fail(job, SKERRY_ERROR_INPUT,
                           "%s: it has %s, but the inputs have %s" RUN_INPUTS_ADVICE, result->path,
                           wanted.text, given.text);
    job_edge_store(job)->known_vertices = result->vertex_count;
    Workspace *work = job_workspace(job);
    uint64_t pages =
        result->edge_count / (uint64_t)work->comm->size / store_page_pairs(work->store);
    if (pages > work->store->cache_limit)
        work->store->cache_limit = 0;
    return SKERRY_OK;
}
