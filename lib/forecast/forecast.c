#include "lib/forecast/forecast.h"

#include <math.h>

#include "lib/contract/ingest.h"
#include "lib/debruijn/cutter.h"
#include "lib/job/batch.h"
#include "lib/job/plan.h"
#include "lib/pass/plan.h"
#include "lib/sort/keys/entry.h"

#define RESIDENT_BYTES (26 * MIB) /* a rank that has loaded MPICH and HDF5 */

static const double PAGE_OVERHEAD_BYTES = 100; /* its header, its unused end, and its link */
static const double DENSE_MEMBER_BYTES = 1.5;  /* compressed, in the order of their ids */
static const double BUCKET_TUPLES = 1 << 15;   /* that the pass aims at */
/* A block of the pass's log spans 2^8 vertices, and a bucket has about 2^14 sets. */
static const double LOG_BLOCK_BITS = 8, LOG_SET_BITS = 14;
/* For each vertex of a shuffled path: the sets that the pass makes, and the most labels that wait
 * at once on its way back. */
static const double SETS_PER_VERTEX = 0.75, WAITING_LABELS_PER_VERTEX = 1.0 / 3;
/* From two edges a vertex on, the pass forwards each this many more times. */
static const double CYCLE_MOVES = 1.2;
/* An iteration of SV leaves this share of a path's tuples. Other graphs shrink faster. */
static const double SHRINKAGE = 2.0 / 3;
/* Repeated runs of k-mers are linked once, which leaves about so many links. */
static const double MOST_LINKS_PER_KMER = 3;
static const double PARTITIONS_DOUBT = 1.25; /* their count may be off by this factor */
static const double MATE_OFFER_BYTES = 12;   /* compressed: a read, a place and a partition */
/* Slots, and room for the table to be rebuilt, beside the pairs of an intern table's entries. */
static const double INTERN_TABLE_BYTES_PER_PAIR = 22;
static const double EDGE_LOG_BYTES_PER_MENTION = 4;
static const double PAPER_SORTS_PER_ITERATION = 4, PAPER_MOVES_PER_SORT = 3;
/* An iteration over a label array spends this share of a move on each arc and vertex. */
static const double ARRAY_MOVES_PER_RECORD = 0.25;

/* Of one core of an AMD Zen 3. A move scatters, stores, loads and sorts a pair. */
static const double MOVE_SECONDS = 40e-9, ROW_SECONDS = 40e-9;
static const double HASHED_UF_EDGE_SECONDS = 50e-9, DENSE_UF_EDGE_SECONDS = 15e-9;
static const double INTERN_TABLE_MENTION_SECONDS = 60e-9, ENTRY_MOVES = 3;
static const double DISK_BYTES_PER_SECOND = 1e9; /* written, on each node */

/* Records, as the pairs that their pages hold and as the bytes of those pages' chunks. */
typedef struct {
    double pairs, bytes;
} Volume;

typedef struct {
    const Profile *profile;
    JobShape shape;
    Forecast *forecast;
    ReadingPlan reading;
    NamingPlan naming;
    PackedSizes sizes;

    /* The graph that the engine gets. For k-mers it may be that of their partitions. */
    Growth growth;
    double vertices, id_span;
    double links;   /* edges and isolated vertices */
    double readers; /* ranks that it keeps busy as it comes */

    double cache_bytes; /* of a rank, for pages that stay in memory */
    Volume standing;    /* what lasts beside the stage at hand */
    Volume most_chunks; /* that any stage has had on disk */
    double peak_bytes;
    double cached_pairs, joined_pairs; /* the most in pages in memory, and in union-finds */
    double written_bytes, moves;
    double reader_seconds; /* work that only the readers share */
} Model;

uint64_t forecast_buffer(uint64_t memory_bytes, uint64_t outside_bytes, int ranks, int nodes)
{
    uint64_t node_ranks = divide_up((uint64_t)ranks, (uint64_t)nodes);
    uint64_t each =
        RESIDENT_BYTES + plan_library_reserve(ranks, (int)node_ranks) + plan_allowance(ranks);
    uint64_t taken = outside_bytes + node_ranks * each;
    return (memory_bytes - min_u64(taken, memory_bytes)) / node_ranks;
}

