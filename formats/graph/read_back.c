#include "formats/graph/read_back.h"

#include "formats/parse/parser.h"
#include "lib/job/graph.h"

typedef enum { READS_RIGHT, RIGHT_IF_INTEGERS, READS_WRONG } Verdict;

static void *allocate(void *job, size_t bytes)
{
    return skerry_alloc(job, bytes);
}

static void release(void *job, void *memory)
{
    skerry_free(job, memory);
}

static Verdict judge_layout(const Layout *layout, Vertices written, char separator)
{
    const TableLayout *table = &layout->table;
    Vertices read = layout->vertices;
    bool is_parted =
        table->separator == separator ||
        (written.kind != VERTICES_NAMES && is_blank(separator) && is_blank(table->separator));
    if ((layout->format != &EDGE_LIST_FORMAT && layout->format != &KMER_PAIRS_FORMAT) ||
        !is_parted || table->brackets || table->caption_lines > 0 ||
        table->columns.ends[0][0] != 0 || table->columns.ends[1][0] != 1)
        return READS_WRONG;
    if (read.kind == VERTICES_KMERS)
        return written.kind == VERTICES_KMERS && written.canonical ? READS_RIGHT : READS_WRONG;
    if (written.kind == VERTICES_NUMBERS)
        return read.kind == VERTICES_NUMBERS ? READS_RIGHT : READS_WRONG;
    return table->ids == TABLE_NAMES ? READS_RIGHT : RIGHT_IF_INTEGERS;
}

/* A failure to read stays with the job; a refusal is only a verdict. */
static Verdict judge_head(skerry_job *job, const InputName *file, char separator)
{
    Error refusal = {0};
    Findings findings = {0};
    Host host = {&refusal, allocate, release, job, .block_bytes = HOST_BLOCK_BYTES};
    Parser parser = {.host = &host, .options = &(ReadOptions){0}, .findings = &findings};
    InputProgress progress = {.job = job, .silent = true};
    InputSource source = {0};
    uint64_t size = 0;
    bool is_sound = input_measure(job, file, &size) == SKERRY_OK &&
                    input_source_open(&source, file, size, &progress) == SKERRY_OK &&
                    parser_open(&parser, source.source) == SKERRY_OK && findings.warning_count == 0;
    Verdict verdict =
        is_sound ? judge_layout(&parser.layout, job_vertices(job), separator) : READS_WRONG;
    parser_close(&parser);
    input_source_close(&source);
    return size == 0 ? READS_RIGHT : verdict;
}

static bool is_plain_integer(Text name)
{
    Text digits = text_after(name, text_opens_with(name, '-'));
    return text_is(name, "0") || (text_to_count(digits, &(uint64_t){0}) && *digits.at != '0');
}

static skerry_status judge_names(Dictionary *dictionary, EntryWalk *walk, uint64_t *verdict)
{
    TRY(entry_walk_open(walk, &dictionary->entries, dictionary->longest_key));
    for (uint64_t i = 0; i < dictionary->count && *verdict != READS_WRONG; i++) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(walk, &entry));
        const char *name = (const char *)entry->key;
        *verdict = is_plain_integer((Text){name, name + entry->length}) ? *verdict : READS_WRONG;
    }
    return SKERRY_OK;
}

skerry_status read_back_edge_list(skerry_job *job, const InputName *file, char separator,
                                  const char **declaration)
{
    Comm *comm = job_workspace(job)->comm;
    uint64_t verdict = comm->rank == 0 ? judge_head(job, file, separator) : READS_RIGHT;
    TRY(comm_reduce(comm, &verdict, 1, MPI_MAX));
    if (verdict == RIGHT_IF_INTEGERS && job_dictionary(job)) {
        EntryWalk walk = {0};
        judge_names(job_dictionary(job), &walk, &verdict);
        entry_walk_close(&walk);
        TRY(comm_reduce(comm, &verdict, 1, MPI_MAX));
    }
    *declaration =
        verdict == READS_WRONG ? edge_list_declaration(job_vertices(job), separator) : NULL;
    return SKERRY_OK;
}
