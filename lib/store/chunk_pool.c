#include "lib/store/chunk_pool.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/checksum.h"
#include "lib/base/machine.h"

enum {
    MIN_FILE_CHUNKS = 256, /* a new file has half of what its disk has already, or this many */
    MAX_FILE_CHUNKS = 1 << 24
};

static const uint32_t NO_CHUNK = UINT32_MAX;

struct PoolFile {
    struct {
        uint64_t id;
        ChunkLayout layout;
        uint64_t used; /* the chunks from this one on were never written */
    } saved;
    uint64_t live, released, bytes;
    uint64_t first_block; /* places its table in the cache */
    size_t disk;
    uint32_t first_free;
    bool is_synced;
};

skerry_status pool_open(ChunkPool *pool, size_t cache_bytes)
{
    pool->disks.scratch = pool->cache.scratch;
    pool->stamp = (uint32_t)machine_unique_word();
    pool->block_count = cache_bytes / sizeof(LinkBlock);
    TRY_ALLOC(pool->budget, pool->blocks, pool->block_count);
    return SKERRY_OK;
}

static Path path_of(const ChunkPool *pool, uint64_t id)
{
    return scratch_file_path(pool->cache.scratch, id, 0);
}

skerry_status pool_damaged(const ChunkPool *pool, uint64_t id)
{
    return scratch_damaged(pool->budget->error, path_of(pool, id).text);
}

void pool_count_bytes(ChunkPool *pool, uint64_t bytes)
{
    pool->bytes += bytes;
    pool->peak_bytes = max_u64(pool->peak_bytes, pool->bytes + pool->unlinker.pending_bytes);
}

static PoolFile *find_file(const ChunkPool *pool, uint64_t id)
{
    for (size_t i = 0; i < pool->file_count; i++)
        if (pool->files[i].saved.id == id)
            return &pool->files[i];
    return NULL;
}

/* The cache of the tables, which is direct-mapped. */

static uint64_t checksum_of(const LinkBlock *block)
{
    return checksum(&block->file, sizeof *block - sizeof block->checksum, 0);
}

static FileSpan block_span(const PoolFile *file, uint64_t number)
{
    return (FileSpan){file->saved.id, file->saved.layout.table_start + number * sizeof(LinkBlock),
                      sizeof(LinkBlock)};
}

static skerry_status write_back(ChunkPool *pool, LinkBlock *block)
{
    PoolFile *file = block->is_dirty ? find_file(pool, block->file) : NULL;
    block->is_dirty = false;
    if (!file)
        return SKERRY_OK;
    block->checksum = checksum_of(block);
    file->is_synced = false;
    return page_cache_write(&pool->cache, block_span(file, block->number), block)
               ? SKERRY_OK
               : page_cache_failed(&pool->cache, block->file, "write");
}

static skerry_status load_block(ChunkPool *pool, const PoolFile *file, uint64_t number,
                                LinkBlock *block)
{
    TRY(write_back(pool, block));
    *block = (LinkBlock){.file = file->saved.id, .number = number};
    if (number >= chunk_table_blocks(file->saved.used))
        return SKERRY_OK;
    if (page_cache_read(&pool->cache, block_span(file, number), block) == SKERRY_OK &&
        block->checksum == checksum_of(block) && block->file == file->saved.id &&
        block->number == number)
        return SKERRY_OK;
    *block = (LinkBlock){0};
    return pool_damaged(pool, file->saved.id);
}

/* The link stays in place until the next call. */
static skerry_status link_at(ChunkPool *pool, const PoolFile *file, uint64_t index, bool changes,
                             ChunkLink **link)
{
    uint64_t number = index / BLOCK_LINKS;
    LinkBlock *block = &pool->blocks[(file->first_block + number) % pool->block_count];
    *link = &block->links[index % BLOCK_LINKS];
    if (block->file != file->saved.id || block->number != number)
        TRY(load_block(pool, file, number, block));
    block->is_dirty |= changes;
    return SKERRY_OK;
}

/* NULL, with the error set, unless the chunk is still as it was written. */
static ChunkLink *live_link(ChunkPool *pool, ChunkId chunk, bool changes, PoolFile **file)
{
    ChunkLink *link = NULL;
    *file = find_file(pool, chunk.file);
    if (*file && chunk.index < (*file)->saved.used &&
        link_at(pool, *file, chunk.index, changes, &link) == SKERRY_OK &&
        link->state == CHUNK_LIVE && link->stamp == chunk.stamp && link->bytes <= pool->chunk_bytes)
        return link;
    pool_damaged(pool, chunk.file);
    return NULL;
}

