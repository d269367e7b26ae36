#include "lib/pass/bucket.h"

#include <assert.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/contract/rem.h"
#include "lib/sort/radix.h"

enum {
    BATCH_TUPLES = 128, /* enough to hide the latency of the hash table */
    /* A tuple has two ends, and the higher ranks add some. The hash table is cleared for each step,
     * so it is no larger than this asks for. */
    NODES_PER_TUPLE = 4,
    LEAST_ROOM = 256,
    /* If no more than this part of a step's values ahead were repeats, so many steps do not look.
     */
    REPEAT_DIVISOR = 16,
    TRUSTING_STEPS = 7,
    LEAST_EVIDENCE = 32, /* values ahead */
    WORD_BITS = 64,
    HAS_FORWARDED = 1 /* as a set's link */
};

_Static_assert(BUCKET_NODE_BYTES == sizeof(Set) + 2 * sizeof(Pair) + sizeof(uint64_t) +
                                        3 * sizeof(uint32_t) +
                                        (sizeof(Pair) + sizeof(uint64_t)) * 2 / 3,
               "the arrays of bucket_open");

/* The loops below store one entry beyond the last. */
skerry_status bucket_open(Bucket *bucket, Budget *budget, size_t capacity)
{
    *bucket = (Bucket){.capacity = capacity};
    TRY_ALLOC(budget, bucket->slots, 2 * capacity);
    TRY_ALLOC(budget, bucket->ids, capacity + 1);
    TRY_ALLOC(budget, bucket->parents, capacity + 1);
    TRY_ALLOC(budget, bucket->children, capacity * 2 / 3 + 1);
    TRY_ALLOC(budget, bucket->child_sizes, capacity * 2 / 3 + 1);
    TRY_ALLOC(budget, bucket->sets, capacity + 1);
    TRY_ALLOC(budget, bucket->vertices, capacity + 1);
    TRY_ALLOC(budget, bucket->spare, capacity + 1);
    return SKERRY_OK;
}

/* Of the step before, if it looked them up: whether its values ahead were nearly all distinct. */
static bool values_were_distinct(const Bucket *bucket)
{
    uint64_t distinct = bucket->nodes - 1 - bucket->vertex_count - bucket->foreign_count;
    return bucket->sought_from == 0 && bucket->values_ahead >= LEAST_EVIDENCE &&
           distinct >= bucket->values_ahead - bucket->values_ahead / REPEAT_DIVISOR;
}

void bucket_begin(Bucket *bucket, uint64_t tuples, uint64_t least_key)
{
    if (values_were_distinct(bucket))
        bucket->trusting_steps = TRUSTING_STEPS;
    bucket->sought_from = bucket->trusting_steps > 0 ? least_key : 0;
    bucket->trusting_steps -= bucket->trusting_steps > 0;
    bucket->open_from = least_key;
    bucket->values_ahead = 0;
    bucket->room = min_u64(NODES_PER_TUPLE * tuples + LEAST_ROOM, bucket->capacity);
    memset(bucket->slots, 0, 2 * bucket->room * sizeof *bucket->slots);
    bucket->nodes = 1;
    bucket->child_count = 0;
}

static inline size_t home_of(const Bucket *bucket, uint64_t id)
{
    return hash_reduce(hash_mix(id), 2 * bucket->room);
}

/* The slot that holds an id, or the empty one where it belongs. Node 0 ends the search at either.
 */
static inline uint32_t *probe(const Bucket *bucket, uint64_t id, size_t at)
{
    bucket->ids[0] = id;
    while (__builtin_expect(bucket->ids[bucket->slots[at]] != id, 0))
        at = at + 1 == 2 * bucket->room ? 0 : at + 1;
    return &bucket->slots[at];
}

/* Whether an id is new is a coin toss, so no branch depends on it. */
static inline uint32_t node_of(Bucket *bucket, uint64_t id, size_t home)
{
    uint32_t *slot = probe(bucket, id, home);
    uint32_t fresh = (uint32_t)bucket->nodes;
    uint32_t node = (uint32_t)select_u64(*slot == 0, fresh, *slot);
    bucket->ids[fresh] = id;
    bucket->parents[fresh] = fresh;
    bucket->nodes += node == fresh;
    return *slot = node;
}

/* Finds or makes the nodes of some ids. */
SPECIALISED void find_nodes(Bucket *bucket, const uint64_t *ids, size_t count, uint32_t *nodes)
{
    for (size_t i = 0; i < count; i++) {
        nodes[i] = (uint32_t)home_of(bucket, ids[i]);
        __builtin_prefetch(&bucket->slots[nodes[i]]);
    }
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&bucket->ids[bucket->slots[nodes[i]]]);
    for (size_t i = 0; i < count; i++)
        nodes[i] = node_of(bucket, ids[i], nodes[i]);
}

