/* The buckets give the graph that its definition gives, worked out with sorted strings. */
#include <ctype.h>
#include <inttypes.h>

#include "lib/debruijn/cutter.h"
#include "lib/job/graph.h"
#include "oracle.h"
#include "ranks.h"

enum { ROUNDS = 75, MOST_LETTERS = 1500, MOST_READS = 4000, SLACK = 64 };

typedef struct {
    char letters[MOST_LETTERS + SLACK];
    Sequence sequence;
} Read;

/* With `mates`, reads 2n and 2n + 1 are a pair unless either is no plain read. */
typedef struct {
    GraphRules rules;
    bool mates;
    skerry_algorithm algorithm;
    uint64_t buffer_bytes;
    Read reads[MOST_READS];
    size_t count;
} Case;

static char complement(char base)
{
    return "TGCA"[strchr("ACGT", base) - "ACGT"];
}

static void write_twin(char *twin, const char *bases, size_t count)
{
    for (size_t i = 0; i < count; i++)
        twin[i] = complement(bases[count - 1 - i]);
}

static void write_random(char *bases, size_t count, uint64_t *seed)
{
    for (size_t i = 0; i < count; i++)
        bases[i] = "ACGT"[random_below(seed, 4)];
}

static bool is_pair(const Case *test, size_t read)
{
    return test->mates && (read | 1) < test->count &&
           test->reads[read | 1].sequence == SEQUENCE_READ &&
           test->reads[read & ~(size_t)1].sequence == SEQUENCE_READ;
}

/* The oracle. */

typedef struct {
    char *text;
    size_t read, place;
    uint64_t vertex; /* its position among the vertices, or UINT64_MAX */
} Occurrence;

typedef struct {
    const Case *test;
    Occurrence *all;
    size_t count;
    const char **vertices;
    size_t vertex_count;
    Pair *edges;
    size_t edge_count;
    uint64_t links;
} Definition;

static void name_kmer(char *name, const char *bases, Vertices vertices)
{
    write_twin(name, bases, vertices.k);
    if (!vertices.canonical || strncmp(bases, name, vertices.k) < 0)
        memcpy(name, bases, vertices.k);
    name[vertices.k] = '\0';
}

static void list_occurrences(Definition *graph)
{
    const Case *test = graph->test;
    size_t k = test->rules.vertices.k;
    size_t most = 0;
    for (size_t read = 0; read < test->count; read++)
        most += strlen(test->reads[read].letters);
    graph->all = must_allocate(most, sizeof *graph->all);
    for (size_t read = 0; read < test->count; read++) {
        const char *letters = test->reads[read].letters;
        for (size_t end = 1, bases = 0; letters[end - 1]; end++) {
            bases = letters[end - 1] == 'N' ? 0 : bases + 1;
            if (bases < k)
                continue;
            Occurrence *new = &graph->all[graph->count++];
            *new = (Occurrence){must_allocate(k, 1), read, end - k, UINT64_MAX};
            name_kmer(new->text, letters + end - k, test->rules.vertices);
        }
    }
}

