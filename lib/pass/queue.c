#include "lib/pass/queue.h"

#include <assert.h>

#include "lib/base/words.h"

/* A packed tuple is a tag, the key less the list's least, the value, the child and the size. The
 * tag says which of the last three are there. A page's note is the bytes that it holds. */
enum {
    TAG_CHILD_BYTES = 7,
    TAG_NEW_VALUE = 8, /* if not, the value is that of the tuple before */
    TAG_SIZE_SHIFT = 4,
    TAGS = 256,
    LARGE_SIZE = 15, /* the size did not fit the tag, and follows in a word */
    MOST_TUPLE_BYTES = 1 + 4 * sizeof(uint64_t),
    LOOK_AHEAD = 16, /* there are too many pages for the processor to follow */
    LINE_BYTES = 64
};

static uint32_t bytes_for(uint64_t x)
{
    return (bit_length(x) + 7) / 8;
}

static Store *store_of(const Queue *queue)
{
    return queue->writer.store;
}

/* Edges and answers have no child. They are most tuples, and get loops of their own. */
SPECIALISED void pack(OpenList *open, Tuple tuple, bool may_have_child)
{
    unsigned char *tag = open->at;
    unsigned char *value_at = tag + 1 + open->list.key_bytes;
    bool is_new = tuple.value != open->previous;
    unsigned char *child_at = value_at + select_u64(is_new, open->list.value_bytes, 0);
    uint64_t offset = tuple.key - open->list.least;
    uint64_t child_bytes = may_have_child ? (bit_length(tuple.child << 1 | 1) + 6) / 8 : 0;
    uint64_t small_size = may_have_child ? min_u64(tuple.size, LARGE_SIZE) : 0;
    open->at = child_at + child_bytes + sizeof(uint64_t) * (small_size == LARGE_SIZE);
    open->previous = tuple.value;
    open->list.count++;
    *tag = (unsigned char)(child_bytes | TAG_NEW_VALUE * is_new | small_size << TAG_SIZE_SHIFT);
    store_word(tag + 1, offset);
    store_word(value_at, tuple.value);
    if (may_have_child) {
        store_word(child_at, tuple.child);
        store_word(child_at + child_bytes, tuple.size);
    }
}

/* The bytes of a tuple with each tag. Looking them up is quicker than working them out, and the
 * next tuple cannot be read before. */
static void list_lengths(const TupleList *list, uint8_t lengths[TAGS])
{
    for (unsigned tag = 0; tag < TAGS; tag++)
        lengths[tag] =
            (uint8_t)(1 + list->key_bytes + (tag & TAG_NEW_VALUE ? list->value_bytes : 0) +
                      (tag & TAG_CHILD_BYTES) +
                      (tag >> TAG_SIZE_SHIFT == LARGE_SIZE ? sizeof(uint64_t) : 0));
}

static skerry_status unpack(Queue *queue, TupleList *list, TupleConsumer consume, void *state)
{
    static const uint64_t child_masks[] = {
        0, 0xff, 0xffff, 0xffffff, 0xffffffff, 0xffffffffff, 0xffffffffffff, UINT64_MAX >> 8};
    const unsigned char *at = (const unsigned char *)queue->staging->pairs;
    const unsigned char *end = at + queue->staging->note;
    const uint64_t least = list->least;
    const size_t value_place = 1 + list->key_bytes;
    const size_t child_places[] = {value_place, value_place + list->value_bytes};
    const uint64_t key_mask = low_bits(8 * list->key_bytes);
    const uint64_t value_mask = low_bits(8 * list->value_bytes);
    uint8_t lengths[TAGS];
    list_lengths(list, lengths);
    for (uint64_t value = 0; at < end;) {
        Tuple tuples[TUPLE_BATCH];
        size_t count = 0;
        for (; count < TUPLE_BATCH && at < end; count++) {
            size_t tag = *at;
            bool is_new = tag & TAG_NEW_VALUE;
            value = select_u64(is_new, load_word(at + value_place) & value_mask, value);
            tuples[count] =
                (Tuple){least + (load_word(at + 1) & key_mask), value,
                        load_word(at + child_places[is_new]) & child_masks[tag & TAG_CHILD_BYTES],
                        tag >> TAG_SIZE_SHIFT};
            at += lengths[tag];
            if (__builtin_expect(tuples[count].size == LARGE_SIZE, 0))
                tuples[count].size = load_word(at - sizeof(uint64_t));
        }
        list->count -= count;
        queue->count -= count;
        TRY(consume(state, tuples, count));
    }
    return SKERRY_OK;
}

