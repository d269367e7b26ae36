#include "lib/debruijn/debruijn.h"

#include "lib/debruijn/links.h"
#include "lib/debruijn/read_graph.h"

/* Of a bucket's pairs, about this part are distinct ties at usual coverage. */
enum { PAIRS_PER_TIE = 2 };

static bool has_long_kmers(const DeBruijn *graph)
{
    return vertices_need_dictionary(graph->rules.vertices);
}

/* The input. Keys come from files of edges, beside reads, and are vertices whatever their counts.
 */

static skerry_status add_bases(void *state, const char *letters, size_t count, Sequence sequence)
{
    DeBruijn *graph = state;
    ReadSpool *spool = &graph->spool;
    if (!letters)
        return read_spool_end_read(spool);
    spool->marks = sequence == SEQUENCE_MASK ? RUN_MASKS : 0;
    spool->marks |= sequence == SEQUENCE_TRUSTED ? RUN_TRUSTED : 0;
    bool is_vertex = graph->rules.joins_reads && sequence == SEQUENCE_READ;
    spool->marks |= is_vertex || graph->mate != MARK_NO_MATE ? RUN_NUMBERED : 0;
    if (graph->weights && sequence == SEQUENCE_TRUSTED) { /* its number is its count */
        spool->marks |= RUN_NUMBERED;
        spool->number = (uint64_t)graph->weights->current.low;
    }
    return read_spool_add(spool, letters, count);
}

static skerry_status add_mark(void *state, Mark mark)
{
    DeBruijn *graph = state;
    if (graph->rules.joins_reads) /* mates have one number already */
        return SKERRY_OK;
    graph->mate = mark;
    graph->pairs.next += mark == MARK_FIRST_MATE ? 2 : 0;
    graph->spool.number = graph->pairs.next + (mark == MARK_SECOND_MATE);
    return SKERRY_OK;
}

static skerry_status add_kmer(DeBruijn *graph, const Kmer *kmer, Mark mate)
{
    TRY(add_mark(graph, mate));
    graph->spool.marks = RUN_TRUSTED | (mate != MARK_NO_MATE ? RUN_NUMBERED : 0);
    graph->mate = MARK_NO_MATE;
    return read_spool_add_kmer(&graph->spool, kmer);
}

static skerry_status end_chain(DeBruijn *graph)
{
    bool is_alone = graph->holds_key && !graph->held_is_linked;
    graph->holds_key = graph->held_is_linked = false;
    return is_alone ? add_kmer(graph, &graph->held, MARK_NO_MATE) : SKERRY_OK;
}

static skerry_status add_step(DeBruijn *graph, Kmer kmer, Step step)
{
    if (step == STEP_NEXT && graph->holds_key) {
        TRY(add_kmer(graph, &graph->held, MARK_FIRST_MATE));
        TRY(add_kmer(graph, &kmer, MARK_SECOND_MATE));
        graph->held_is_linked = true;
    } else {
        TRY(end_chain(graph));
    }
    graph->held = kmer;
    graph->holds_key = true;
    return SKERRY_OK;
}

static skerry_status add_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    DeBruijn *graph = state;
    KmerShape shape = kmer_shape(graph->rules.vertices.k);
    assert(!counted && length == kmer_key_bytes(shape));
    (void)counted, (void)length;
    return add_step(graph, kmer_from_key(key, shape), step);
}

static skerry_status add_edges(void *graph, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        TRY(add_step(graph, (Kmer){{edges[i].key}}, STEP_START));
        TRY(add_step(graph, (Kmer){{edges[i].value}}, STEP_NEXT));
    }
    return SKERRY_OK;
}

static skerry_status add_vertices(void *graph, const Pair *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(add_step(graph, (Kmer){{vertices[i].key}}, STEP_START));
    return SKERRY_OK;
}

GraphSink debruijn_sink(DeBruijn *graph)
{
    return (GraphSink){add_edges, add_vertices, add_key, add_mark, graph, add_bases};
}

/* Without bounds or a mask, the first k-mer of a mate is its first vertex. */
skerry_status debruijn_cut(DeBruijn *graph)
{
    if (graph->stage == DEBRUIJN_READING) {
        TRY(end_chain(graph));
        TRY(read_spool_balance(&graph->spool));
        graph->stage = DEBRUIJN_CUTTING;
    }
    if (graph->stage > DEBRUIJN_CUTTING)
        return SKERRY_OK;
    return run_buckets_fill(&graph->buckets, &graph->spool,
                            !rules_drop_kmers(&graph->rules) && !graph->rules.joins_reads);
}

/* What becomes of each group. */

typedef struct {
    DeBruijn *graph;
    Builder *builder;
    GraphSink sink;
    Counter counter;
    Linker linker;
    uint32_t *next; /* the next vertex of the same partition; later, a root's number in the group */
    uint64_t first_number; /* of the group's partitions */
    PartitionWriter writer;
    Batch ties;
} Counting;