static double readers_of(const Profile *profile, JobShape shape)
{
    return 1 / fmax(profile->largest_whole, 1.0 / shape.ranks);
}

static Volume plus(Volume a, Volume b)
{
    return (Volume){a.pairs + b.pairs, a.bytes + b.bytes};
}

static Volume times(Volume volume, double factor)
{
    return (Volume){volume.pairs * factor, volume.bytes * factor};
}

/* Pairs that LZ4 would pack to so many bytes each. The store writes whole blocks. */
static Volume pairs_of(const Model *model, double pairs, double packed_bytes)
{
    size_t page_bytes = model->reading.page_bytes;
    double share = packed_bytes / sizeof(Pair);
    if (model->shape.compression != SKERRY_COMPRESS_AUTO || share > 0.75)
        share = 1;
    double chunk_bytes =
        (double)pool_padded_bytes(page_bytes, (size_t)(share * (double)page_bytes));
    return (Volume){pairs, pairs * sizeof(Pair) * chunk_bytes /
                               ((double)page_bytes - PAGE_OVERHEAD_BYTES)};
}

/* Records that are packed before they enter a page. */
static Volume packed(const Model *model, double bytes)
{
    return pairs_of(model, bytes / sizeof(Pair), sizeof(Pair));
}

static double id_bytes(const Model *model)
{
    return ceil(model->sizes.id_bits / 8);
}

static Volume id_pairs(const Model *model, double pairs)
{
    return pairs_of(model, pairs, 2 * id_bytes(model));
}

static Volume entries_of(const Model *model, double count, double key_bytes)
{
    return pairs_of(model, count * (double)entry_pairs((size_t)ceil(key_bytes)), sizeof(Pair));
}

/* Notes records that exist together. What memory cannot hold goes to the chunks of earlier stages,
 * and those that it does not need keep their space. */
static void hold(Model *model, Volume volume)
{
    volume = plus(volume, model->standing);
    double cached = fmin(volume.pairs, model->cache_bytes / sizeof(Pair) * model->shape.ranks);
    model->cached_pairs = fmax(model->cached_pairs, cached);
    if (volume.pairs <= cached)
        return;
    volume = times(volume, 1 - cached / volume.pairs);
    if (volume.pairs > model->most_chunks.pairs)
        model->most_chunks = volume;
    double idle_bytes = model->most_chunks.bytes * (1 - volume.pairs / model->most_chunks.pairs);
    model->peak_bytes = fmax(model->peak_bytes, volume.bytes + idle_bytes);
}

static Volume write_out(Model *model, Volume volume)
{
    model->written_bytes += volume.bytes;
    model->moves += volume.pairs;
    return volume;
}

/* Pages that were made stay, whatever the sorts would like. */
static void cache_for_sorting(Model *model, double tuples)
{
    size_t page_bytes = model->reading.page_bytes;
    uint64_t made_bytes = (uint64_t)(model->cached_pairs / model->shape.ranks) * sizeof(Pair);
    PageUse use = {page_bytes, .made = made_bytes / page_bytes};
    uint64_t sort_bytes = (uint64_t)(tuples / model->shape.ranks) * sizeof(Pair);
    model->cache_bytes =
        (double)plan_sorting(model->shape.buffer_bytes, model->shape.ranks, use, sort_bytes)
            .cache_bytes;
}

/* From keys and k-mers to the engine's graph. */

static bool has_dictionary(const Model *model)
{
    return vertices_need_dictionary(model->profile->rules.vertices);
}

static bool has_partitions(const Model *model)
{
    return model->profile->rules.by_minimizer && model->shape.algorithm == SKERRY_ALGORITHM_AUTO;
}

/* Whether the edges go to the ingest as they are read. */
static bool is_direct(const Model *model)
{
    return !has_dictionary(model) && !model->profile->rules.by_minimizer;
}

static size_t union_find_bytes(const Model *model)
{
    if (is_direct(model))
        return model->reading.union_find_bytes;
    return model->profile->rules.only_listed ? model->naming.intern_table_bytes
                                             : model->naming.area_bytes;
}