static FileSpan chunk_span(const ChunkPool *pool, const PoolFile *file, uint64_t index,
                           size_t bytes)
{
    return (FileSpan){file->saved.id, file->saved.layout.chunks_start + index * pool->chunk_bytes,
                      bytes};
}

skerry_status pool_find(ChunkPool *pool, ChunkId chunk, ChunkLink *link, FileSpan *span)
{
    PoolFile *file = NULL;
    const ChunkLink *found = live_link(pool, chunk, false, &file);
    if (!found)
        return pool->budget->error->status;
    *link = *found;
    *span = chunk_span(pool, file, chunk.index, link->bytes);
    return SKERRY_OK;
}

skerry_status pool_set_next(ChunkPool *pool, ChunkId chunk, ChunkId next)
{
    ChunkLink *link = live_link(pool, chunk, true, &(PoolFile *){NULL});
    if (link)
        link->next = next;
    return link ? SKERRY_OK : pool->budget->error->status;
}

skerry_status pool_set_fetched(ChunkPool *pool, ChunkId chunk, bool fetched)
{
    ChunkLink *link = live_link(pool, chunk, true, &(PoolFile *){NULL});
    if (link)
        link->fetched = fetched;
    return link ? SKERRY_OK : pool->budget->error->status;
}

/* Taking chunks, and giving them back. */

static skerry_status add_file(ChunkPool *pool, PoolFile file)
{
    uint64_t blocks = chunk_table_blocks(file.saved.layout.chunks);
    TRY_GROW(pool->budget, pool->files, pool->file_count + 1);
    file.first_block = pool->blocks_made;
    file.first_free = NO_CHUNK;
    file.bytes = blocks * sizeof(LinkBlock);
    pool->files[pool->file_count++] = file;
    pool->blocks_made += blocks;
    pool_count_bytes(pool, file.bytes);
    return SKERRY_OK;
}

/* Leaves *found NULL if the disk is full. */
static skerry_status find_fresh(ChunkPool *pool, size_t disk, PoolFile **found)
{
    uint64_t chunks = 0;
    for (PoolFile *file = pool->files; file < pool->files + pool->file_count; file++) {
        chunks += file->disk == disk ? file->saved.layout.chunks : 0;
        if (file->disk == disk && file->saved.used < file->saved.layout.chunks)
            *found = file;
    }
    if (*found)
        return SKERRY_OK;
    PoolFile file = {
        .saved = {.id = scratch_file_id(++pool->files_made, pool->rank),
                  .layout.chunks = clamp_u64(chunks / 2, MIN_FILE_CHUNKS, MAX_FILE_CHUNKS)},
        .disk = disk};
    Path path = scratch_file_path(pool->cache.scratch, file.saved.id, disk);
    if (!chunk_file_create(path.text, pool->chunk_bytes, &file.saved.layout))
        return disks_are_cause(errno) ? SKERRY_OK
                                      : scratch_failed(pool->budget->error, "create", path.text);
    TRY(add_file(pool, file));
    *found = &pool->files[pool->file_count - 1];
    return SKERRY_OK;
}

/* Leaves *written false if the disk is full. */
static skerry_status write_to(ChunkPool *pool, PoolFile *file, ChunkLink link, const void *data,
                              ChunkId *chunk, bool *written)
{
    bool is_fresh = file->first_free == NO_CHUNK;
    uint32_t index = is_fresh ? (uint32_t)file->saved.used : file->first_free;
    FileSpan span = chunk_span(pool, file, index, pool_padded_bytes(pool->chunk_bytes, link.bytes));
    ChunkLink *place = NULL;
    TRY(link_at(pool, file, index, true, &place));
    assert(is_fresh || place->state == CHUNK_FREE);
    file->is_synced = false;
    *written = page_cache_write(&pool->cache, span, data);
    if (!*written)
        return disks_are_cause(errno) ? SKERRY_OK
                                      : page_cache_failed(&pool->cache, span.file, "write");

    uint64_t held_bytes = is_fresh ? 0 : (uint64_t)place->sectors * SECTOR_BYTES;
    uint64_t new_bytes = span.bytes - min_u64(span.bytes, held_bytes);
    link.sectors = (uint16_t)((held_bytes + new_bytes) / SECTOR_BYTES);
    link.state = CHUNK_LIVE;
    link.generation = (uint32_t)pool->generation;
    file->first_free = is_fresh ? NO_CHUNK : place->next.index;
    *place = link;
    file->saved.used += is_fresh;
    file->live++;
    file->bytes += new_bytes;
    pool_count_bytes(pool, new_bytes);
    *chunk = (ChunkId){span.file, index, link.stamp};
    return page_cache_write_behind(&pool->cache, span);
}

