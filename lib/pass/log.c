#include "lib/pass/log.h"

#include <assert.h>

#include "lib/base/words.h"

enum {
    MOST_BLOCK_PAIRS = 256,
    BLOCKS_PER_PAGE = 4,   /* at least, which bounds the room that a page leaves unused */
    MOST_SHIFTED_BITS = 56 /* a wider field could straddle nine bytes, so it takes a word */
};

/* A page's note is the bytes that it holds. */
typedef struct __attribute__((packed)) {
    uint64_t least[2];
    uint32_t first;
    uint16_t count;
    uint8_t table, bits[2];
} BlockHead;

/* The words of a column are those of one side of some pairs. */
static unsigned char *pack_column(unsigned char *at, const uint64_t *words, BlockHead *head,
                                  size_t side)
{
    const size_t count = head->count;
    uint64_t least = UINT64_MAX;
    uint64_t greatest = 0;
    for (size_t i = 0; i < count; i++) {
        least = min_u64(least, words[2 * i]);
        greatest = max_u64(greatest, words[2 * i]);
    }
    unsigned bits = bit_length(greatest - least);
    head->least[side] = least;
    head->bits[side] = (uint8_t)(bits > MOST_SHIFTED_BITS ? 64 : bits);
    if (bits > MOST_SHIFTED_BITS) {
        for (size_t i = 0; i < count; i++, at += sizeof least)
            store_word(at, words[2 * i] - least);
        return at;
    }
    uint64_t pending = 0;
    unsigned filled = 0;
    for (size_t i = 0; i < count; i++) {
        pending |= (words[2 * i] - least) << filled;
        store_word(at, pending);
        filled += bits;
        at += filled / 8;
        pending >>= filled & ~7U;
        filled %= 8;
    }
    return at + (filled > 0);
}

static const unsigned char *unpack_column(const unsigned char *at, uint64_t *words, BlockHead head,
                                          size_t side)
{
    const size_t bits = head.bits[side];
    const uint64_t mask = low_bits(head.bits[side]);
    for (size_t i = 0; i < head.count; i++)
        words[2 * i] = head.least[side] + (load_word(at + i * bits / 8) >> i * bits % 8 & mask);
    return at + divide_up(head.count * bits, 8);
}

skerry_status log_write(BucketLog *log, LogTable table, Block pairs, ChunkWriter *writer,
                        Page **page)
{
    const size_t page_pairs = store_page_pairs(writer->store);
    const size_t block_pairs = min_u64(page_pairs / BLOCKS_PER_PAGE, MOST_BLOCK_PAIRS);
    for (size_t done = 0; done < pairs.count; done += block_pairs) {
        BlockHead head = {.first = (uint32_t)log->rows[table],
                          .count = (uint16_t)min_u64(pairs.count - done, block_pairs),
                          .table = (uint8_t)table};
        size_t most_pairs = divide_up(sizeof head + sizeof(uint64_t), sizeof(Pair)) + head.count;
        if ((*page)->pair_count + most_pairs > page_pairs)
            TRY(page_list_add(&log->pages, writer, page));
        unsigned char *start = (unsigned char *)(*page)->pairs;
        unsigned char *block = start + ((*page)->pair_count > 0 ? (*page)->note : 0);
        const uint64_t *words = &pairs.records[done].key;
        unsigned char *end = pack_column(block + sizeof head, words, &head, 0);
        end = pack_column(end, words + 1, &head, 1);
        memcpy(block, &head, sizeof head);
        (*page)->note = (uint64_t)(end - start);
        (*page)->pair_count = divide_up((*page)->note, sizeof(Pair));
        log->rows[table] += head.count;
    }
    return SKERRY_OK;
}

static skerry_status read_pages(const BucketLog *log, Store *store, Page *staging,
                                Pair *const tables[LOG_TABLES])
{
    PageListWalk walk = {.store = store, .width = 1, .next = &log->pages, .end = &log->pages + 1};
    for (;;) {
        Block block;
        TRY(page_list_step(&walk, staging, &block));
        if (block.count == 0)
            return SKERRY_OK;
        const unsigned char *at = (const unsigned char *)block.records;
        for (const unsigned char *end = at + walk.page->note; at < end;) {
            BlockHead head;
            memcpy(&head, at, sizeof head);
            assert(head.table < LOG_TABLES && head.first + head.count <= log->rows[head.table]);
            uint64_t *words = &tables[head.table][head.first].key;
            at = unpack_column(unpack_column(at + sizeof head, words, head, 0), words + 1, head, 1);
        }
    }
}

skerry_status log_read(const BucketLog *log, Store *store, Pair *const tables[LOG_TABLES])
{
    Page *staging = NULL;
    TRY(store_take_page(store, &staging));
    skerry_status status = read_pages(log, store, staging, tables);
    store_return_page(store, staging);
    return status;
}

skerry_status log_serialise(Serialiser *serialiser, BucketLog *log, ChunkWriter *writer)
{
    serialiser_own(serialiser, log, offsetof(BucketLog, pages));
    if (serialiser->loading)
        return page_list_load(serialiser, &log->pages, writer);
    page_list_save(serialiser, &log->pages, NULL);
    return serialiser_status(serialiser);
}