/* The vertices that tables of `limit` take in all, if each reader empties its own when full. */
static double in_batches(const Model *model, double limit)
{
    const Growth *growth = &model->growth;
    double own = 1 / model->readers;
    double batch_share = growth_share(growth, limit);
    double batches = floor(own / batch_share);
    return model->readers * (batches * growth_vertices(growth, batch_share) +
                             growth_vertices(growth, fmax(own - batches * batch_share, 0)));
}

/* Keys are spilled, sorted, and answered with their ids. */
static void number_keys(Model *model)
{
    const Profile *profile = model->profile;
    double key_bytes = model->forecast->key_bytes;
    double entry_bytes = entries_of(model, 1, key_bytes).pairs * INTERN_TABLE_BYTES_PER_PAIR;
    bool is_grouped = profile->rules.by_minimizer;
    double provisional_ids =
        is_grouped ? model->vertices
                   : in_batches(model, (double)model->naming.intern_table_bytes / entry_bytes);
    double mentions = is_grouped ? model->links : profile->amounts.mentions;
    Volume edge_log = packed(model, mentions * EDGE_LOG_BYTES_PER_MENTION);
    Volume keys = entries_of(model, provisional_ids, key_bytes);
    Volume replies = id_pairs(model, provisional_ids);
    write_out(model, plus(plus(edge_log, replies), times(keys, ENTRY_MOVES)));
    model->reader_seconds += mentions * INTERN_TABLE_MENTION_SECONDS;
    hold(model, plus(edge_log, keys));
    hold(model, plus(plus(edge_log, replies), entries_of(model, model->vertices, key_bytes)));
}

/* On average, as a random minimizer changes. */
static double junctions_per_run(const Model *model)
{
    unsigned k = model->profile->rules.vertices.k;
    return (k - cutter_minimizer_bases(k) + 1) / 2.0;
}

/* The buckets hold every k-mer that was read, whatever the bounds. The time that the sample took
 * for each stands for cutting and counting it. Returns the first vertices that mates offer. */
static Volume cut_runs(Model *model)
{
    const Profile *profile = model->profile;
    Amounts amounts = profile->amounts;
    double sequences = amounts.mentions - amounts.edges;
    double runs = sequences + amounts.edges / junctions_per_run(model);
    bool keeps_all = profile->rules.min_count <= 1 && !profile->rules.max_count;
    double numbered = !profile->links_mates ? 0 : keeps_all ? sequences : runs;
    double bases = amounts.edges + runs * (profile->rules.vertices.k + 1);
    Volume buckets =
        packed(model, runs * RUN_HEADER_BYTES + numbered * RUN_NUMBER_BYTES + bases / 4);
    hold(model, write_out(model, buckets));
    model->readers = model->shape.ranks;
    model->links = fmin(model->links, MOST_LINKS_PER_KMER * model->vertices);
    Volume offers = write_out(model, pairs_of(model, 2 * numbered, MATE_OFFER_BYTES / 2));
    hold(model, offers);
    return offers;
}

/* Each run's worth of k-mers makes a partition, and a tie to the next. The log lasts. */
static void contract_kmers(Model *model, Volume offers)
{
    double kmers = model->vertices;
    double ties = kmers / junctions_per_run(model);
    Volume log = write_out(model, plus(id_pairs(model, kmers / 2), id_pairs(model, ties)));
    Volume sorted = has_dictionary(model)
                        ? entries_of(model, kmers + ties, model->forecast->key_bytes)
                        : packed(model, 2 * ties * sizeof(Pair));
    hold(model, plus(plus(log, offers), write_out(model, sorted)));
    model->standing = log;
    model->links = model->id_span = model->vertices = ties;
    model->growth = growth_regular(ties, 2);
    model->sizes.id_bits = log2(ties + 2);
    model->sizes.edge = 2 * id_bytes(model);
    model->sizes.is_ordered = false;
}

/* The ingest. */

/* What it leaves for the engine. */
typedef struct {
    double edges, members;
    bool in_dense_uf; /* so the members are in the order of their ids */
} Spilled;