static int compare_texts(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static int compare_places(const void *left, const void *right)
{
    const Occurrence *a = left;
    const Occurrence *b = right;
    return compare_pairs(&(Pair){a->read, a->place}, &(Pair){b->read, b->place});
}

static void choose_vertices(Definition *graph)
{
    const GraphRules *rules = &graph->test->rules;
    graph->vertices = must_allocate(graph->count, sizeof *graph->vertices);
    qsort(graph->all, graph->count, sizeof *graph->all, compare_texts);
    for (size_t first = 0, end = 0; first < graph->count; first = end) {
        size_t seen[3] = {0};
        while (end < graph->count && strcmp(graph->all[first].text, graph->all[end].text) == 0)
            seen[graph->test->reads[graph->all[end++].read].sequence]++;
        bool in_bounds = seen[SEQUENCE_READ] >= rules->min_count &&
                         (!rules->max_count || seen[SEQUENCE_READ] <= rules->max_count);
        if (seen[SEQUENCE_MASK] || !(in_bounds || seen[SEQUENCE_TRUSTED]))
            continue;
        for (size_t i = first; i < end; i++)
            graph->all[i].vertex = graph->vertex_count;
        graph->vertices[graph->vertex_count++] = graph->all[first].text;
    }
    qsort(graph->all, graph->count, sizeof *graph->all, compare_places);
}

static void link_reads(Definition *graph)
{
    const Case *test = graph->test;
    const Occurrence *latest = NULL;
    const Occurrence *first = NULL; /* of the latest read with a vertex */
    for (const Occurrence *at = graph->all; at < graph->all + graph->count; at++) {
        if (at->vertex == UINT64_MAX)
            continue;
        bool begins = !latest || latest->read != at->read;
        if (!begins && latest->place + 1 == at->place &&
            (!test->rules.overlaps || test->reads[at->read].sequence == SEQUENCE_TRUSTED))
            graph->edges[graph->edge_count++] = (Pair){latest->vertex, at->vertex};
        if (begins && first && first->read == (at->read ^ 1) && is_pair(test, at->read))
            graph->edges[graph->edge_count++] = (Pair){first->vertex, at->vertex};
        first = begins ? at : first;
        latest = at;
    }
    graph->links = graph->edge_count;
}

/* Returns the successors of a strand, but for its own twin, which is no link. */
static uint64_t link_successors(Definition *graph, uint64_t vertex, const char *strand,
                                const char *twin)
{
    Vertices vertices = graph->test->rules.vertices;
    uint64_t successors = 0;
    for (const char *base = "ACGT"; *base; base++) {
        char next[KMER_MAX_BASES + 1];
        char name[KMER_MAX_BASES + 1];
        memcpy(next, strand + 1, vertices.k - 1);
        next[vertices.k - 1] = *base;
        name_kmer(name, next, vertices);
        const char **found = bsearch(&(const char *){name}, graph->vertices, graph->vertex_count,
                                     sizeof *graph->vertices, compare_texts);
        if (found)
            graph->edges[graph->edge_count++] = (Pair){vertex, (uint64_t)(found - graph->vertices)};
        successors += found && !(vertices.canonical && memcmp(next, twin, vertices.k) == 0);
    }
    return successors;
}

/* With canonical k-mers, each link is met on both strands. */
static void link_overlaps(Definition *graph)
{
    Vertices vertices = graph->test->rules.vertices;
    uint64_t successors = 0;
    for (size_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        const char *forward = graph->vertices[vertex];
        char reverse[KMER_MAX_BASES + 1] = "";
        write_twin(reverse, forward, vertices.k);
        successors += link_successors(graph, vertex, forward, reverse);
        if (vertices.canonical && strcmp(reverse, forward) != 0)
            successors += link_successors(graph, vertex, reverse, forward);
    }
    graph->links += vertices.canonical ? successors / 2 : successors;
}

static Definition define_graph(const Case *test)
{
    Definition graph = {.test = test};
    list_occurrences(&graph);
    choose_vertices(&graph);
    graph.edges = must_allocate(graph.count + 9 * graph.vertex_count, sizeof(Pair));
    link_reads(&graph);
    if (test->rules.overlaps)
        link_overlaps(&graph);
    for (size_t vertex = 0; vertex < graph.vertex_count; vertex++)
        graph.edges[graph.edge_count++] = (Pair){vertex, vertex};
    return graph;
}

static void forget_graph(Definition *graph)
{
    for (size_t i = 0; i < graph->count; i++)
        free(graph->all[i].text);
    free(graph->all);
    free((void *)graph->vertices);
    free(graph->edges);
}

/* The job. */

/* In pieces, in either case, with U for T and with blanks. */
static void feed_read(GraphSink sink, const Read *read, uint64_t *seed)
{
    for (const char *at = read->letters; *at;) {
        char piece[2 * MOST_LETTERS + SLACK];
        size_t length = 0;
        uint64_t style = random_below(seed, 6);
        memset(piece, 'A', sizeof piece);
        for (size_t left = 1 + random_below(seed, 700); left > 0 && *at; left--, at++) {
            piece[length++] = (char)(style == 0                 ? tolower(*at)
                                     : style == 1 && *at == 'T' ? 'U'
                                                                : *at);
            if (style == 2 && random_below(seed, 9) == 0)
                piece[length++] = ' ';
        }
        assert_ok(sink.bases(sink.state, piece, length, read->sequence));
    }
    assert_ok(sink.bases(sink.state, NULL, 0, read->sequence));
}

/* Often one rank reads it all, as from a gzip file. */
static skerry_job *run_case(const Case *test, uint64_t seed)
{
    skerry_options options = small_options(test->algorithm);
    skerry_job *job = NULL;
    Builder *builder = NULL;
    uint64_t readers = 1 + random_below(&seed, (uint64_t)world.ranks);
    options.buffer_bytes = max_u64(options.buffer_bytes, test->buffer_bytes);
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    assert_ok(job_open_graph(job, test->rules, false, &builder));
    GraphSink sink = builder_sink(builder);
    for (size_t read = 0; read < test->count; read++) {
        if (read / 2 % readers != (uint64_t)world.rank)
            continue;
        Mark mate = read % 2 ? MARK_SECOND_MATE : MARK_FIRST_MATE;
        assert_ok(sink.mark(sink.state, is_pair(test, read) ? mate : MARK_NO_MATE));
        feed_read(sink, &test->reads[read], &seed);
    }
    if (job_close_graph(job) != SKERRY_OK || skerry_run(job) != SKERRY_OK)
        fail_msg("%s", skerry_message(job));
    return job;
}

static uint64_t id_of(const Definition *graph, uint64_t vertex)
{
    if (vertices_need_dictionary(graph->test->rules.vertices))
        return vertex;
    uint64_t id = 0;
    for (const char *base = graph->vertices[vertex]; *base; base++)
        id = id << 2 | (uint64_t)(strchr("ACGT", *base) - "ACGT");
    return id;
}

static void check_tables(skerry_job *job, const Definition *graph, const Answer *answer)
{
    const skerry_summary *summary = skerry_get_summary(job);
    const Pair *row = answer->rows + sum_below(summary->rank_vertices);
    const Pair *component = answer->components + sum_below(summary->rank_components);
    Pair got;
    size_t count = 0;
    for (uint64_t left = summary->rank_vertices; left > 0; left--, row++) {
        assert_ok(skerry_read_labels(job, &got.key, &got.value, 1, &count));
        assert_int_equal(got.key, id_of(graph, row->key));
        assert_int_equal(got.value, id_of(graph, row->value));
    }
    for (uint64_t left = summary->rank_components; left > 0; left--, component++) {
        assert_ok(skerry_read_components(job, &got.key, &got.value, 1, &count));
        assert_int_equal(got.key, id_of(graph, component->key));
        assert_int_equal(got.value, component->value);
    }
}

static void check_case(const Case *test, uint64_t seed)
{
    Definition graph = define_graph(test);
    Answer answer = oracle_solve(graph.edges, graph.edge_count);
    skerry_job *job = run_case(test, seed);
    const skerry_summary *summary = skerry_get_summary(job);
    if (summary->vertices != graph.vertex_count || summary->edges != graph.links)
        fail_msg("k = %u, seed %" PRIu64 ": %" PRIu64 " vertices and %" PRIu64
                 " edges, not %zu and %" PRIu64,
                 test->rules.vertices.k, seed, summary->vertices, summary->edges,
                 graph.vertex_count, graph.links);
    assert_int_equal(summary->components, answer.component_count);
    assert_int_equal(summary->largest, answer.largest);
    check_tables(job, &graph, &answer);
    skerry_destroy(job);
    oracle_free(&answer);
    forget_graph(&graph);
}

/* The cases. */

static Case *random_rules(uint64_t *seed)
{
    static const unsigned telling[] = {1, 2, 3, 4, 6, 12, 21, 22, 31, 31, 32, 33, 64, 65, 255};
    Case *test = must_allocate(0, sizeof *test);
    GraphRules *rules = &test->rules;
    unsigned k = random_below(seed, 4) ? telling[random_below(seed, COUNT(telling))]
                                       : 1 + (unsigned)random_below(seed, KMER_MAX_BASES);
    rules->vertices = (Vertices){VERTICES_KMERS, k, random_below(seed, 4) > 0};
    rules->by_minimizer = true;
    rules->min_count = (unsigned)random_below(seed, 4);
    rules->max_count = random_below(seed, 3) ? 0 : 3 + (unsigned)random_below(seed, 9);
    rules->masks = random_below(seed, 3) == 0;
    rules->overlaps = random_below(seed, 2);
    test->mates = random_below(seed, 2);
    test->algorithm = random_below(seed, 4) ? SKERRY_ALGORITHM_AUTO : SKERRY_ALGORITHM_SV;
    test->buffer_bytes = SKERRY_MIN_BUFFER_BYTES << random_below(seed, 6);
    return test;
}

/* With hairpins, which hold palindromes of every length, and with tandem repeats. */
static void write_genome(char *genome, size_t length, size_t k, uint64_t *seed)
{
    write_random(genome, length, seed);
    for (size_t at = 2 * k; at + 2 * k + 8 < length; at += 2 * k + random_below(seed, 600)) {
        size_t period = 1 + random_below(seed, 2 + k / 8);
        if (random_below(seed, 2))
            write_twin(genome + at, genome + at - k, k);
        else
            for (size_t i = at; i < at + k + 8; i++)
                genome[i] = genome[i - period];
    }
}

static void sample_reads(Case *test, uint64_t *seed)
{
    enum { GENOME_BASES = 6000 };
    char genome[GENOME_BASES];
    size_t k = test->rules.vertices.k;
    size_t longest = random_below(seed, 3) ? 2 * k + 60 : MOST_LETTERS;
    write_genome(genome, GENOME_BASES, k, seed);
    test->count = random_below(seed, 2 + 12 * (size_t)GENOME_BASES / (longest + 60));
    for (Read *read = test->reads; read < test->reads + test->count; read++) {
        uint64_t kind = random_below(seed, 24);
        read->sequence = kind == 0 ? SEQUENCE_TRUSTED : SEQUENCE_READ;
        read->sequence = kind == 1 && test->rules.masks ? SEQUENCE_MASK : read->sequence;
        size_t length = kind == 0 ? k + random_below(seed, 2) : 1 + random_below(seed, longest);
        const char *from = genome + random_below(seed, GENOME_BASES - length);
        if (random_below(seed, 2))
            memcpy(read->letters, from, length);
        else
            write_twin(read->letters, from, length);
        if (random_below(seed, 3) == 0)
            read->letters[random_below(seed, length)] = "ACGTN"[random_below(seed, 5)];
    }
}

static uint64_t first_seed(void)
{
    return (test_setting("SKERRY_TEST_SEED", 1) * 100 + (uint64_t)world.ranks) << 32;
}

static uint64_t rounds(void)
{
    return test_setting("SKERRY_TEST_ROUNDS", ROUNDS / (uint64_t)world.ranks);
}

TEST(reads_give_the_graph_of_the_definition)
{
    uint64_t seed = first_seed();
    for (uint64_t round = rounds(); round > 0; round--) {
        Case *test = random_rules(&seed);
        sample_reads(test, &seed);
        check_case(test, seed);
        free(test);
    }
}

typedef enum { POLY_A, AMPLICON, PRIMER, SKEW_COUNT } Skew;

/* A primer is all but eight bases of a k-mer, and so holds most of the minimizers. */
static void write_skewed_read(char *letters, Skew skew, size_t k, uint64_t *seed)
{
    size_t length = k + random_below(seed, 16);
    write_random(letters, length, skew == PRIMER ? seed : &(uint64_t){0});
    if (skew == POLY_A)
        memset(letters, 'A', length);
    if (skew == PRIMER)
        write_random(letters + 4, k - 8, &(uint64_t){0});
    if (random_below(seed, 50) == 0)
        write_random(letters + random_below(seed, length), 1, seed);
}

TEST(one_minimizer_may_have_most_of_the_input)
{
    uint64_t seed = first_seed();
    for (uint64_t round = rounds() / 5; round > 0; round--) {
        Case *test = random_rules(&seed);
        test->rules.vertices.k = (unsigned)clamp_u64(test->rules.vertices.k, 28, 100);
        test->buffer_bytes = 0;
        test->count = MOST_READS;
        for (size_t read = 0; read < test->count; read++)
            write_skewed_read(test->reads[read].letters, (Skew)(round % SKEW_COUNT),
                              test->rules.vertices.k, &seed);
        check_case(test, seed);
        free(test);
    }
}

/* Ranks may run on different processors. */
TEST(all_vectors_cut_alike)
{
    static Cutter cutters[2];
    uint64_t seed = first_seed();
    uint64_t words[RUN_MAX_BASES / KMER_WORD_BASES + 1 + RUN_SLACK_BYTES / sizeof(uint64_t)];
    for (unsigned k = 1; k <= KMER_MAX_BASES; k++) {
        for (size_t i = 0; i < COUNT(words); i++)
            words[i] = hash_next(&seed);
        Run run = {(const uint8_t *)words,
                   .length = k + (unsigned)random_below(&seed, RUN_MAX_BASES - k + 1)};
        for (Vectors vectors = VECTORS_PORTABLE; vectors <= cutter_widest_vectors(); vectors++) {
            Cutter *cutter = &cutters[vectors != VECTORS_PORTABLE];
            *cutter = (Cutter){k, .vectors = vectors};
            cutter_cut(cutter, &run);
            assert_int_equal(cutter->count, cutters->count);
            assert_memory_equal(cutter->starts, cutters->starts, cutter->count * sizeof(uint16_t));
            assert_memory_equal(cutter->keys, cutters->keys, cutter->count * sizeof(uint32_t));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(reads_give_the_graph_of_the_definition),
                                       cmocka_unit_test(one_minimizer_may_have_most_of_the_input),
                                       cmocka_unit_test(all_vectors_cut_alike)};
    return run_on_ranks(tests, COUNT(tests));
}
