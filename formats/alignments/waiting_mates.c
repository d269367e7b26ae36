#include "formats/alignments/waiting_mates.h"

#include <assert.h>

#include "formats/stream/read_names.h"

struct WaitingRead {
    WaitingRead *next; /* in its bucket */
    size_t bytes;
    uint32_t name_bytes;
    bool is_taken;
    char text[];
};

struct WaitingChunk {
    WaitingChunk *next;
    size_t capacity, start, end;
    _Alignas(WaitingRead) char room[];
};

enum { BYTES_PER_FIRST_BUCKET = 128 }; /* of a block, so that the first reads fill a few chunks */

static size_t room_for(size_t bytes)
{
    return divide_up(sizeof(WaitingRead) + bytes, _Alignof(WaitingRead)) * _Alignof(WaitingRead);
}

static Text name_of(const WaitingRead *read)
{
    return (Text){read->text + 1, read->text + 1 + read->name_bytes};
}

static Text text_of_read(const WaitingRead *read)
{
    return (Text){read->text, read->text + read->bytes};
}

static WaitingRead **bucket_of(const WaitingMates *mates, Text name)
{
    return &mates->buckets[hash_reduce(read_name_hash(name), mates->bucket_count)];
}

static skerry_status lack_memory(const WaitingMates *mates)
{
    return error_set(mates->host->error, SKERRY_ERROR_MEMORY,
                     "more reads wait for their mates than the memory cap holds; put the "
                     "mates together with samtools collate -o OUT.bam, or raise --memory");
}

static skerry_status append(WaitingMates *mates, Text text, size_t name_bytes)
{
    Host *host = mates->host;
    size_t bytes = room_for(text_length(text));
    if (!mates->last || mates->last->capacity - mates->last->end < bytes) {
        size_t capacity = max_u64(bytes, host->block_bytes);
        WaitingChunk *chunk = host->allocate(host->state, sizeof *chunk + capacity);
        if (!chunk)
            return lack_memory(mates);
        chunk->capacity = capacity;
        *(mates->last ? &mates->last->next : &mates->first) = chunk;
        mates->last = chunk;
    }
    WaitingRead *read = (WaitingRead *)(mates->last->room + mates->last->end);
    mates->last->end += bytes;
    *read = (WaitingRead){.bytes = text_length(text), .name_bytes = (uint32_t)name_bytes};
    memcpy(read->text, text.at, read->bytes);
    WaitingRead **bucket = bucket_of(mates, name_of(read));
    read->next = *bucket;
    *bucket = read;
    mates->stored++;
    mates->waiting++;
    return SKERRY_OK;
}

/* Frees each chunk once it has passed it. */
static const WaitingRead *pass_first(WaitingMates *mates)
{
    while (mates->first) {
        WaitingChunk *chunk = mates->first;
        while (chunk->start < chunk->end) {
            const WaitingRead *read = (const WaitingRead *)(chunk->room + chunk->start);
            chunk->start += room_for(read->bytes);
            if (!read->is_taken)
                return read;
        }
        mates->first = chunk->next;
        host_free(mates->host, chunk);
    }
    mates->last = NULL;
    return NULL;
}

/* Drops the reads that were taken, and makes room for half as many again as are left. */
static skerry_status rebuild(WaitingMates *mates)
{
    Host *host = mates->host;
    WaitingMates old = *mates;
    size_t count = old.waiting + old.waiting / 2 + host->block_bytes / BYTES_PER_FIRST_BUCKET;
    host_free(host, old.buckets);
    old.buckets = NULL;
    *mates = (WaitingMates){host, .bucket_count = count};
    mates->buckets = host->allocate(host->state, count * sizeof(WaitingRead *));
    skerry_status status = mates->buckets ? SKERRY_OK : lack_memory(mates);
    for (const WaitingRead *read = NULL; status == SKERRY_OK && (read = pass_first(&old));)
        status = append(mates, text_of_read(read), read->name_bytes);
    waiting_clear(&old);
    return status;
}

skerry_status waiting_add(WaitingMates *mates, Text read, size_t name_bytes)
{
    assert(name_bytes < text_length(read));
    if (mates->stored == mates->bucket_count)
        TRY(rebuild(mates));
    return append(mates, read, name_bytes);
}

Text waiting_take(WaitingMates *mates, Text name)
{
    if (mates->waiting == 0)
        return (Text){0};
    WaitingRead **link = bucket_of(mates, name);
    while (*link && !text_equal(name_of(*link), name))
        link = &(*link)->next;
    WaitingRead *read = *link;
    if (!read)
        return (Text){0};
    *link = read->next;
    read->is_taken = true;
    mates->waiting--;
    return text_of_read(read);
}

Text waiting_take_first(WaitingMates *mates)
{
    const WaitingRead *read = pass_first(mates);
    mates->waiting = 0; /* the buckets now lead into chunks that are gone */
    return read ? text_of_read(read) : (Text){0};
}

void waiting_clear(WaitingMates *mates)
{
    while (pass_first(mates))
        continue;
    host_free(mates->host, mates->buckets);
    *mates = (WaitingMates){.host = mates->host};
}