/* The vertices that a dense union-find would hold; 0 if the ids are too sparse for one. */
static double dense_vertex_limit(const Model *model)
{
    double vertices = model->vertices;
    double ids = model->id_span;
    DenseUnionFind dense = {.bits = dense_uf_bits_for(union_find_bytes(model))};
    double capacity = (double)(dense_uf_limit(&dense, union_find_bytes(model)) << dense.bits);
    bool is_dense = ids > 0 && ids <= vertices * (double)contraction_ids_per_vertex(dense.bits);
    return is_dense ? capacity * vertices / ids : 0;
}

static bool contraction_would_pay(const Model *model, double vertices)
{
    double edges = model->links * growth_share(&model->growth, vertices);
    return would_contraction_pay((uint64_t)vertices, (uint64_t)edges);
}

static void choose_route(Model *model, double limit)
{
    Forecast *forecast = model->forecast;
    double vertices = model->vertices;
    bool contracts = model->shape.algorithm == SKERRY_ALGORITHM_AUTO;
    bool dense_uf_fit = vertices <= dense_vertex_limit(model);
    bool gives_up =
        model->links > CONTRACTION_FEW_VERTICES &&
        !contraction_would_pay(model, growth_vertices(&model->growth, 1 / model->readers));
    forecast->one_pass =
        forecast->vertices < 1 || (contracts && (dense_uf_fit || (vertices <= limit && !gives_up)));
    double turn = fmax(limit, dense_vertex_limit(model)) * forecast->vertices / fmax(vertices, 1);
    double doubt = has_partitions(model) ? PARTITIONS_DOUBT : 1;
    forecast->route_is_open = contracts && !gives_up && forecast->least_vertices <= turn * doubt &&
                              turn < forecast->most_vertices * doubt;
}

/* A dense union-find that cannot hold all ids serves only if the edges come in order. */
static Spilled follow_ingest(Model *model, double limit)
{
    const Growth *growth = &model->growth;
    double declared = model->profile->declared;
    if (model->shape.algorithm != SKERRY_ALGORITHM_AUTO)
        return (Spilled){.edges = model->links + declared};
    double own_vertices = growth_vertices(growth, 1 / model->readers);
    /* With far too many vertices, it must pay by its last review, at about half its limit. */
    double reviewed = own_vertices > 2 * limit ? limit / 2 : fmin(own_vertices, limit);
    bool bypassed = !model->forecast->one_pass && !contraction_would_pay(model, reviewed);
    bool in_dense_uf = dense_vertex_limit(model) > limit &&
                       (model->forecast->one_pass || (!bypassed && model->sizes.is_ordered));
    limit = in_dense_uf ? dense_vertex_limit(model) : limit;
    model->joined_pairs = model->readers * fmin(own_vertices, limit);
    if (bypassed)
        return (Spilled){.edges = model->links + declared};
    if (is_direct(model)) /* pages may stay only in what the union-find leaves unused */
        model->cache_bytes *= fmin(2 * fmax(1 - own_vertices / limit, 0), 1);
    model->reader_seconds +=
        model->links * (in_dense_uf ? DENSE_UF_EDGE_SECONDS : HASHED_UF_EDGE_SECONDS);
    return (Spilled){.members = in_batches(model, limit) + declared, .in_dense_uf = in_dense_uf};
}

/* The engines. Each returns the rows that it leaves in scratch. */

/* Each step has an open page. The lists that edges were read into leave a page half full. */
static void cache_for_pass(Model *model, PassPlan plan, Spilled spilled)
{
    double lists = (double)plan.lists;
    double bucket_tuples = fmin(BUCKET_TUPLES, (double)plan.bucket_nodes / 3);
    double steps = (spilled.edges + spilled.members) / model->shape.ranks / bucket_tuples;
    double unfilled = fmin(steps, lists) + (spilled.edges > 0 ? lists / 2 : 0);
    model->cache_bytes = fmax((double)plan.pages - unfilled, 0) * (double)model->reading.page_bytes;
}

/* An edge waits as one tuple, and is forwarded about once. A vertex that is passed takes the place
 * of a tuple in the log, which stays until the way back has answered it. */
