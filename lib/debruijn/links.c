#include "lib/debruijn/links.h"

#include <assert.h>

/* At a junction that is its own reverse complement, a k-mer does both. */
enum { ENTERS = 1, LEAVES = 2, BOTH_SIDES = ENTERS | LEAVES };

size_t linker_bytes_per_kmer(GraphRules rules)
{
    size_t end_bytes = kmer_table_bytes_each(rules.vertices.k) + sizeof(JunctionMember);
    return sizeof(uint32_t) + (rules.overlaps ? 2 * end_bytes : 0) +
           (rules.keeps ? sizeof(Weight) + 2 * sizeof(uint32_t) : 0);
}

skerry_status linker_open(Linker *linker, Counter *counter, GraphRules rules, const GraphSink *sink,
                          Weights *weights)
{
    Budget *budget = counter->work->budget;
    size_t capacity = counter->table.capacity;
    *linker = (Linker){.counter = counter, .rules = rules, .sink = sink, .weights = weights};
    if (weights)
        TRY_ALLOC(budget, linker->kmer_weights, capacity);
    if (rules.levels)
        TRY_ALLOC(budget, linker->partners, 2 * capacity);
    if (!sink)
        TRY_ALLOC(budget, linker->parents, capacity);
    if (!rules.overlaps)
        return SKERRY_OK;
    TRY_ALLOC(budget, linker->members, 2 * capacity);
    return kmer_table_open(&linker->junctions, budget, rules.vertices, 2 * capacity);
}

size_t kmers_mark_vertices(const KmerTable table, const GraphRules *rules)
{
    const uint64_t least = rules->min_count;
    const uint64_t most = rules->max_count ? rules->max_count : UINT64_MAX;
    size_t vertices = 0;
    for (size_t i = 0; i < table.count; i++) {
        unsigned marks = table.marks[i];
        bool in_bounds = (table.counts[i] >= least) & (table.counts[i] <= most);
        bool is_vertex = (in_bounds | !!(marks & KMER_TRUSTED)) & !(marks & KMER_MASKED);
        table.marks[i] = (uint8_t)(marks | (is_vertex ? KMER_IS_VERTEX : 0));
        vertices += is_vertex;
    }
    return vertices;
}

/* A k-mer is a vertex if any of its counts passes. */
static void add_count(Weight *weight, Weight count)
{
    weight->low = count.low > weight->low ? count.low : weight->low;
    weight->high = count.high < weight->high ? count.high : weight->high;
}

static Weight line_weight(const Run *run)
{
    return run->marks & RUN_NUMBERED ? (Weight){(double)run->number, (double)run->number}
                                     : ANY_WEIGHT;
}

/* A dump's line has a count of its own, and is no occurrence in a read. */
static skerry_status weigh_line(void *state, const CountedRun *at)
{
    Linker *linker = state;
    for (size_t i = 0; i < at->count && at->run.marks & RUN_TRUSTED; i++) {
        add_count(&linker->kmer_weights[at->kmers[i]], line_weight(&at->run));
        if (i > 0 || !(at->run.marks & RUN_CONTINUES))
            linker->counter->table.counts[at->kmers[i]] -= at->copies;
    }
    return SKERRY_OK;
}

static skerry_status weigh_kmers(Linker *linker)
{
    const KmerTable *table = &linker->counter->table;
    const uint64_t least = max_u64(linker->rules.min_count, 1);
    const uint64_t most = linker->rules.max_count ? linker->rules.max_count : UINT64_MAX;
    for (size_t i = 0; i < table->count; i++)
        linker->kmer_weights[i] = (Weight){-INFINITY, INFINITY};
    if (linker->counter->run_marks & RUN_TRUSTED)
        TRY(counter_scan(linker->counter, weigh_line, linker));
    for (size_t i = 0; i < table->count; i++)
        if (table->counts[i] >= least && table->counts[i] <= most)
            add_count(&linker->kmer_weights[i],
                      (Weight){(double)table->counts[i], (double)table->counts[i]});
    if (linker->partners)
        memset(linker->partners, 0xff, 2 * table->count * sizeof *linker->partners);
    return SKERRY_OK;
}

/* A link is there while both its k-mers are. */
static Weight link_weight(const Linker *linker, uint32_t a, uint32_t b)
{
    Weight first = linker->kmer_weights[a];
    Weight second = linker->kmer_weights[b];
    return (Weight){first.low < second.low ? first.low : second.low,
                    first.high > second.high ? first.high : second.high};
}

/* Finds nearly all repeats, since few k-mers have more than two neighbours. */
static bool was_linked(Linker *linker, uint32_t a, uint32_t b)
{
    uint32_t *partners = &linker->partners[2 * min_u64(a, b)];
    uint32_t other = a > b ? a : b;
    if (partners[0] == other || partners[1] == other)
        return true;
    partners[1] = partners[0];
    partners[0] = other;
    return false;
}