static inline skerry_status add_member(Counting *counting, uint32_t index, uint64_t partition)
{
    const KmerTable *table = &counting->counter.table;
    unsigned marks = table->marks[index];
    if (table->shape.words > 1) {
        Kmer kmer = kmer_table_get(table, index);
        return long_kmers_add(&counting->graph->long_kmers, &kmer, table->shape, partition,
                              kmer_is_owned(marks));
    }
    uint64_t kmer = table->words[index];
    if (kmer_is_tie(marks)) {
        Pair tie = tie_record(kmer, partition);
        TRY(batch_add(&counting->ties, tie.key, tie.value));
    }
    return kmer_is_owned(marks) ? partition_writer_add(&counting->writer, kmer) : SKERRY_OK;
}

static skerry_status log_partitions(Counting *counting)
{
    const KmerTable *table = &counting->counter.table;
    const uint32_t *roots = counting->linker.parents;
    ProvisionalIds *numbers = &counting->graph->log.numbers;
    uint32_t *next = counting->next;
    for (uint32_t i = 0; i < table->count; i++) {
        next[i] = NO_KMER;
        next[i] = next[roots[i]];
        next[roots[i]] = roots[i] == i ? NO_KMER : i;
    }
    counting->first_number = numbers->next;
    for (uint32_t root = 0; root < table->count; root++) {
        if (roots[root] != root || !(table->marks[root] & KMER_IS_VERTEX))
            continue;
        uint64_t number = counting->writer.open.number = numbers->next++;
        for (uint32_t at = root; at != NO_KMER; at = next[at])
            TRY(add_member(counting, at, number));
        TRY(partition_writer_end(&counting->writer));
        next[root] = (uint32_t)(number - counting->first_number);
    }
    return SKERRY_OK;
}

static skerry_status offer_first_vertex(void *state, const CountedRun *at)
{
    const Counting *counting = state;
    const KmerTable *table = &counting->counter.table;
    for (size_t i = 0; i < at->count && at->run.marks & RUN_NUMBERED; i++) {
        uint32_t index = at->kmers[i];
        if (!(table->marks[index] & KMER_IS_VERTEX))
            continue;
        Kmer vertex = {{0}};
        if (counting->graph->contracts)
            *vertex.words =
                counting->first_number + counting->next[counting->linker.parents[index]];
        else
            vertex = kmer_table_get(table, index);
        return mates_offer(&counting->graph->mates, at->run.number, at->run.place + i, &vertex);
    }
    return SKERRY_OK;
}

static skerry_status take_group(void *state)
{
    Counting *counting = state;
    TRY(linker_link(&counting->linker));
    counting->graph->links += counting->linker.links;
    if (counting->graph->contracts)
        TRY(log_partitions(counting));
    return counting->counter.run_marks & RUN_NUMBERED && !counting->graph->weights
               ? counter_scan(&counting->counter, offer_first_vertex, counting)
               : SKERRY_OK;
}

static skerry_status end_bucket(void *state)
{
    Counting *counting = state;
    if (!counting->graph->contracts)
        return builder_flush(counting->builder);
    if (counting->ties.count > 0)
        TRY(batch_flush(&counting->ties));
    return partition_writer_flush(&counting->writer);
}

static skerry_status count_groups(void *state)
{
    Counting *counting = state;
    DeBruijn *graph = counting->graph;
    Workspace *work = graph->work;
    if (graph->rules.joins_reads)
        return read_graph_link(&graph->buckets, &graph->rules, &counting->builder->chain);
    TRY(counter_open(&counting->counter, work, graph->rules.vertices,
                     linker_bytes_per_kmer(graph->rules) + sizeof *counting->next));
    TRY(linker_open(&counting->linker, &counting->counter, graph->rules,
                    graph->contracts ? NULL : &counting->sink, graph->weights));
    TRY_ALLOC(work->budget, counting->next, counting->counter.table.capacity);
    partition_writer_open(&counting->writer, &graph->log.list, &graph->log.members,
                          &graph->log.sample);
    counting->ties = (Batch){sorter_push, .state = &graph->ties.sorter};
    return counter_run(&counting->counter, &graph->buckets,
                       (GroupVisitor){take_group, end_bucket, counting});
}

static skerry_status begin_counting(DeBruijn *graph)
{
    graph->stage = DEBRUIJN_COUNTING;
    TRY(mates_open(&graph->mates));
    if (!graph->contracts)
        return SKERRY_OK;
    TRY(partition_log_open(&graph->log, graph->work));
    if (has_long_kmers(graph))
        return long_kmers_open(&graph->long_kmers, graph->work);
    return ties_open(&graph->ties, graph->work,
                     buckets_pairs(&graph->buckets.runs) / PAIRS_PER_TIE);
}