/* The oldest files are filled first, so that the largest can go when the job shrinks. */
skerry_status pool_write(ChunkPool *pool, ChunkLink link, const void *data, ChunkId *chunk)
{
    Disks *disks = &pool->disks;
    for (uint32_t refused = 0; refused != disks_all(disks);) {
        PoolFile *file = NULL;
        for (size_t i = 0; i < pool->file_count && !file; i++)
            if (pool->files[i].first_free != NO_CHUNK && !(refused >> pool->files[i].disk & 1))
                file = &pool->files[i];
        size_t disk =
            file ? file->disk : disks_choose(disks, disks->choices + (size_t)pool->rank, refused);
        bool written = false;
        if (!file)
            TRY(find_fresh(pool, disk, &file));
        if (file)
            TRY(write_to(pool, file, link, data, chunk, &written));
        if (written)
            return SKERRY_OK;
        refused |= UINT32_C(1) << disk;
        disks->full |= refused;
    }
    return disks_all_full(disks, pool->budget->error);
}

static void delete_file(ChunkPool *pool, PoolFile *file)
{
    page_cache_forget(&pool->cache, file->saved.id);
    unlink_thread_delete(&pool->unlinker, path_of(pool, file->saved.id).text, file->bytes);
    pool->bytes -= file->bytes;
    pool->disks.full &= ~(UINT32_C(1) << file->disk);
    memmove(file, file + 1, (size_t)(pool->files + --pool->file_count - file) * sizeof *file);
}

/* An empty file goes if the job could double without it. */
static void trim(ChunkPool *pool)
{
    uint64_t needed = 0;
    uint64_t used = 0;
    for (const PoolFile *file = pool->files; file < pool->files + pool->file_count; file++) {
        needed += file->live + file->released;
        used += file->saved.used;
    }
    for (size_t i = pool->file_count; i-- > 0 && pool->file_count > 1 && used > 2 * needed;) {
        PoolFile *file = &pool->files[i];
        if (file->live + file->released == 0 && used - file->saved.used >= 2 * needed) {
            used -= file->saved.used;
            delete_file(pool, file);
        }
    }
}

static void set_free(PoolFile *file, uint64_t index, ChunkLink *link)
{
    *link = (ChunkLink){.next.index = file->first_free, .sectors = link->sectors};
    file->first_free = (uint32_t)index;
}

skerry_status pool_release(ChunkPool *pool, ChunkId chunk, ChunkId *next)
{
    PoolFile *file = NULL;
    ChunkLink *link = live_link(pool, chunk, true, &file);
    if (!link)
        return pool->budget->error->status;
    *next = link->next;
    file->live--;
    if (link->generation == pool->generation) {
        set_free(file, chunk.index, link);
        trim(pool);
    } else {
        link->state = CHUNK_RELEASED;
        link->generation = (uint32_t)pool->generation;
        file->released++;
    }
    return SKERRY_OK;
}

void pool_close(ChunkPool *pool)
{
    for (size_t i = pool->file_count; i-- > 0;)
        if (pool->files[i].saved.id >> FILE_RANK_BITS > pool->pinned_serial)
            delete_file(pool, &pool->files[i]);
    page_cache_close(&pool->cache);
    unlink_thread_stop(&pool->unlinker);
    budget_free(pool->budget, pool->files);
    budget_free(pool->budget, pool->retired);
    budget_free(pool->budget, pool->blocks);
    *pool = (ChunkPool){0};
}

/* Checkpoints. */

/* Brings a file to the state of the last checkpoint, and counts it anew. A chunk was live then if
 * it was written before and not released, or released only afterwards. */