static Volume take_pass(Model *model, Spilled spilled)
{
    PassPlan plan = pass_plan(model->reading.union_find_bytes, model->reading.page_bytes, 0);
    double vertices = model->vertices;
    double id_bits = model->sizes.id_bits;
    double key_bytes = ceil(fmax(id_bits - log2((double)plan.lists), 1) / 8);
    double tuples = spilled.edges + spilled.members;
    Volume queue =
        packed(model, tuples * (1 + key_bytes + (spilled.in_dense_uf ? 0 : id_bytes(model))));

    double serial_bits = log2(vertices + 1);
    double sets = spilled.in_dense_uf ? 0 : vertices * SETS_PER_VERTEX;
    double vertex_bits = fmax(id_bits - serial_bits, 0) + LOG_BLOCK_BITS + LOG_SET_BITS;
    Volume log = packed(model, (vertices * vertex_bits + sets * (LOG_SET_BITS + serial_bits)) / 8 +
                                   model->forecast->least_components * 2 * id_bytes(model));
    Volume labels = packed(model, sets * (1 + serial_bits / 8 + id_bytes(model)));
    Volume waiting = times(labels, WAITING_LABELS_PER_VERTEX / SETS_PER_VERTEX);

    double visits = 2 + CYCLE_MOVES * fmin(fmax(spilled.edges / vertices - 1, 0), 1);
    model->written_bytes += queue.bytes * visits + log.bytes + labels.bytes;
    model->moves += tuples * visits + vertices + sets;
    cache_for_pass(model, plan, spilled);
    hold(model, queue);
    hold(model, plus(log, waiting));
    if (is_direct(model) && !model->shape.writes_text)
        return (Volume){0};
    return plus(write_out(model, id_pairs(model, vertices)), waiting);
}

/* SV sorts two tuples an edge. Each tuple beyond a vertex's first yields up to two, and each
 * iteration leaves a log with a record for each bucket. */
static Volume shrink(Model *model, double edges)
{
    double vertices = model->vertices;
    double tuple_bytes = model->sizes.edge / 2 + id_bytes(model);
    double live = fmin(2 * fmax(2 * edges - vertices, 0) * SHRINKAGE, 2 * edges);
    Volume first_log = pairs_of(model, vertices, tuple_bytes);
    hold(model, write_out(model, pairs_of(model, 2 * edges, tuple_bytes)));
    hold(model, write_out(model, plus(first_log, id_pairs(model, live))));
    /* A later bucket has two tuples or more, and there are no more of them than vertices. */
    Volume logs = id_pairs(model, fmin(live / 2, vertices * SHRINKAGE) / (1 - SHRINKAGE));
    hold(model, plus(first_log, logs));
    /* The remaining iterations, and in back-propagation a table for each log. */
    write_out(model, times(logs, 4));
    return first_log;
}

/* Two tuples an edge and one a vertex, of two pairs each, in the array and in its sorted copy. */
static Volume sort_as_published(Model *model)
{
    double vertices = model->vertices;
    Volume tuples =
        pairs_of(model, 2 * (2 * model->links + vertices), (3 * id_bytes(model) + 1) / 2);
    hold(model, times(tuples, 2));
    write_out(model, times(tuples, log2(vertices + 1) * PAPER_SORTS_PER_ITERATION *
                                       PAPER_MOVES_PER_SORT / 2));
    return id_pairs(model, vertices);
}

/* The edges stay beside their arcs, whose ends take the bytes of an index. The result joins them.
 */
static Volume label_in_array(Model *model, Volume beside, double edges, double vertices)
{
    skerry_algorithm algorithm = model->shape.algorithm;
    bool one_way =
        algorithm == SKERRY_ALGORITHM_UNION_FIND || algorithm == SKERRY_ALGORITHM_CONTOUR;
    double index_bytes = fmin(ceil(log2(vertices + 2) / 8) + 0.5, model->sizes.edge / 2);
    Volume arcs = write_out(model, pairs_of(model, edges * (one_way ? 1 : 2), 2 * index_bytes));
    Volume rows = id_pairs(model, vertices);
    hold(model, plus(beside, times(arcs, algorithm == SKERRY_ALGORITHM_LOCAL_GLOBAL ? 2 : 1)));
    hold(model, plus(beside, rows));
    double iterations = log2(vertices + 1) / 2;
    model->moves += iterations * (arcs.pairs + vertices) * ARRAY_MOVES_PER_RECORD;
    return rows;
}