static inline uint32_t find_root(uint32_t *parents, uint32_t at)
{
    while (parents[at] != at)
        at = parents[at] = parents[parents[at]];
    return at;
}

static inline void join(uint32_t *parents, uint32_t a, uint32_t b)
{
    if (parents[a] == parents[b])
        return;
    a = find_root(parents, a);
    b = find_root(parents, b);
    parents[a > b ? a : b] = a > b ? b : a;
}

/* Whether the link that is passed on makes a k-mer a vertex wherever it is one. A sweep knows its
 * levels, but other bounds may drop any link of a k-mer that stays. */
static bool link_implies(const Linker *linker, uint32_t index)
{
    const SweepLevels *levels = linker->rules.levels;
    return !linker->weights || (levels && levels_find(levels, linker->weights->current) ==
                                              levels_find(levels, linker->kmer_weights[index]));
}

static skerry_status pass_on(Linker *linker, uint32_t index, Step step)
{
    KmerTable *table = &linker->counter->table;
    Kmer kmer = kmer_table_get(table, index);
    unsigned char key[sizeof kmer];
    kmer_to_key(&kmer, table->shape, key);
    table->marks[index] |= link_implies(linker, index) ? KMER_IS_LINKED : 0;
    linker->latest = index;
    return linker->sink->key(linker->sink->state, key, kmer_key_bytes(table->shape), step, false);
}

static inline skerry_status add_link(Linker *linker, uint32_t a, uint32_t b)
{
    linker->links++;
    if (!linker->sink) {
        join(linker->parents, a, b);
        return SKERRY_OK;
    }
    if (a != linker->latest)
        TRY(pass_on(linker, a, STEP_START));
    return pass_on(linker, b, STEP_NEXT);
}

/* A sweep needs each link only once, and the number of its repeats. */
static skerry_status add_read_link(Linker *linker, const CountedRun *at, uint32_t a, uint32_t b)
{
    if (!linker->weights)
        return add_link(linker, a, b);
    bool is_line = at->run.marks & RUN_TRUSTED;
    Weight weight = is_line ? line_weight(&at->run) : link_weight(linker, a, b);
    SweepLevels *levels = linker->rules.levels;
    if (levels) {
        bool is_repeat = !is_line && was_linked(linker, a, b);
        levels->edges[levels_find(levels, weight)] += at->copies - !is_repeat;
        if (is_repeat)
            return SKERRY_OK;
    }
    linker->weights->current = weight;
    return add_link(linker, a, b);
}

/* A dump's line is an edge even where overlaps make the other links. */
static inline bool has_links(const Linker *linker, unsigned run_marks)
{
    return linker->rules.overlaps ? run_marks & RUN_TRUSTED : true;
}

static skerry_status join_run(void *state, const CountedRun *at)
{
    Linker *linker = state;
    const uint8_t *marks = linker->counter->table.marks;
    const uint32_t *kmers = at->kmers;
    uint32_t *parents = linker->parents;
    uint64_t links = 0;
    for (size_t i = 1, count = has_links(linker, at->run.marks) ? at->count : 0; i < count; i++) {
        if (marks[kmers[i - 1]] & marks[kmers[i]] & KMER_IS_VERTEX) {
            join(parents, kmers[i - 1], kmers[i]);
            links++;
        }
    }
    linker->links += links * at->copies;
    return SKERRY_OK;
}

static skerry_status pass_on_run(void *state, const CountedRun *at)
{
    Linker *linker = state;
    const uint8_t *marks = linker->counter->table.marks;
    uint64_t copies = linker->rules.levels ? 1 : at->copies;
    for (uint64_t copy = 0; copy < copies && has_links(linker, at->run.marks); copy++)
        for (size_t i = 1; i < at->count; i++)
            if (marks[at->kmers[i - 1]] & marks[at->kmers[i]] & KMER_IS_VERTEX)
                TRY(add_read_link(linker, at, at->kmers[i - 1], at->kmers[i]));
    return SKERRY_OK;
}

/* `twin` is the junction's reverse complement. Both have the shape of a k-mer that starts with A.
 */