static void add_batch(Bucket *shared, const Tuple *tuples, size_t count)
{
    Bucket b = *shared; /* a copy that the stores below cannot alias */
    uint64_t ids[BATCH_TUPLES];
    uint32_t keys[BATCH_TUPLES];
    uint32_t values[BATCH_TUPLES];
    for (size_t i = 0; i < count; i++)
        ids[i] = tuples[i].key;
    find_nodes(&b, ids, count, keys);
    for (size_t i = 0; i < count; i++) {
        b.children[b.child_count] = (Pair){keys[i], tuples[i].child};
        b.child_sizes[b.child_count] = tuples[i].size;
        b.child_count += tuples[i].child != 0;
    }
    size_t sought = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t value = tuples[i].value;
        ids[sought] = b.ids[b.nodes] = value;
        keys[sought] = b.parents[b.nodes] = keys[i];
        b.nodes += value < b.sought_from;
        sought += (value >= b.sought_from) & (value != tuples[i].key);
        b.values_ahead += value < (uint64_t)b.open_from;
    }
    find_nodes(&b, ids, sought, values);
    for (size_t i = 0; i < sought; i++)
        rem_unite(b.parents, keys[i], values[i]);
    *shared = b;
}

size_t bucket_add(Bucket *bucket, const Tuple *tuples, size_t count)
{
    for (size_t taken = 0;;) {
        size_t room = min_u64((bucket->room - bucket->nodes) / 2,
                              bucket->capacity * 2 / 3 - bucket->child_count);
        size_t batch = min_u64(min_u64(count - taken, BATCH_TUPLES), room);
        if (batch == 0)
            return taken;
        add_batch(bucket, tuples + taken, batch);
        taken += batch;
    }
}

/* The scans below pick a few entries of many. They first test a word's worth, and then visit the
 * bits that are set. That takes no branch on a coin toss, and no store waits for a test. */

static inline size_t take_bit(uint64_t *bits)
{
    size_t bit = (size_t)__builtin_ctzll(*bits);
    *bits &= *bits - 1;
    return bit;
}

/* A parent comes before its children, so one scan gives every node its set. */
static void find_sets(Bucket *bucket)
{
    const Bucket b = *bucket;
    size_t count = 0;
    for (size_t node = 1; node < b.nodes; node++) {
        bool is_root = b.parents[node] == node;
        b.parents[node] = (uint32_t)select_u64(is_root, count, b.parents[b.parents[node]]);
        count += is_root;
    }
    bucket->set_count = count;
    for (size_t set = 0; set < count; set++)
        b.sets[set] = (Set){.least = UINT64_MAX};
    for (size_t node = 1; node < b.nodes; node++)
        b.sets[b.parents[node]].least = min_u64(b.sets[b.parents[node]].least, b.ids[node]);
}

void bucket_number_sets(Bucket *bucket, Wide open_from, Wide own_from)
{
    assert(open_from <= own_from);
    find_sets(bucket);
    Bucket b = *bucket;
    b.open_from = open_from;
    b.own_from = own_from;
    b.vertex_count = b.foreign_count = 0;
    for (size_t first = 1; first < b.nodes; first += WORD_BITS) {
        uint64_t open = 0;
        for (size_t node = min_u64(first + WORD_BITS, b.nodes); node-- > first;)
            open = 2 * open + (b.ids[node] >= open_from);
        while (open) {
            size_t node = first + take_bit(&open);
            Pair member = {b.ids[node], b.parents[node]};
            if (member.key >= own_from) {
                b.vertices[b.vertex_count++] = member;
                b.sets[member.value].size++;
            } else {
                b.spare[b.foreign_count++] = member;
            }
        }
    }
    for (size_t i = 0; i < b.child_count; i++) {
        b.children[i].key = b.parents[b.children[i].key];
        b.sets[b.children[i].key].size += b.child_sizes[i];
    }
    *bucket = b;
}

bool bucket_meet(Bucket *bucket, uint64_t id, uint32_t *set)
{
    assert(id >= bucket->own_from);
    uint32_t *slot = probe(bucket, id, home_of(bucket, id));
    if (*slot == 0) {
        if (bucket->nodes == bucket->room)
            return false;
        *slot = (uint32_t)bucket->nodes++;
        bucket->ids[*slot] = id;
        bucket->parents[*slot] = (uint32_t)bucket->set_count;
        bucket->vertices[bucket->vertex_count++] = (Pair){id, bucket->set_count};
        bucket->sets[bucket->set_count++] = (Set){.least = id, .size = 1};
    }
    *set = bucket->parents[*slot];
    return true;
}

skerry_status bucket_put_back(const Bucket *bucket, Queue *queue)
{
    for (size_t node = 1; node < bucket->nodes; node++) {
        uint64_t least = bucket->sets[bucket->parents[node]].least;
        TRY(queue_push(queue, &(Tuple){.key = bucket->ids[node], .value = least}, 1));
    }
    for (size_t i = 0; i < bucket->child_count; i++) {
        Pair child = bucket->children[i];
        uint64_t least = bucket->sets[child.key].least;
        TRY(queue_push(queue, &(Tuple){least, least, child.value, bucket->child_sizes[i]}, 1));
    }
    return SKERRY_OK;
}