static skerry_status restore(ChunkPool *pool, PoolFile *file)
{
    pool->bytes -= file->bytes;
    file->bytes = chunk_table_blocks(file->saved.layout.chunks) * sizeof(LinkBlock);
    file->live = file->released = 0;
    file->first_free = NO_CHUNK;
    for (uint64_t index = file->saved.used; index-- > 0;) {
        ChunkLink *link = NULL;
        TRY(link_at(pool, file, index, true, &link));
        file->bytes += (uint64_t)link->sectors * SECTOR_BYTES;
        if (link->state != (link->generation < pool->generation ? CHUNK_LIVE : CHUNK_RELEASED)) {
            set_free(file, index, link);
            continue;
        }
        link->state = CHUNK_LIVE;
        link->generation = 0;
        link->fetched = false;
        file->live++;
    }
    pool_count_bytes(pool, file->bytes);
    return SKERRY_OK;
}

skerry_status pool_retire(ChunkPool *pool, uint64_t id)
{
    TRY_GROW(pool->budget, pool->retired, pool->retired_count + 1);
    pool->retired[pool->retired_count++] = id;
    return SKERRY_OK;
}

skerry_status pool_pin(ChunkPool *pool, uint64_t generation, uint64_t serial)
{
    pool->generation = generation;
    pool->files_made = pool->pinned_serial = serial;
    pool->disks.full = 0;
    while (pool->retired_count > 0)
        unlink(path_of(pool, pool->retired[--pool->retired_count]).text);
    for (size_t i = 0; i < pool->file_count; i++)
        if (pool->files[i].released > 0)
            TRY(restore(pool, &pool->files[i]));
    trim(pool);
    return SKERRY_OK;
}

/* The files that the checkpoint does not need come first, so that a job that resumes deletes them.
 */
static skerry_status save(Serialiser *serialiser, ChunkPool *pool)
{
    size_t needed = 0;
    for (size_t i = 0; i < pool->file_count; i++)
        needed += pool->files[i].live > 0;
    serialiser_own_word(serialiser, pool->retired_count + pool->file_count - needed);
    serialiser_own(serialiser, pool->retired, pool->retired_count * sizeof *pool->retired);
    for (size_t i = 0; i < pool->file_count; i++)
        if (pool->files[i].live == 0)
            serialiser_own_word(serialiser, pool->files[i].saved.id);

    for (size_t i = 0; i < pool->block_count && needed > 0; i++)
        TRY(write_back(pool, &pool->blocks[i]));
    serialiser_own_word(serialiser, needed);
    for (PoolFile *file = pool->files; file < pool->files + pool->file_count; file++) {
        if (file->live == 0)
            continue;
        if (!file->is_synced)
            TRY(page_cache_sync(&pool->cache, file->saved.id));
        file->is_synced = true;
        serialiser_own(serialiser, &file->saved, sizeof file->saved);
    }
    return serialiser_status(serialiser);
}

static skerry_status adopt(ChunkPool *pool, PoolFile file)
{
    Path path = path_of(pool, file.saved.id);
    struct stat found;
    if (stat(path.text, &found) != 0)
        return scratch_failed(pool->budget->error, "find", path.text);
    if ((uint64_t)found.st_size < chunk_span(pool, &file, file.saved.layout.chunks, 0).start)
        return pool_damaged(pool, file.saved.id);
    file.disk = disks_find(&pool->disks, path.text);
    TRY(add_file(pool, file));
    return restore(pool, &pool->files[pool->file_count - 1]);
}

static skerry_status load(Serialiser *serialiser, ChunkPool *pool)
{
    for (uint64_t left = serialiser_own_word(serialiser, 0); left > 0; left--) {
        uint64_t id = serialiser_own_word(serialiser, 0);
        TRY(serialiser_status(serialiser));
        unlink(path_of(pool, id).text);
    }
    uint64_t files = serialiser->version >= 2 ? serialiser_own_word(serialiser, 0) : 0;
    for (; files > 0; files--) {
        PoolFile file = {.is_synced = true};
        serialiser_own(serialiser, &file.saved, sizeof file.saved);
        TRY(serialiser_status(serialiser));
        TRY(adopt(pool, file));
    }
    return serialiser_status(serialiser);
}

skerry_status pool_serialise(Serialiser *serialiser, ChunkPool *pool)
{
    return serialiser->own ? (serialiser->loading ? load : save)(serialiser, pool) : SKERRY_OK;
}