/* A search is taken to leave the whole graph to SV, as it does on long paths. */
static Volume follow_array_route(Model *model, double edges, Volume spill)
{
    double vertices = model->vertices;
    double ranks = model->shape.ranks;
    ReadingPlan reading = model->reading;
    double page_bytes = fmin(spill.pairs * sizeof(Pair) / ranks, (double)reading.input_cache_bytes);
    PageUse use = {reading.page_bytes, .made = (uint64_t)page_bytes / reading.page_bytes};
    ArrayRoom room = plan_array(reading.union_find_bytes, use);
    double capacity = ranks * (double)array_capacity(room.array_bytes, model->shape.ranks);
    model->forecast->in_array =
        vertices <= capacity && model->shape.algorithm != SKERRY_ALGORITHM_ADAPTIVE;
    if (vertices > capacity) {
        model->cache_bytes = fmin(model->cache_bytes, page_bytes);
        Volume rows = shrink(model, edges);
        Volume live = id_pairs(model, fmin(ROUTE_TUPLES_PER_ID * capacity, 2 * edges * SHRINKAGE));
        label_in_array(model, plus(rows, live), live.pairs / 2, capacity);
        return rows;
    }
    double unused_bytes = (double)room.shared_bytes - vertices * ARRAY_VERTEX_BYTES / ranks;
    model->cache_bytes = fmin(unused_bytes, (double)room.cache_bytes);
    Volume rows = label_in_array(model, spill, edges, vertices);
    cache_for_sorting(model, 2 * edges);
    return model->shape.algorithm <= SKERRY_ALGORITHM_ADAPTIVE ? shrink(model, edges) : rows;
}

static Volume find_components(Model *model, Spilled spilled)
{
    skerry_algorithm algorithm = model->shape.algorithm;
    bool edges_skip_stream = algorithm == SKERRY_ALGORITHM_AUTO && is_direct(model);
    Volume spill = plus(pairs_of(model, edges_skip_stream ? 0 : spilled.edges, model->sizes.edge),
                        pairs_of(model, spilled.members,
                                 spilled.in_dense_uf ? DENSE_MEMBER_BYTES : model->sizes.edge));
    hold(model, write_out(model, spill));
    if (algorithm == SKERRY_ALGORITHM_AUTO)
        return take_pass(model, spilled);
    cache_for_sorting(model, 2 * spilled.edges);
    if (algorithm_uses_array(algorithm))
        return follow_array_route(model, spilled.edges, spill);
    return algorithm == SKERRY_ALGORITHM_SV ? shrink(model, spilled.edges)
                                            : sort_as_published(model);
}

/* Rows are held while their labels are sorted, looked up, and sorted back as keys. */
static void name_rows(Model *model)
{
    const Forecast *forecast = model->forecast;
    Volume rows = id_pairs(model, forecast->vertices);
    Volume answers = entries_of(model, forecast->vertices, forecast->key_bytes + sizeof(uint64_t));
    write_out(model, plus(times(rows, 2), times(answers, ENTRY_MOVES)));
    hold(model, times(rows, 3));
    hold(model, plus(rows, answers));
}

static void count_graph(Model *model)
{
    const Profile *profile = model->profile;
    Forecast *forecast = model->forecast;
    Amounts amounts = profile->amounts;
    model->growth = profile->growth;
    GraphRules rules = profile->rules;
    if (rules.min_count > 1 || rules.max_count)
        amounts.edges *= growth_keep(&model->growth, rules.min_count,
                                     rules.max_count ? (double)rules.max_count : (double)INFINITY);
    double vertices = growth_vertices(&model->growth, 1);
    forecast->least_vertices = rules.masks ? 0 : fmin(model->growth.least, vertices);
    forecast->most_vertices = fmax(model->growth.most, vertices);
    if (profile->known_vertices > 0)
        vertices = forecast->least_vertices = forecast->most_vertices = profile->known_vertices;
    if (rules.overlaps) { /* about one edge a k-mer */
        amounts.edges = vertices;
        amounts.isolated = 0;
    }
    forecast->vertices = model->vertices = vertices;
    model->id_span = has_dictionary(model) ? vertices : profile->id_span;
    forecast->edges = amounts.edges;
    forecast->least_components = fmax(vertices - amounts.edges, fmin(vertices, 1));
    forecast->key_bytes = amounts.key_bytes / fmax(amounts.mentions, 1);
    model->links = amounts.edges + amounts.isolated;
}

