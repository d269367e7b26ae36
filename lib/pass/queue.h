/* One rank's tuples that are still ahead of a pass, which takes them from the largest keys down.
 *
 * The keys are cut into ranges, each with a list of pages. A tuple is packed to the bytes that its
 * range needs. Only the top list is ever taken from, and nothing is pushed above it, so this is a
 * monotone priority queue in the manner of a radix heap.
 *
 * Splitters can be drawn again at any time. The lists that they replace are sealed, and stay as
 * they are until the top list reaches their range; then they are poured into the open lists. Lists
 * from a checkpoint are sealed ones too, so it does not matter which rank wrote them.
 *
 * Cost: a page and a sample for each open list. A tuple is written and read once, and once more for
 * each time that it is poured, unless the store has room to cache it.
 */
#ifndef SKERRY_PASS_QUEUE_H
#define SKERRY_PASS_QUEUE_H

#include "lib/sort/sample.h"
#include "lib/sort/splitters.h"
#include "lib/store/checkpoint.h"
#include "lib/store/page_list.h"

/* It travels as two pairs. */
typedef struct __attribute__((may_alias)) {
    uint64_t key, value;
    uint64_t child; /* the serial number of the set that rides on it, or 0 */
    uint64_t size;  /* the vertices that this set brings along */
} Tuple;

enum { TUPLE_WIDTH = sizeof(Tuple) / sizeof(Pair), TUPLE_BATCH = 512 };

typedef skerry_status (*TupleConsumer)(void *state, const Tuple *tuples, size_t count);

typedef struct {
    uint64_t count, least;
    uint32_t key_bytes, value_bytes;
    uint64_t greatest;
    uint64_t is_marked; /* for queue_drain_marked */
    PageList pages;
} TupleList;

typedef struct {
    unsigned char *at, *end; /* in the page; the next tuple fits unless `at` has reached `end` */
    uint64_t previous;       /* the value of the page's latest tuple */
    uint64_t unsampled;      /* tuples until the next one that the sample takes */
    TupleList list;
    Page *page;
    Sample sample; /* of (key, value) */
} OpenList;

typedef struct {
    ChunkWriter writer;
    size_t sample_pairs;  /* for each list that is opened from now on; may be 0 */
    uint64_t value_limit; /* no value exceeds both this and its key */
    uint64_t count;       /* of all tuples */
    OpenList *open;       /* in the order of their keys */
    TupleList *sealed;
    size_t open_count, sealed_count;
    Classifier classifier;
    TupleList taken; /* what queue_take is reading */
    Page *staging;
} Queue;

static inline Queue queue_make(Store *store)
{
    return (Queue){.writer = {.store = store, .width = 1, .is_packed = true}};
}

static inline OpenList *queue_top(const Queue *queue)
{
    return &queue->open[queue->open_count - 1];
}

/* Seals the open lists from `first` on. In their place it opens one for each of the ascending
 * starts, of which the last reaches to `greatest`. The values of the starts are 0. */
skerry_status queue_redraw(Queue *queue, size_t first, const Pair *starts, size_t count,
                           uint64_t greatest);

/* A TupleConsumer, with the queue as its state. */
skerry_status queue_push(void *queue, const Tuple *tuples, size_t count);

/* Pours the sealed lists that may hold keys of the top list, which then has them all. */
skerry_status queue_pour(Queue *queue, Progress *progress);

/* Moves whole pages from the top list to a consumer, until it has had `count` tuples. The consumer
 * may push. */
skerry_status queue_take(Queue *queue, uint64_t count, TupleConsumer consume, void *state);

/* Removes the top list, which must be empty. */
void queue_pop(Queue *queue);

/* Marks the sealed lists of more than `count` tuples. */
void queue_mark(Queue *queue, uint64_t count);

/* Moves the marked lists to a consumer, which may push. It has safe points. */
skerry_status queue_drain_marked(Queue *queue, Checkpoints *checkpoints, TupleConsumer consume,
                                 void *state);

/* With a `most_open` of 0, loading opens no list. Otherwise the open lists must be the same on all
 * ranks, and loading opens up to so many. */
skerry_status queue_serialise(Serialiser *serialiser, Queue *queue, size_t most_open);

/* Leaves it empty, with no list. Accepts a zeroed queue. */
void queue_free(Queue *queue);

#endif