SPECIALISED skerry_status add_member(Linker *linker, uint32_t kmer, unsigned sides, Kmer junction,
                                     Kmer twin, KmerShape shape)
{
    KmerTable *junctions = &linker->junctions;
    int order = junctions->canonical ? kmer_compare(&junction, &twin, shape) : -1;
    sides = order == 0 ? BOTH_SIDES : sides ^ (order > 0 ? BOTH_SIDES : 0);
    for (unsigned i = 0; i < shape.words; i++)
        junction.words[i] = select_u64(order > 0, twin.words[i], junction.words[i]);
    uint32_t index = kmer_table_find(junctions, &junction, shape);
    assert(index != NO_KMER);
    uint32_t first = (uint32_t)junctions->counts[index];
    for (uint32_t at = first; at > 0; at = linker->members[at - 1].next) {
        if ((linker->members[at - 1].sides | sides) != BOTH_SIDES)
            continue;
        if (linker->weights)
            linker->weights->current = link_weight(linker, linker->members[at - 1].kmer, kmer);
        TRY(add_link(linker, linker->members[at - 1].kmer, kmer));
    }
    linker->members[linker->member_count++] = (JunctionMember){kmer, first, sides};
    junctions->counts[index] = linker->member_count;
    return SKERRY_OK;
}

static inline Kmer first_junction(Kmer kmer, KmerShape shape)
{
    kmer_push_front(&kmer, shape, 0);
    return kmer;
}

static inline Kmer last_junction(Kmer kmer, KmerShape shape)
{
    kmer.words[0] &= (UINT64_C(1) << shape.top_shift) - 1;
    return kmer;
}

SPECIALISED skerry_status link_overlaps(Linker *linker, KmerShape shape)
{
    const KmerTable *table = &linker->counter->table;
    for (uint32_t i = 0; i < table->count; i++) {
        unsigned marks = table->marks[i];
        if (!(marks & KMER_IS_VERTEX))
            continue;
        Kmer kmer = {{0}};
        for (unsigned word = 0; word < shape.words; word++)
            kmer.words[word] = table->words[(size_t)i * shape.words + word];
        Kmer twin = kmer_reverse_complement(&kmer, shape);
        bool has_one_junction = table->canonical && kmer_compare(&kmer, &twin, shape) == 0;
        if (!(marks & KMER_ENDS_ELSEWHERE))
            TRY(add_member(linker, i, ENTERS, last_junction(kmer, shape),
                           first_junction(twin, shape), shape));
        if (!(marks & KMER_STARTS_ELSEWHERE) && !has_one_junction)
            TRY(add_member(linker, i, LEAVES, first_junction(kmer, shape),
                           last_junction(twin, shape), shape));
    }
    return SKERRY_OK;
}

static skerry_status find_links(Linker *linker, size_t vertices)
{
    Counter *counter = linker->counter;
    KmerShape shape = counter->table.shape;
    if (has_links(linker, counter->run_marks))
        TRY(counter_scan(counter, linker->sink ? pass_on_run : join_run, linker));
    if (!linker->rules.overlaps)
        return SKERRY_OK;
    linker->member_count = 0;
    kmer_table_clear(&linker->junctions, 2 * vertices);
    return shape.words == 1 ? link_overlaps(linker, (KmerShape){shape.bases, 1, shape.top_shift})
                            : link_overlaps(linker, shape);
}

/* A tie may have its links in its other group. That is sure only if no k-mer is ever dropped. */
static skerry_status pass_on_unlinked(Linker *linker)
{
    bool any_may_be_alone = linker->rules.overlaps || rules_drop_kmers(&linker->rules);
    const KmerTable *table = &linker->counter->table;
    for (uint32_t i = 0; i < table->count; i++) {
        unsigned marks = table->marks[i];
        if ((marks & (KMER_IS_VERTEX | KMER_IS_LINKED)) != KMER_IS_VERTEX ||
            !kmer_is_owned(marks) || !(any_may_be_alone || marks & KMER_WAS_ALONE))
            continue;
        if (linker->weights)
            linker->weights->current = linker->kmer_weights[i];
        TRY(pass_on(linker, i, STEP_START));
    }
    return SKERRY_OK;
}

skerry_status linker_link(Linker *linker)
{
    const KmerTable table = linker->counter->table;
    uint32_t *parents = linker->parents;
    size_t vertices = kmers_mark_vertices(table, &linker->rules);
    linker->links = 0;
    linker->latest = NO_KMER;
    for (uint32_t i = 0; parents && i < table.count; i++)
        parents[i] = i;
    if (vertices > 0 && linker->weights)
        TRY(weigh_kmers(linker));
    if (vertices > 0)
        TRY(find_links(linker, vertices));
    if (!parents)
        return pass_on_unlinked(linker);
    for (size_t i = 0; i < table.count; i++)
        parents[i] = parents[parents[i]];
    return SKERRY_OK;
}

void linker_free(Linker *linker)
{
    if (!linker->counter)
        return;
    Budget *budget = linker->counter->work->budget;
    kmer_table_free(&linker->junctions);
    budget_free(budget, linker->members);
    budget_free(budget, linker->kmer_weights);
    budget_free(budget, linker->partners);
    budget_free(budget, linker->parents);
    *linker = (Linker){0};
}