static void follow_route(Model *model)
{
    const Forecast *forecast = model->forecast;
    GraphRules rules = model->profile->rules;
    const PackedSizes vertex_sizes = model->sizes;
    model->cache_bytes =
        (double)(is_direct(model) ? model->reading.input_cache_bytes : model->naming.cache_bytes);
    Volume offers = rules.by_minimizer ? cut_runs(model) : (Volume){0};
    if (has_partitions(model))
        contract_kmers(model, offers);
    else if (has_dictionary(model) && !rules.only_listed)
        number_keys(model);
    Volume dictionary =
        entries_of(model, has_dictionary(model) ? forecast->vertices : 0, forecast->key_bytes);
    model->standing = plus(model->standing, dictionary);

    double limit = (double)hashed_uf_limit(union_find_bytes(model));
    choose_route(model, limit);
    Spilled spilled = follow_ingest(model, limit);
    Volume rows = forecast->one_pass ? (Volume){0} : find_components(model, spilled);
    if (has_partitions(model)) {
        hold(model, rows);
        model->sizes = vertex_sizes;
        model->standing = dictionary;
        rows = write_out(model, id_pairs(model, forecast->vertices));
        cache_for_sorting(model, forecast->vertices);
    }
    hold(model, plus(rows, id_pairs(model, rows.pairs > 0 ? forecast->least_components : 0)));
    if (has_dictionary(model) && model->shape.writes_labels)
        name_rows(model);
}

static double seconds_of(const Model *model)
{
    const Forecast *forecast = model->forecast;
    double ranks = model->shape.ranks;
    double writers = forecast->one_pass && !has_partitions(model) ? 1 : ranks;
    return model->profile->amounts.seconds / readers_of(model->profile, model->shape) +
           model->reader_seconds / model->readers + model->moves * MOVE_SECONDS / ranks +
           forecast->vertices * ROW_SECONDS / writers +
           model->written_bytes / DISK_BYTES_PER_SECOND / model->shape.nodes;
}

/* Two copies of what is in memory, and the chunks of the older that the job has read since. */
static double checkpoint_bytes(const Model *model, double seconds)
{
    double interval = model->shape.checkpoint_seconds;
    if (seconds <= interval)
        return 0;
    double copies = seconds > 2 * interval ? 2 : 1;
    return copies * fmax(model->cached_pairs, model->joined_pairs) * sizeof(Pair) +
           fmin(model->written_bytes * interval / seconds, model->peak_bytes);
}

skerry_status forecast_job(const Profile *profile, JobShape shape, Budget *budget,
                           Forecast *forecast)
{
    *forecast = (Forecast){0};
    Model model = {.profile = profile,
                   .shape = shape,
                   .forecast = forecast,
                   .reading = plan_reading(shape.buffer_bytes, shape.ranks,
                                           plan_page_bytes(shape.buffer_bytes)),
                   .readers = readers_of(profile, shape)};
    model.naming = plan_naming(model.reading.union_find_bytes,
                               (PageUse){.page_bytes = model.reading.page_bytes});
    count_graph(&model);
    uint64_t id_mask = has_dictionary(&model)
                           ? UINT64_MAX >> __builtin_clzll((uint64_t)forecast->vertices | 1)
                           : UINT64_MAX;
    TRY(compression_sample_measure(&profile->sample, budget, id_mask, &model.sizes));

    follow_route(&model);
    forecast->seconds = seconds_of(&model);
    forecast->checkpoint_bytes = checkpoint_bytes(&model, forecast->seconds);
    forecast->scratch_bytes = model.peak_bytes + forecast->checkpoint_bytes;
    return SKERRY_OK;
}