/* Moves one page of a list that is not empty to a consumer. */
static skerry_status take_page(Queue *queue, TupleList *list, TupleConsumer consume, void *state)
{
    if (!queue->staging)
        TRY(store_take_page(store_of(queue), &queue->staging));
    TRY(page_list_take(&list->pages, store_of(queue), &queue->staging));
    assert(queue->staging->pair_count > 0);
    return unpack(queue, list, consume, state);
}

/* Makes the header of the open page, if there is one, say what it holds. */
static Page *measured_page(const OpenList *open)
{
    Page *page = open->page;
    if (page) {
        page->note = (uint64_t)(open->at - (unsigned char *)page->pairs);
        page->pair_count = divide_up(page->note, sizeof(Pair));
    }
    return page;
}

static skerry_status close_page(Queue *queue, OpenList *open)
{
    if (measured_page(open))
        TRY(page_list_add(&open->list.pages, &queue->writer, &open->page));
    store_return_page(store_of(queue), open->page);
    open->page = NULL;
    open->at = open->end = NULL;
    return SKERRY_OK;
}

static skerry_status turn_page(Queue *queue, OpenList *open)
{
    TRY(close_page(queue, open));
    TRY(store_take_page(store_of(queue), &open->page));
    open->at = (unsigned char *)open->page->pairs;
    open->end = open->at + store_page_pairs(store_of(queue)) * sizeof(Pair) - MOST_TUPLE_BYTES;
    open->previous = 0;
    return SKERRY_OK;
}

static void sample_tuple(OpenList *open, Tuple tuple)
{
    Sample *sample = &open->sample;
    sample->seen = sample->next;
    sample_offer(sample, &(Pair){tuple.key, tuple.value}, 1, 1);
    open->unsampled = sample->next - sample->seen;
}

SPECIALISED skerry_status pack_all(Queue *queue, OpenList *const *lists, const Tuple *tuples,
                                   size_t count, bool may_have_child)
{
    for (size_t i = 0; i < count; i++) {
        OpenList *open = lists[i];
        assert(tuples[i].key <= open->list.greatest);
        __builtin_prefetch(lists[i + LOOK_AHEAD]->at, 1);
        if (__builtin_expect(open->at >= open->end, 0))
            TRY(turn_page(queue, open));
        if (__builtin_expect(open->unsampled-- == 0, 0))
            sample_tuple(open, tuples[i]);
        __builtin_prefetch(open->at + 2 * LINE_BYTES, 1, 2);
        pack(open, tuples[i], may_have_child);
    }
    queue->count += count;
    return SKERRY_OK;
}

static skerry_status scatter(Queue *queue, const Tuple *tuples, size_t count)
{
    const Classifier classifier = queue->classifier;
    OpenList *const open = queue->open;
    OpenList *lists[TUPLE_BATCH + LOOK_AHEAD];
    uint64_t children = 0;
    for (size_t i = 0; i < count; i++) {
        lists[i] = &open[classify(&classifier, (Pair){tuples[i].key, 0})];
        children |= tuples[i].child;
    }
    for (size_t i = count; i < count + LOOK_AHEAD; i++)
        lists[i] = open;
    return children ? pack_all(queue, lists, tuples, count, true)
                    : pack_all(queue, lists, tuples, count, false);
}

skerry_status queue_push(void *queue, const Tuple *tuples, size_t count)
{
    for (size_t done = 0; done < count; done += TUPLE_BATCH)
        TRY(scatter(queue, tuples + done, min_u64(count - done, TUPLE_BATCH)));
    return SKERRY_OK;
}

static void remove_top(Queue *queue)
{
    OpenList *top = queue_top(queue);
    store_return_page(store_of(queue), top->page);
    page_list_release(&top->list.pages, store_of(queue));
    sample_free(&top->sample);
    queue->open_count--;
}

void queue_pop(Queue *queue)
{
    assert(queue_top(queue)->list.count == 0);
    remove_top(queue);
}