/* Returns how many tuples the word's worth of nodes from `first` on has added. */
static size_t tie_ids(const Bucket *bucket, size_t first, uint64_t first_serial, Tuple *tuples)
{
    const Bucket b = *bucket;
    uint64_t tied = 0;
    for (size_t node = min_u64(first + WORD_BITS, b.nodes); node-- > first;)
        tied = 2 * tied +
               ((b.ids[node] < b.open_from) & (b.ids[node] != b.sets[b.parents[node]].least));
    size_t count = 0;
    while (tied) {
        size_t node = first + take_bit(&tied);
        Set *set = &b.sets[b.parents[node]];
        bool is_first = set->link != HAS_FORWARDED;
        tuples[count++] = (Tuple){b.ids[node], set->least,
                                  select_u64(is_first, first_serial + b.parents[node], 0),
                                  select_u64(is_first, set->size, 0)};
        set->link = HAS_FORWARDED;
    }
    return count;
}

/* The same for the loops of sets. It lists those that are completed in the spare array. */
static size_t close_sets(Bucket *bucket, size_t first, uint64_t first_serial, Tuple *tuples)
{
    const Bucket b = *bucket;
    uint64_t live = 0;
    uint64_t silent = 0;
    uint64_t largest = b.largest;
    for (size_t index = min_u64(first + WORD_BITS, b.set_count); index-- > first;) {
        live = 2 * live + (b.sets[index].least < b.open_from);
        silent = 2 * silent + (b.sets[index].link != HAS_FORWARDED);
        largest = max_u64(largest, b.sets[index].size);
    }
    size_t completed = b.completed_count;
    for (uint64_t bits = silent & ~live; bits;) {
        size_t index = first + take_bit(&bits);
        b.spare[completed++] = (Pair){index, b.sets[index].least};
    }
    size_t count = 0;
    for (uint64_t bits = silent & live; bits;) {
        size_t index = first + take_bit(&bits);
        Set set = b.sets[index];
        tuples[count++] = (Tuple){set.least, set.least, first_serial + index, set.size};
    }
    bucket->largest = largest;
    bucket->completed_count = completed;
    return count;
}

skerry_status bucket_forward(Bucket *bucket, uint64_t first_serial, Queue *queue)
{
    Tuple tuples[TUPLE_BATCH];
    bucket->largest = bucket->completed_count = 0;
    for (size_t node = 1; node < bucket->nodes;) {
        size_t count = 0;
        for (; node < bucket->nodes && count + WORD_BITS <= TUPLE_BATCH; node += WORD_BITS)
            count += tie_ids(bucket, node, first_serial, tuples + count);
        TRY(queue_push(queue, tuples, count));
    }
    for (size_t set = 0; set < bucket->set_count;) {
        size_t count = 0;
        for (; set < bucket->set_count && count + WORD_BITS <= TUPLE_BATCH; set += WORD_BITS)
            count += close_sets(bucket, set, first_serial, tuples + count);
        TRY(queue_push(queue, tuples, count));
    }
    return SKERRY_OK;
}

/* Turns the completed sets into (label, size) for the labels that are this bucket's vertices. Sets
 * that have met across ranks can share one. */
static size_t list_components(const Bucket *bucket)
{
    Pair *pairs = bucket->spare;
    size_t count = 0;
    for (size_t i = 0; i < bucket->completed_count; i++) {
        const Set *set = &bucket->sets[pairs[i].key];
        pairs[count] = (Pair){set->least, set->size};
        count += set->least >= bucket->own_from;
    }
    radix_sort_tight(pairs, count, pairs + count, bucket->capacity + 1 - count);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++)
        if (distinct == 0 || pairs[distinct - 1].key != pairs[i].key)
            pairs[distinct++] = pairs[i];
    return distinct;
}

static skerry_status write_tables(Bucket *bucket, BucketLog *log, ChunkWriter *writer, Page **page)
{
    TRY(log_write(log, LOG_COMPLETED, (Block){bucket->spare, bucket->completed_count}, writer,
                  page));
    size_t components = list_components(bucket);
    TRY(log_write(log, LOG_COMPONENTS, (Block){bucket->spare, components}, writer, page));
    TRY(log_write(log, LOG_CHILDREN, (Block){bucket->children, bucket->child_count}, writer, page));
    radix_sort(bucket->vertices, bucket->spare, bucket->vertex_count, 1);
    TRY(log_write(log, LOG_VERTICES, (Block){bucket->vertices, bucket->vertex_count}, writer,
                  page));
    return page_list_add(&log->pages, writer, page);
}

skerry_status bucket_write_log(Bucket *bucket, BucketLog *log, ChunkWriter *writer)
{
    Page *page = NULL;
    TRY(store_take_page(writer->store, &page));
    skerry_status status = write_tables(bucket, log, writer, &page);
    store_return_page(writer->store, page);
    return status;
}

void bucket_free(Bucket *bucket, Budget *budget)
{
    void *arrays[] = {bucket->slots,       bucket->ids,  bucket->parents,  bucket->children,
                      bucket->child_sizes, bucket->sets, bucket->vertices, bucket->spare};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        budget_free(budget, arrays[i]);
    *bucket = (Bucket){0};
}
