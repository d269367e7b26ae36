#include "lib/forecast/forecast.h"

#include <math.h>

#include "lib/contract/ingest.h"
#include "lib/job/batch.h"
#include "lib/job/plan.h"
#include "lib/sort/buckets.h"
#include "lib/sort/keys/entry.h"

#define RESIDENT_BYTES (26 * MIB) /* a rank that has loaded MPICH and HDF5 */

/* From two edges a vertex on, the default pass forwards each this many more times. */
static const double CYCLE_MOVES = 1.2;
/* A pass leaves this share of a path's tuples. Other graphs shrink faster. */
static const double SHRINKAGE = 2.0 / 3;
/* The share of a sort or a spill stream that is still on disk beside what was made of it. */
static const double FILE_SHARE = 1.0 / 64, SPILL_SHARE = 1.0 / 64;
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

/* Records, as pairs in memory and as bytes in scratch. */
typedef struct {
    double pairs, bytes;
} Volume;

typedef struct {
    const Profile *profile;
    JobShape shape;
    Forecast *forecast;
    ReadingPlan reading;
    PackedSizes sizes;
    Growth growth;       /* without the k-mers that are too rare */
    double links;        /* edges and isolated vertices, as the ingest gets them */
    double readers;      /* ranks that the input keeps busy */
    double cached_pairs; /* that stay in memory instead of going to scratch */
    size_t max_buckets;
    double file_share; /* of a sort; a small one has few files */
    Volume standing;   /* the dictionary, from when it is made */
    double peak_bytes, held_pairs;
    Volume moved;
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

static Volume volume_of(double pairs, double bytes_each)
{
    return (Volume){pairs, pairs * bytes_each};
}

static Volume plus(Volume a, Volume b)
{
    return (Volume){a.pairs + b.pairs, a.bytes + b.bytes};
}

static Volume times(Volume volume, double factor)
{
    return (Volume){volume.pairs * factor, volume.bytes * factor};
}

static double pair_bytes(const Model *model, double packed_bytes)
{
    return stored_bytes(packed_bytes, sizeof(Pair),
                        model->shape.compression == SKERRY_COMPRESS_AUTO);
}

/* Notes records that exist together, and returns the bytes of those that memory cannot hold. */
static double hold(Model *model, Volume volume)
{
    volume = plus(volume, model->standing);
    double cached = fmin(volume.pairs, model->cached_pairs);
    double bytes = volume.pairs > 0 ? volume.bytes * (1 - cached / volume.pairs) : 0;
    model->held_pairs = fmax(model->held_pairs, cached);
    model->peak_bytes = fmax(model->peak_bytes, bytes);
    return bytes;
}

static Volume write_out(Model *model, Volume volume)
{
    model->moved = plus(model->moved, volume);
    return volume;
}

/* A scan of one sort fills the next, and is at its fullest just before a file is deleted. */
static void scan_into(Model *model, Volume beside, Volume from, Volume to)
{
    write_out(model, to);
    hold(model, plus(beside, plus(from, times(to, model->file_share))));
    hold(model, plus(beside, plus(times(from, model->file_share), to)));
}

static bool has_dictionary(const Model *model)
{
    return vertices_need_dictionary(model->profile->rules.vertices);
}

static bool is_keyed(const Model *model)
{
    GraphRules rules = model->profile->rules;
    return !rules.only_listed && (has_dictionary(model) || rules.min_count > 1 || rules.overlaps);
}

static NamingPlan naming_plan(const Model *model)
{
    return plan_naming(model->reading.union_find_bytes,
                       (PageUse){.page_bytes = model->reading.page_bytes});
}

static size_t union_find_bytes(const Model *model)
{
    if (is_keyed(model))
        return naming_plan(model).area_bytes;
    return has_dictionary(model) ? naming_plan(model).intern_table_bytes
                                 : model->reading.union_find_bytes;
}

static Volume entries_of(const Model *model, double count, double key_bytes)
{
    return volume_of(count * (double)entry_pairs((size_t)ceil(key_bytes)), model->sizes.entry_pair);
}

/* The vertices that tables of `limit` take in all, if each reader empties its own when full. */
static double in_batches(const Model *model, const Growth *growth, double limit)
{
    double own = 1 / model->readers;
    double batch_share = growth_share(growth, limit);
    double batches = floor(own / batch_share);
    return model->readers * (batches * growth_vertices(growth, batch_share) +
                             growth_vertices(growth, fmax(own - batches * batch_share, 0)));
}

/* Keys are spilled, sorted, and answered with their ids. Returns what lasts while those are
 * replayed as edges. */
static Volume number_keys(Model *model)
{
    const Profile *profile = model->profile;
    const Forecast *forecast = model->forecast;
    double entry_bytes =
        entries_of(model, 1, forecast->key_bytes).pairs * INTERN_TABLE_BYTES_PER_PAIR;
    double provisional_ids = in_batches(
        model, &profile->growth, (double)naming_plan(model).intern_table_bytes / entry_bytes);
    double opcodes = profile->amounts.edges > 0 ? profile->amounts.mentions : 0;
    Volume edge_log = write_out(
        model, volume_of(opcodes * EDGE_LOG_BYTES_PER_MENTION / sizeof(Pair), sizeof(Pair)));
    Volume keys = entries_of(model, provisional_ids, forecast->key_bytes);
    Volume replies = volume_of(opcodes > 0 ? provisional_ids : 0,
                               pair_bytes(model, log2(provisional_ids + 2) / 8 + model->sizes.id));
    Volume vertices = entries_of(model, forecast->vertices, forecast->key_bytes);
    Volume junctions = times(vertices, profile->rules.overlaps ? 2 : 0);
    write_out(model, plus(replies, times(plus(keys, junctions), ENTRY_MOVES)));
    model->reader_seconds += profile->amounts.mentions * INTERN_TABLE_MENTION_SECONDS;

    hold(model, plus(edge_log, times(keys, 1 + SPILL_SHARE)));
    model->standing = times(vertices, has_dictionary(model));
    hold(model, plus(plus(edge_log, replies), plus(keys, junctions)));
    hold(model, plus(plus(edge_log, replies), times(junctions, 1 + SPILL_SHARE)));
    return plus(edge_log, times(replies, FILE_SHARE));
}

/* What the ingest leaves for the engine. */
typedef struct {
    double edges, members;
    bool in_dense_uf; /* so the members are in the order of their ids */
} Spilled;

/* The vertices that a dense union-find would hold; 0 if the ids are too sparse for one. */
static double dense_vertex_limit(const Model *model)
{
    double vertices = model->forecast->vertices;
    double ids = has_dictionary(model) ? vertices : model->profile->id_span;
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

/* A dense union-find that cannot hold all ids serves only if the edges come in order. */
static Spilled follow_ingest(Model *model, double limit)
{
    const Growth *growth = &model->growth;
    double declared = model->profile->declared;
    if (model->shape.algorithm != SKERRY_ALGORITHM_AUTO)
        return (Spilled){.edges = model->links + declared};
    double own_vertices = growth_vertices(growth, 1 / model->readers);
    bool bypassed =
        !model->forecast->one_pass && !contraction_would_pay(model, fmin(own_vertices, limit));
    bool in_dense_uf = dense_vertex_limit(model) > limit &&
                       (model->forecast->one_pass || (!bypassed && model->sizes.is_ordered));
    limit = in_dense_uf ? dense_vertex_limit(model) : limit;
    model->held_pairs = fmax(model->held_pairs, model->readers * fmin(own_vertices, limit));
    if (bypassed)
        return (Spilled){.edges = model->links + declared};
    model->reader_seconds +=
        model->links * (in_dense_uf ? DENSE_UF_EDGE_SECONDS : HASHED_UF_EDGE_SECONDS);
    return (Spilled){.members = in_batches(model, growth, limit) + declared,
                     .in_dense_uf = in_dense_uf};
}

static void plan_cached_pages(Model *model, double tuples)
{
    PageUse use = {.page_bytes = model->reading.page_bytes};
    uint64_t sort_bytes = (uint64_t)(tuples / model->shape.ranks) * sizeof(Pair);
    SortingPlan plan = plan_sorting(model->shape.buffer_bytes, model->shape.ranks, use, sort_bytes);
    model->cached_pairs = (double)plan.cache_bytes / sizeof(Pair) * model->shape.ranks;
    model->max_buckets = plan.max_buckets;
    model->file_share = fmin(fmax(FILE_SHARE, 1 / (double)plan.max_buckets), 1);
}

/* Returns a record for each vertex, as back-propagation leaves them. */
static Volume shrink(Model *model, Spilled spilled, Volume spill)
{
    const PackedSizes *sizes = &model->sizes;
    double vertices = model->forecast->vertices;
    Volume tuples = write_out(model, plus(volume_of(2 * spilled.edges, sizes->edge_tuple),
                                          volume_of(spilled.members, sizes->member_tuple)));
    hold(model, plus(times(spill, SPILL_SHARE), tuples));

    /* Each tuple beyond a vertex's first yields up to two, but those that join the giants of two
     * union-finds are all alike. */
    double further = fmax(tuples.pairs - vertices, 0);
    further *= 1 - sizes->giant_share * spilled.members / tuples.pairs;
    double hashed_bytes = pair_bytes(model, 2 * sizes->hashed_id);
    Volume live = volume_of(fmin(2 * further * SHRINKAGE, tuples.pairs), hashed_bytes);
    Volume first_log = volume_of(
        vertices, (2 * spilled.edges * sizes->edge_tuple + spilled.members * sizes->member_log) /
                      tuples.pairs);
    scan_into(model, (Volume){0}, tuples, plus(live, first_log));

    /* A later bucket has two tuples or more, and there are no more of them than vertices. */
    double buckets = fmin(live.pairs / 2, vertices * SHRINKAGE);
    Volume logs = volume_of(buckets / (1 - SHRINKAGE), hashed_bytes);
    scan_into(model, first_log, live,
              plus(times(live, SHRINKAGE), volume_of(buckets, hashed_bytes)));
    hold(model, plus(first_log, logs));
    /* The remaining passes, and in back-propagation a table for each log. A dense graph's tuples
     * merge into far fewer within a pass or two. */
    write_out(model, times(logs, 3));
    return first_log;
}

/* An edge waits as one tuple, and is forwarded about once. A vertex that is passed takes the place
 * of a tuple in the log, and is answered once. Returns the rows. */
static Volume follow_default_route(Model *model, Spilled spilled, Volume spill)
{
    double tuple_bytes = pair_bytes(model, 2 * model->sizes.hashed_id);
    Volume tuples = volume_of(spilled.edges + spilled.members, tuple_bytes);
    Volume log = volume_of(model->forecast->vertices, tuple_bytes);
    double cycles = fmin(fmax(spilled.edges / log.pairs - 1, 0), 1);
    write_out(model, plus(times(tuples, 1 + CYCLE_MOVES * cycles), times(log, 2)));
    hold(model, plus(spill, times(log, 1.0 / 4)));
    hold(model, times(log, 5.0 / 4));
    return write_out(model, log);
}

/* Two tuples an edge and one a vertex, of two pairs each, in the array and in its sorted copy. */
static Volume sort_as_published(Model *model)
{
    double vertices = model->forecast->vertices;
    double tuple_bytes = stored_bytes(3 * model->sizes.id + 1, 2 * sizeof(Pair),
                                      model->shape.compression == SKERRY_COMPRESS_AUTO);
    Volume tuples = volume_of(2 * (2 * model->links + vertices), tuple_bytes / 2);
    hold(model, times(tuples, 2));
    write_out(model, times(tuples, log2(vertices + 1) * PAPER_SORTS_PER_ITERATION *
                                       PAPER_MOVES_PER_SORT / 2));
    return volume_of(vertices, pair_bytes(model, 2 * model->sizes.id));
}

/* The edges stay beside their arcs, whose ends take the bytes of an index. The result joins them.
 */
static Volume label_in_array(Model *model, Volume beside, double edges, double vertices)
{
    skerry_algorithm algorithm = model->shape.algorithm;
    bool one_way =
        algorithm == SKERRY_ALGORITHM_UNION_FIND || algorithm == SKERRY_ALGORITHM_CONTOUR;
    double index_bytes = fmin(ceil(log2(vertices + 2) / 8) + 0.5, model->sizes.edge / 2);
    Volume arcs =
        write_out(model, volume_of(edges * (one_way ? 1 : 2), pair_bytes(model, 2 * index_bytes)));
    Volume rows = volume_of(vertices, pair_bytes(model, 2 * model->sizes.id));
    hold(model, plus(beside, times(arcs, algorithm == SKERRY_ALGORITHM_LOCAL_GLOBAL ? 2 : 1)));
    hold(model, plus(beside, rows));
    double iterations = log2(vertices + 1) / 2;
    model->moved.pairs += iterations * (arcs.pairs + vertices) * ARRAY_MOVES_PER_RECORD;
    return rows;
}

/* A search is taken to leave the whole graph to SV, as it does on long paths. */
static Volume follow_array_route(Model *model, Spilled spilled, Volume spill)
{
    double vertices = model->forecast->vertices;
    double ranks = model->shape.ranks;
    ReadingPlan reading = model->reading;
    double page_bytes = fmin(spill.pairs * sizeof(Pair) / ranks, (double)reading.input_cache_bytes);
    PageUse use = {reading.page_bytes, .made = (uint64_t)page_bytes / reading.page_bytes};
    ArrayRoom room = plan_array(reading.union_find_bytes, use);
    double capacity = ranks * (double)array_capacity(room.array_bytes, model->shape.ranks);
    model->forecast->in_array =
        vertices <= capacity && model->shape.algorithm != SKERRY_ALGORITHM_ADAPTIVE;
    if (vertices > capacity) {
        model->cached_pairs = fmin(model->cached_pairs, ranks * page_bytes / sizeof(Pair));
        Volume rows = shrink(model, spilled, spill);
        Volume live = volume_of(ROUTE_TUPLES_PER_ID * capacity,
                                pair_bytes(model, 2 * model->sizes.hashed_id));
        label_in_array(model, plus(rows, live), live.pairs / 2, capacity);
        return rows;
    }
    double unused_bytes = (double)room.shared_bytes * ranks - vertices * ARRAY_VERTEX_BYTES;
    model->cached_pairs = fmin(unused_bytes, (double)room.cache_bytes * ranks) / sizeof(Pair);
    Volume rows = label_in_array(model, spill, spilled.edges, vertices);
    plan_cached_pages(model, 2 * spilled.edges);
    return model->shape.algorithm <= SKERRY_ALGORITHM_ADAPTIVE ? shrink(model, spilled, spill)
                                                               : rows;
}

static Volume find_components(Model *model, Spilled spilled, Volume spill)
{
    skerry_algorithm algorithm = model->shape.algorithm;
    if (algorithm_uses_array(algorithm))
        return follow_array_route(model, spilled, spill);
    if (algorithm == SKERRY_ALGORITHM_AUTO)
        return follow_default_route(model, spilled, spill);
    return algorithm == SKERRY_ALGORITHM_SV ? shrink(model, spilled, spill)
                                            : sort_as_published(model);
}

/* Returns the rows, which wait in scratch until they are read. */
static Volume sort_tuples(Model *model, Spilled spilled, Volume beside)
{
    const PackedSizes *sizes = &model->sizes;
    Volume members =
        volume_of(spilled.members, spilled.in_dense_uf ? sizes->sorted_row : sizes->member);
    /* The default pass packs the edges that it gets to their ids' bits. */
    double edge_bytes = model->shape.algorithm == SKERRY_ALGORITHM_AUTO
                            ? pair_bytes(model, 2 * sizes->hashed_id)
                            : sizes->edge;
    Volume spill = write_out(model, plus(volume_of(spilled.edges, edge_bytes), members));
    hold(model, plus(beside, spill));
    plan_cached_pages(model, 2 * spilled.edges + spilled.members);
    Volume rows = find_components(model, spilled, spill);
    Volume components = volume_of(model->forecast->least_components, pair_bytes(model, sizes->id));
    scan_into(model, components, rows, rows);
    hold(model, plus(rows, times(components, 2)));
    return plus(rows, components);
}

/* Rows are held while their labels are sorted, looked up, and sorted back as keys. */
static Volume name_rows(Model *model)
{
    const Forecast *forecast = model->forecast;
    Volume rows = volume_of(forecast->vertices, pair_bytes(model, 2 * model->sizes.id));
    Volume answers = entries_of(model, forecast->vertices, forecast->key_bytes + sizeof(uint64_t));
    write_out(model, plus(times(rows, 3), times(answers, ENTRY_MOVES)));
    hold(model, times(rows, 3));
    hold(model, plus(plus(rows, times(rows, FILE_SHARE)), answers));
    return plus(rows, answers);
}

static void count_graph(Model *model)
{
    const Profile *profile = model->profile;
    Forecast *forecast = model->forecast;
    Amounts amounts = profile->amounts;
    model->growth = profile->growth;
    if (profile->rules.min_count > 1)
        amounts.edges *= growth_drop_rare(&model->growth, profile->rules.min_count);
    double vertices = growth_vertices(&model->growth, 1);
    forecast->least_vertices = fmin(model->growth.least, vertices);
    forecast->most_vertices = fmax(model->growth.most, vertices);
    if (profile->known_vertices > 0)
        vertices = forecast->least_vertices = forecast->most_vertices = profile->known_vertices;
    if (profile->rules.overlaps) {
        /* About one edge a k-mer, and they come in the order of their junctions. */
        amounts.edges = vertices;
        amounts.isolated = 0;
        model->growth = growth_regular(vertices, 2);
    }
    forecast->vertices = vertices;
    forecast->edges = amounts.edges;
    forecast->least_components = fmax(vertices - amounts.edges, fmin(vertices, 1));
    forecast->key_bytes = amounts.key_bytes / fmax(amounts.mentions, 1);
    model->links = amounts.edges + amounts.isolated;
}

static void follow_route(Model *model)
{
    Forecast *forecast = model->forecast;
    Volume edge_log = {0};
    if (is_keyed(model) || has_dictionary(model))
        model->cached_pairs =
            (double)naming_plan(model).cache_bytes / sizeof(Pair) * model->shape.ranks;
    if (is_keyed(model))
        edge_log = number_keys(model);
    else if (has_dictionary(model))
        model->standing = entries_of(model, forecast->vertices, forecast->key_bytes);

    double limit = (double)hashed_uf_limit(union_find_bytes(model));
    bool contracts = model->shape.algorithm == SKERRY_ALGORITHM_AUTO;
    bool dense_uf_fit = forecast->vertices <= dense_vertex_limit(model);
    bool gives_up =
        model->links > CONTRACTION_FEW_VERTICES &&
        !contraction_would_pay(model, growth_vertices(&model->growth, 1 / model->readers));
    bool hashed_uf_serves = forecast->vertices <= limit && !gives_up;
    forecast->one_pass =
        forecast->vertices < 1 || (contracts && (dense_uf_fit || hashed_uf_serves));
    forecast->route_is_open = contracts && !dense_uf_fit && !gives_up &&
                              forecast->least_vertices <= limit && limit < forecast->most_vertices;
    Spilled spilled = follow_ingest(model, limit);
    Volume rows = forecast->one_pass ? (Volume){0} : sort_tuples(model, spilled, edge_log);
    if (has_dictionary(model) && model->shape.writes_labels)
        rows = name_rows(model);
    hold(model, rows);
}

static double seconds_of(const Model *model)
{
    const Forecast *forecast = model->forecast;
    double ranks = model->shape.ranks;
    double rows = forecast->vertices * ROW_SECONDS;
    return (model->profile->amounts.seconds + model->reader_seconds) / model->readers +
           model->moved.pairs * MOVE_SECONDS / ranks + (forecast->one_pass ? rows : rows / ranks) +
           model->moved.bytes / DISK_BYTES_PER_SECOND / model->shape.nodes;
}

/* Two copies of what is in memory, and the files that the job has done with since the older. */
static double checkpoint_bytes(const Model *model, double seconds)
{
    double interval = model->shape.checkpoint_seconds;
    if (seconds <= interval)
        return 0;
    double copies = seconds > 2 * interval ? 2 : 1;
    return copies * model->held_pairs * sizeof(Pair) +
           fmin(model->moved.bytes * interval / seconds, model->peak_bytes);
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
                   .readers = 1 / fmax(profile->largest_whole, 1.0 / shape.ranks)};
    count_graph(&model);
    uint64_t id_mask = has_dictionary(&model)
                           ? UINT64_MAX >> __builtin_clzll((uint64_t)forecast->vertices | 1)
                           : UINT64_MAX;
    PackingOptions packing = {budget, model.reading.page_bytes, union_find_bytes(&model),
                              shape.compression == SKERRY_COMPRESS_AUTO, id_mask};
    TRY(compression_sample_measure(&profile->sample, packing, &model.sizes));

    follow_route(&model);
    forecast->seconds = seconds_of(&model);
    forecast->checkpoint_bytes = checkpoint_bytes(&model, forecast->seconds);
    forecast->scratch_bytes = model.peak_bytes + forecast->checkpoint_bytes;
    return SKERRY_OK;
}