static skerry_status seal_from(Queue *queue, size_t first)
{
    TRY_GROW(store_of(queue)->budget, queue->sealed,
             queue->sealed_count + queue->open_count - first);
    while (queue->open_count > first) {
        OpenList *top = queue_top(queue);
        TRY(close_page(queue, top));
        if (top->list.count > 0)
            queue->sealed[queue->sealed_count++] = top->list;
        top->list = (TupleList){0};
        remove_top(queue);
    }
    return SKERRY_OK;
}

static skerry_status open_list(Queue *queue, uint64_t least, uint64_t greatest)
{
    assert(least <= greatest);
    OpenList *open = &queue->open[queue->open_count++];
    *open = (OpenList){.unsampled = queue->sample_pairs > 0 ? 0 : UINT64_MAX,
                       .list = {.least = least,
                                .greatest = greatest,
                                .key_bytes = bytes_for(greatest - least),
                                .value_bytes = bytes_for(greatest | queue->value_limit)}};
    return queue->sample_pairs > 0
               ? sample_open(&open->sample, store_of(queue)->budget, queue->sample_pairs)
               : SKERRY_OK;
}

static skerry_status open_classifier(Queue *queue)
{
    Budget *budget = store_of(queue)->budget;
    Pair *splitters = NULL;
    classifier_free(&queue->classifier, budget);
    TRY_ALLOC(budget, splitters, queue->open_count);
    for (size_t i = 0; i < queue->open_count; i++)
        splitters[i].key = queue->open[i].list.least;
    skerry_status status =
        classifier_open(&queue->classifier, budget, splitters + 1, queue->open_count - 1);
    budget_free(budget, splitters);
    return status;
}

skerry_status queue_redraw(Queue *queue, size_t first, const Pair *starts, size_t count,
                           uint64_t greatest)
{
    TRY(seal_from(queue, first));
    TRY_GROW(store_of(queue)->budget, queue->open, first + count);
    for (size_t i = 0; i < count; i++)
        TRY(open_list(queue, starts[i].key, i + 1 < count ? starts[i + 1].key - 1 : greatest));
    return queue->open_count > 0 ? open_classifier(queue) : SKERRY_OK;
}

static void drop_sealed(Queue *queue, size_t index)
{
    page_list_release(&queue->sealed[index].pages, store_of(queue));
    queue->sealed[index] = queue->sealed[--queue->sealed_count];
}

static void expect(const Queue *queue, const TupleList *list)
{
    page_list_expect(store_of(queue), &list->pages, &list->pages + 1);
}

skerry_status queue_pour(Queue *queue, Progress *progress)
{
    const uint64_t least = queue_top(queue)->list.least;
    const OpenList *next = queue_top(queue) - (queue->open_count > 1);
    for (size_t i = queue->sealed_count; i-- > 0;) {
        TupleList *list = &queue->sealed[i];
        while (list->greatest >= least && list->count > 0) {
            TRY(take_page(queue, list, queue_push, queue));
            TRY(progress_poll(progress));
        }
        if (list->count == 0)
            drop_sealed(queue, i);
        else if (list->greatest >= next->list.least)
            expect(queue, list);
    }
    expect(queue, &next->list);
    return SKERRY_OK;
}

skerry_status queue_take(Queue *queue, uint64_t count, TupleConsumer consume, void *state)
{
    Store *store = store_of(queue);
    OpenList *top = queue_top(queue);
    /* The open page is about to be read, so it stays in memory whatever the store's limit. */
    const uint64_t cache_limit = store->cache_limit;
    store->cache_limit = store->cached_pages + 1;
    skerry_status status = close_page(queue, top);
    store->cache_limit = cache_limit;
    TRY(status);

    TupleList *list = &queue->taken;
    *list = top->list;
    top->list.pages = (PageList){0};
    top->list.count = 0;
    for (uint64_t rest = list->count - min_u64(count, list->count); list->count > rest;)
        TRY(take_page(queue, list, consume, state));
    top->list.count += list->count;
    return page_list_join(&top->list.pages, &list->pages, store);
}

void queue_mark(Queue *queue, uint64_t count)
{
    for (size_t i = 0; i < queue->sealed_count; i++)
        queue->sealed[i].is_marked = queue->sealed[i].count > count;
}

