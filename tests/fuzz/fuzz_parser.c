/* The libFuzzer target of the format that FUZZ_FORMAT names.
 *
 * Beyond not crashing, a parser must give the same graph, or else refuse the input, however the
 * bytes reach it: whole, in shares, through a pipe, as BGZF, or with stops. The options follow from
 * a hash of the input, so any sample file is a seed as it is.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/hash.h"
#include "parsing.h"

#ifndef FUZZ_FORMAT
#define FUZZ_FORMAT "auto"
#endif

static uint64_t pick(uint64_t *seed, uint64_t choices)
{
    return hash_reduce(hash_next(seed), choices);
}

static void pick_table_options(TableOptions *options, uint64_t *seed)
{
    static const char *const columns[] = {"1", "2", "3", "to", "weight", "1+3", "2+to"};
    static const char *const marks[] = {NULL, NULL, "", "NA,0"};
    static const char *const comments[] = {NULL, NULL, "", "#;"};
    options->bound_count = pick(seed, 4) ? 0 : 1 + pick(seed, 2);
    for (size_t i = 0; i < options->bound_count; i++)
        options->bounds[i] = (Bound){
            i || pick(seed, 2) ? text_of(columns[pick(seed, 5)]) : (Text){0}, 0.5, INFINITY};
    for (size_t i = pick(seed, 4) ? 2 : 0; i < 2; i++)
        options->columns[i] = text_of(columns[pick(seed, 7)]);
    options->separator = (char)(pick(seed, 4) ? 0 : "\t,; :"[pick(seed, 5)]);
    options->missing = marks[pick(seed, 4)];
    options->comments = comments[pick(seed, 4)];
    options->bipartite = pick(seed, 4) == 0;
    options->signed_ids = pick(seed, 4) == 0;
}

static ParseSetup pick_setup(uint64_t *seed)
{
    static const unsigned lengths[] = {0, 0, 1, 4, 5, 32, 33, 70};
    ParseSetup setup = {.options = {.format = format_named(FUZZ_FORMAT)},
                        .lists_vertices = strcmp(FUZZ_FORMAT, "vertices") == 0,
                        .block_bytes = (size_t)512 << 2 * pick(seed, 3),
                        .shares = 1};
    ReadOptions *options = &setup.options;
    if (options->format == &DENSE_MATRIX_FORMAT) {
        options->table = (TableOptions){
            .bounds = {{.most = 0.5}}, .bound_count = 1, .bipartite = pick(seed, 4) == 0};
        return setup;
    }
    bool of_reads = options->format == &READS_FORMAT;
    if (!of_reads && pick(seed, 2))
        return setup;
    options->k = of_reads ? lengths[2 + pick(seed, 6)] : lengths[pick(seed, 8)];
    options->table.ids = (IdsChoice)pick(seed, 3);
    options->table.header = (HeaderChoice)pick(seed, 3);
    options->links = (LinksChoice)pick(seed, 3);
    options->min_count = (unsigned)pick(seed, 3);
    options->both_strands = pick(seed, 2);
    options->link_mates = pick(seed, 2);
    pick_table_options(&options->table, seed);
    return setup;
}

static void require_same(Parsed whole, Parsed other, const char *how)
{
    if (other.needs_one_rank)
        return;
    if ((whole.status == SKERRY_OK) == (other.status == SKERRY_OK) &&
        (whole.status != SKERRY_OK || whole.digest == other.digest))
        return;
    fprintf(stderr, "%s as %s: status %d at line %lu, but %d at line %lu when read %s\n",
            FUZZ_FORMAT, whole.format, whole.status, whole.line, other.status, other.line, how);
    abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint64_t seed = size;
    for (size_t i = 0; i < size; i += 1 + size / 8)
        seed = hash_mix(seed + data[i]);
    ParseSetup setup = pick_setup(&seed);
    bool has_two_files = setup.options.format == &KMC_FORMAT;
    Parsed (*parse)(const void *, size_t, const ParseSetup *) =
        has_two_files ? parse_kmc_bytes : parse_bytes;
    Parsed whole = parse(data, size, &setup);

    setup.shares = 2 + pick(&seed, MAX_SHARES - 1);
    require_same(whole, parse(data, size, &setup), "in shares");
    ParseSetup stopping = setup;
    stopping.resumes = true;
    stopping.shares = 1 + pick(&seed, 2);
    require_same(whole, parse(data, size, &stopping), "with stops");
    if (has_two_files || decoder_for_compression(data, size) || skippable_frame_bytes(data, size))
        return 0;
    size_t wrapped_size = 0;
    unsigned char *wrapped = wrap_in_bgzf(data, size, 16 + pick(&seed, 200), &wrapped_size);
    /* A stored block shows any signature in the input to the search for blocks. */
    if (!memmem(data, size, "BC\x02", 3))
        require_same(whole, parse_bytes(wrapped, wrapped_size, pick(&seed, 2) ? &setup : &stopping),
                     "as BGZF");
    free(wrapped);
    setup.pipe_bytes = 1 + pick(&seed, 100);
    require_same(whole, parse_bytes(data, size, &setup), "from a pipe");
    return 0;
}