static skerry_status count_buckets(Counting *counting)
{
    DeBruijn *graph = counting->graph;
    progress_begin(graph->work->progress, "counting", buckets_pairs(&graph->buckets.runs) + 1);
    if (graph->stage == DEBRUIJN_CUTTING)
        TRY(begin_counting(graph));
    return graph->ties.sorter.stage == SORTER_CLOSED
               ? workspace_run(graph->work, count_groups, counting)
               : sorters_fill(&graph->ties.sorter, NULL, count_groups, counting);
}

/* The ties' sorter and a bucket that is being split share the pages. */
skerry_status debruijn_count(DeBruijn *graph, Builder *builder)
{
    Workspace *work = graph->work;
    if (graph->stage > DEBRUIJN_COUNTING)
        return SKERRY_OK;
    Counting counting = {graph, builder, .sink = builder_sink(builder)};
    size_t max_buckets = work->max_buckets;
    work->max_buckets =
        max_u64(max_buckets / 2, max_buckets - min_u64(max_buckets, MAX_SPLIT_BUCKETS));
    skerry_status status = count_buckets(&counting);
    work->max_buckets = max_buckets;
    budget_free(work->budget, counting.next);
    linker_free(&counting.linker);
    counter_free(&counting.counter);
    TRY(status);
    run_buckets_free(&graph->buckets);
    graph->stage = DEBRUIJN_TYING;
    return SKERRY_OK;
}

/* Partitions are ids, whatever the builder does with keys. */
static skerry_status add_partition(void *chain, const void *key, size_t length, Step step,
                                   bool counted)
{
    (void)length, (void)counted;
    return chain_step(chain, key_get_word(key), step);
}

skerry_status debruijn_join(DeBruijn *graph, Builder *builder)
{
    if (graph->stage == DEBRUIJN_TYING) {
        if (graph->contracts)
            TRY(has_long_kmers(graph) ? long_kmers_number(&graph->long_kmers, builder, &graph->log)
                                      : ties_join(&graph->ties, builder));
        graph->stage = DEBRUIJN_PAIRING;
    }
    if (graph->stage > DEBRUIJN_PAIRING)
        return SKERRY_OK;
    GraphSink sink = builder_sink(builder);
    if (graph->contracts)
        sink = (GraphSink){.key = add_partition, .state = &builder->chain};
    TRY(mates_link(&graph->mates, &sink, builder, &graph->links));
    graph->stage = DEBRUIJN_LINKED;
    return SKERRY_OK;
}

static void choose_contraction(DeBruijn *graph, bool contracts)
{
    graph->contracts = contracts;
    graph->mates.words = contracts ? 1 : kmer_shape(graph->rules.vertices.k).words;
}

static skerry_status serialise(Serialiser *serialiser, void *state)
{
    DeBruijn *graph = state;
    Workspace *work = graph->work;
    if (!serialiser->loading)
        TRY(end_chain(graph));
    graph->stage = (DeBruijnStage)serialiser_common_word(serialiser, graph->stage);
    provisional_ids_serialise(serialiser, &graph->pairs);
    TRY(read_spool_serialise(serialiser, &graph->spool));
    TRY(run_buckets_serialise(serialiser, &graph->buckets));
    if (graph->stage < DEBRUIJN_COUNTING)
        return SKERRY_OK;
    choose_contraction(graph, serialiser_common_word(serialiser, graph->contracts));
    serialiser_sum(serialiser, &graph->links);
    TRY(mates_serialise(serialiser, &graph->mates));
    if (!graph->contracts)
        return SKERRY_OK;
    TRY(partition_log_serialise(serialiser, &graph->log, work));
    TRY(ties_serialise(serialiser, &graph->ties, work));
    TRY(long_kmers_serialise(serialiser, &graph->long_kmers, work));
    return partition_labels_serialise(serialiser, &graph->labels);
}

skerry_status debruijn_open(DeBruijn *graph, Workspace *work, GraphRules rules, bool contracts)
{
    *graph = (DeBruijn){.labels = {work, .log = &graph->log},
                        .work = work,
                        .rules = rules,
                        .section = {DEBRUIJN_SECTION, serialise, .state = graph},
                        .spool = read_spool_make(work, rules.vertices.k),
                        .pairs = provisional_ids_open(work->comm),
                        .buckets = run_buckets_make(work),
                        .mates = {.work = work}};
    choose_contraction(graph, contracts);
    return checkpoint_enter(work->checkpoints, &graph->section);
}

void debruijn_free(DeBruijn *graph)
{
    if (!graph->work)
        return;
    checkpoint_leave(graph->work->checkpoints, &graph->section);
    partition_labels_free(&graph->labels);
    mates_free(&graph->mates);
    long_kmers_free(&graph->long_kmers, graph->work->budget);
    ties_free(&graph->ties);
    partition_log_free(&graph->log);
    run_buckets_free(&graph->buckets);
    read_spool_free(&graph->spool);
    graph->work = NULL;
}