skerry_status queue_drain_marked(Queue *queue, Checkpoints *checkpoints, TupleConsumer consume,
                                 void *state)
{
    for (size_t i = queue->sealed_count; i-- > 0;) {
        TupleList *list = &queue->sealed[i];
        while (list->is_marked && list->count > 0) {
            TRY(take_page(queue, list, consume, state));
            TRY(progress_poll(checkpoints->progress));
            TRY(checkpoint_safe_point(checkpoints));
        }
        if (list->count == 0)
            drop_sealed(queue, i);
    }
    return SKERRY_OK;
}

static skerry_status load_starts(Serialiser *serialiser, Queue *queue, Pair *starts, size_t count,
                                 size_t most)
{
    for (size_t i = 0; i < count; i++)
        starts[i].key = serialiser_common_word(serialiser, 0);
    uint64_t greatest = serialiser_common_word(serialiser, 0);
    TRY(serialiser_status(serialiser));
    for (size_t i = 0; i < most; i++)
        starts[i] = starts[scale_u64(count, i, most)];
    return queue_redraw(queue, 0, starts, most, greatest);
}

static skerry_status serialise_starts(Serialiser *serialiser, Queue *queue, size_t most)
{
    size_t count = serialiser_common_word(serialiser, most > 0 ? queue->open_count : 0);
    if (count == 0)
        return serialiser_status(serialiser);
    if (!serialiser->loading) {
        for (size_t i = 0; i < count; i++)
            serialiser_common_word(serialiser, queue->open[i].list.least);
        serialiser_common_word(serialiser, queue_top(queue)->list.greatest);
        return serialiser_status(serialiser);
    }
    Pair *starts = NULL;
    TRY_ALLOC(serialiser->budget, starts, count);
    skerry_status status = load_starts(serialiser, queue, starts, count, min_u64(count, most));
    budget_free(serialiser->budget, starts);
    return status;
}

static void save_list(Serialiser *serialiser, TupleList *list, const Page *loose)
{
    if (list->count == 0)
        return;
    uint64_t words[] = {list->count,     list->least,       list->greatest,
                        list->key_bytes, list->value_bytes, list->is_marked};
    serialiser_own(serialiser, words, sizeof words);
    page_list_save(serialiser, &list->pages, loose);
}

static skerry_status load_lists(Serialiser *serialiser, Queue *queue)
{
    for (uint64_t count; (count = serialiser_own_word(serialiser, 0)) > 0;) {
        uint64_t words[5];
        serialiser_own(serialiser, words, sizeof words);
        TRY_GROW(serialiser->budget, queue->sealed, queue->sealed_count + 1);
        TupleList *list = &queue->sealed[queue->sealed_count++];
        *list = (TupleList){.count = count,
                            .least = words[0],
                            .greatest = words[1],
                            .key_bytes = (uint32_t)words[2],
                            .value_bytes = (uint32_t)words[3],
                            .is_marked = words[4]};
        queue->count += count;
        TRY(page_list_load(serialiser, &list->pages, &queue->writer));
    }
    return serialiser_status(serialiser);
}

skerry_status queue_serialise(Serialiser *serialiser, Queue *queue, size_t most_open)
{
    if (!serialiser->own)
        return serialise_starts(serialiser, queue, most_open);
    if (serialiser->loading)
        return load_lists(serialiser, queue);
    for (size_t i = 0; i < queue->open_count; i++)
        save_list(serialiser, &queue->open[i].list, measured_page(&queue->open[i]));
    for (size_t i = 0; i < queue->sealed_count; i++)
        save_list(serialiser, &queue->sealed[i], NULL);
    serialiser_own_word(serialiser, 0);
    return serialiser_status(serialiser);
}

void queue_free(Queue *queue)
{
    Store *store = store_of(queue);
    if (!store)
        return;
    while (queue->open_count > 0)
        remove_top(queue);
    while (queue->sealed_count > 0)
        drop_sealed(queue, 0);
    page_list_release(&queue->taken.pages, store);
    store_return_page(store, queue->staging);
    classifier_free(&queue->classifier, store->budget);
    budget_free(store->budget, queue->sealed);
    budget_free(store->budget, queue->open);
    *queue = queue_make(store);
}
