/* Scratch files: what is written comes back, and damage is noticed. */
#include <fcntl.h>
#include <hdf5.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "keys.h"

#include "lib/store/codec.h"
#include "lib/store/page_list.h"
#include "lib/store/spill_stream.h"

enum { PAGE_BYTES = 2048, RECORDS = 1000 };

typedef struct {
    Error error;
    Budget budget;
    Folder folder;
    char job_folder[1][FOLDER_BYTES], rank_folder[128];
    Scratch scratch;
    Store store;
} Fixture;

/* Takes the choices that `store` has made. */
static void open_fixture_with(Fixture *fixture, Store store)
{
    fixture->budget = roomy_budget(&fixture->error);
    fixture->folder = make_folder();
    snprintf(fixture->job_folder[0], FOLDER_BYTES, "%s", fixture->folder.path);
    snprintf(fixture->rank_folder, sizeof fixture->rank_folder, "%s/rank-0", fixture->folder.path);
    assert_int_equal(mkdir(fixture->rank_folder, 0700), 0);
    fixture->scratch = (Scratch){.folders = fixture->job_folder, .disks = 1};
    fixture->store = store;
    fixture->store.budget = &fixture->budget;
    fixture->store.scratch = &fixture->scratch;
    fixture->store.compress = true;
    assert_ok(store_open(&fixture->store));
}

static void open_fixture(Fixture *fixture, uint64_t cache_limit)
{
    open_fixture_with(fixture, (Store){.page_bytes = PAGE_BYTES, .cache_limit = cache_limit});
}

static void close_fixture(Fixture *fixture)
{
    assert_int_equal(fixture->store.scratch_bytes, 0);
    store_close(&fixture->store);
    assert_int_equal(fixture->budget.used_bytes, 0);
    assert_int_equal(rmdir(fixture->rank_folder), 0);
    assert_int_equal(rmdir(fixture->folder.path), 0);
}

/* Whatever is returned must be right, even if a failure follows. */
static skerry_status read_back(SpillStream *spill, const Pair *records, size_t count)
{
    size_t width = spill->file.width;
    size_t at = 0;
    for (Block block = {.count = 1}; block.count > 0; at += block.count) {
        TRY(spill_read(spill, &block));
        assert_true(at + block.count <= count);
        assert_memory_equal(block.records, records + at * width,
                            block.count * width * sizeof(Pair));
    }
    assert_int_equal(at, count);
    return SKERRY_OK;
}

/* Returns the bytes spilled. */
static uint64_t round_trip(KeyKind kind, size_t count, size_t width, uint64_t cache_limit)
{
    Fixture fixture;
    open_fixture(&fixture, cache_limit);
    Pair *records = draw_records(kind, count, width, 4);
    SpillStream spill = spill_make(&fixture.store, width);
    assert_ok(spill_write(&spill, records, count));
    assert_ok(read_back(&spill, records, count));
    uint64_t spilled_bytes = fixture.store.spilled_bytes;
    free(records);
    close_fixture(&fixture);
    return spilled_bytes;
}

TEST(spill_returns_records_in_order_from_memory_and_disk)
{
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++)
        for (size_t width = 1; width <= MAX_WIDTH; width++)
            for (uint64_t cache_limit = 0; cache_limit < 4; cache_limit += 3)
                assert_true(round_trip(kind, RECORDS, width, cache_limit) > 0);
}

TEST(what_fits_is_not_spilled)
{
    assert_int_equal(round_trip(KEYS_UNIFORM, RECORDS, 1, 100), 0);
}

TEST(chunks_are_compressed_where_that_pays)
{
    assert_int_equal(round_trip(KEYS_UNIFORM, RECORDS, 1, 0) % PAGE_BYTES, 0);
    assert_true(round_trip(KEYS_FEW, RECORDS, 1, 0) < RECORDS * sizeof(Pair) / 3);
}

TEST(large_files_are_gone_when_the_store_closes)
{
    assert_true(round_trip(KEYS_UNIFORM, 200000, 1, 0) > 2 * MIB);
}

enum { WRITERS = 16, CHUNKS = 70 };

/* Chunks of an even number are full and raw; the others compress. */
static Pair *records_of_chunk(const Store *store, ChunkPlace place, size_t *count)
{
    *count = store_page_pairs(store) - place.chunk % 2;
    return draw_records(place.chunk % 2 ? KEYS_FEW : KEYS_UNIFORM, *count, 1,
                        place.file + place.chunk);
}

static void write_chunk(ChunkFile *file, uint64_t id, Page *page)
{
    size_t count = 0;
    Pair *records =
        records_of_chunk(file->store, (ChunkPlace){id, file->segment.chunks + 1}, &count);
    memcpy(page->pairs, records, count * sizeof(Pair));
    page->pair_count = count;
    assert_ok(chunk_file_write(file, page));
    assert_int_equal(file->segment.id, id);
    free(records);
}

static void check_chunk(Store *store, ChunkPlace place, Page *page)
{
    size_t count = 0;
    Pair *records = records_of_chunk(store, place, &count);
    memset(page, 0, store->page_bytes);
    assert_ok(chunk_read(store, 1, place, page));
    assert_int_equal(page->pair_count, count);
    assert_memory_equal(page->pairs, records, count * sizeof(Pair));
    free(records);
}

TEST(files_can_be_read_while_they_are_written)
{
    Fixture fixture;
    open_fixture(&fixture, 0);
    Store *store = &fixture.store;
    Page *page = NULL;
    assert_ok(store_take_page(store, &page));
    ChunkFile files[WRITERS];
    for (size_t i = 0; i < WRITERS; i++)
        files[i] = (ChunkFile){.store = store, .width = 1};
    for (uint64_t chunk = 1; chunk <= CHUNKS; chunk++) {
        for (uint64_t i = 0; i < WRITERS; i++) {
            uint64_t id = (i + 1) << FILE_RANK_BITS;
            ChunkFile moved = files[i];
            files[i] = (ChunkFile){0};
            write_chunk(&moved, id, page);
            check_chunk(store, (ChunkPlace){id, chunk}, page);
            check_chunk(store, (ChunkPlace){id, chunk / 2 + 1}, page);
            files[i] = moved;
        }
    }
    Segments finished = {0};
    for (size_t i = 0; i < WRITERS; i++) {
        assert_ok(chunk_file_finish(&files[i], &finished, 0));
        for (uint64_t chunk = 1; chunk <= CHUNKS; chunk++)
            check_chunk(store, (ChunkPlace){finished.at[i].id, chunk}, page);
    }
    segments_clear(&finished, store);
    close_fixture(&fixture);
}

enum { PAGE_LISTS = 3 };

/* Page lists that share their files. A page's records follow from its page list and its place in
 * that. */
typedef struct {
    Fixture fixture;
    PageList lists[PAGE_LISTS];
    size_t pages[PAGE_LISTS];
    ChunkFile file;
    Segments files;
    Page *page;
} ListFixture;

static void open_lists(ListFixture *shared, size_t page_bytes, bool drops_cache)
{
    *shared = (ListFixture){.file = {.store = &shared->fixture.store, .width = 1}};
    open_fixture_with(&shared->fixture,
                      (Store){.page_bytes = page_bytes, .drops_cache = drops_cache});
    assert_ok(store_take_page(shared->file.store, &shared->page));
}

static void close_lists(ListFixture *shared)
{
    chunk_file_abandon(&shared->file);
    segments_clear(&shared->files, shared->file.store);
    close_fixture(&shared->fixture);
}

static void add_pages(ListFixture *shared, size_t rounds)
{
    for (size_t i = 0; i < rounds * PAGE_LISTS; i++) {
        size_t list = i % PAGE_LISTS;
        size_t count = 0;
        Pair *records = records_of_chunk(shared->file.store,
                                         (ChunkPlace){list << 20, ++shared->pages[list]}, &count);
        memcpy(shared->page->pairs, records, count * sizeof(Pair));
        shared->page->pair_count = count;
        assert_ok(page_list_add(&shared->lists[list], &shared->file, &shared->page));
        free(records);
    }
}

static void finish_file(ListFixture *shared)
{
    assert_ok(chunk_file_finish(&shared->file, &shared->files, 0));
}

static skerry_status walk_page_list(ListFixture *shared, size_t list)
{
    Store *store = shared->file.store;
    PageList moved = shared->lists[list];
    PageListWalk walk = {store, 1, &moved, .end = &moved + 1};
    Block block;
    for (size_t page = shared->pages[list]; page > 0; page--) {
        TRY(page_list_step(&walk, shared->page, &block));
        size_t count = 0;
        Pair *records = records_of_chunk(store, (ChunkPlace){list << 20, page}, &count);
        assert_int_equal(block.count, count);
        assert_memory_equal(block.records, records, count * sizeof(Pair));
        free(records);
    }
    assert_ok(page_list_step(&walk, shared->page, &block));
    assert_int_equal(block.count, 0);
    return SKERRY_OK;
}

static void release_page_list(ListFixture *shared, size_t list)
{
    page_list_release(&shared->lists[list], shared->file.store);
    shared->pages[list] = 0;
}

TEST(page_lists_come_back_with_all_some_or_none_of_their_hints)
{
    for (int drops_cache = 0; drops_cache < 2; drops_cache++) {
        ListFixture shared;
        open_lists(&shared, PAGE_BYTES, drops_cache);
        Store *store = shared.file.store;
        add_pages(&shared, 2);
        hint_chain_free(&shared.lists[0].chain, &store->hints); /* as after a resume */
        size_t rounds = 0;
        for (; rounds < PLAIN_FILES + 2 || shared.lists[1].chain.missed == 0; rounds++) {
            add_pages(&shared, 3);
            page_list_expect(store, shared.lists, shared.lists + PAGE_LISTS);
            for (size_t list = 0; list < PAGE_LISTS; list++)
                assert_ok(walk_page_list(&shared, list));
            finish_file(&shared);
        }
        release_page_list(&shared, 2);
        add_pages(&shared, 2);
        assert_true(shared.lists[2].chain.first != 0 && shared.lists[2].chain.missed == 0);
        for (size_t list = 0; list < PAGE_LISTS; list++)
            assert_ok(walk_page_list(&shared, list));
        close_lists(&shared);
    }
}

static Path first_file(const Store *store)
{
    return store_path(store, store_file_id(store, 1));
}

static size_t cached_bytes(const Store *store)
{
    struct stat file = {0};
    int descriptor = open(first_file(store).text, O_RDONLY);
    assert_int_equal(fstat(descriptor, &file), 0);
    size_t length = (size_t)file.st_size;
    size_t block = (size_t)getpagesize();
    unsigned char *is_cached = calloc(length / block + 1, 1);
    void *mapping = mmap(NULL, length, PROT_READ, MAP_SHARED, descriptor, 0);
    assert_int_equal(mincore(mapping, length, is_cached), 0);
    size_t bytes = 0;
    for (size_t i = 0; is_cached && i <= length / block; i++)
        bytes += is_cached[i] % 2 * block;
    munmap(mapping, length);
    close(descriptor);
    free(is_cached);
    return bytes;
}

/* Fetching is asynchronous. */
static void await_cached(const Store *store, size_t bytes)
{
    for (int tries = 0; tries < 6000 && cached_bytes(store) < bytes; tries++)
        usleep(10000);
    assert_true(cached_bytes(store) >= bytes);
}

/* preload/hurry.c would skip an fsync. */
static void empty_cache(const Store *store)
{
    int descriptor = open(first_file(store).text, O_RDONLY);
    const unsigned flags =
        SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
    assert_int_equal(sync_file_range(descriptor, 0, 0, flags), 0);
    assert_int_equal(posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED), 0);
    close(descriptor);
}

/* Some file systems are the page cache, or have their own. */
static void skip_without_plain_cache(void)
{
    Folder folder = make_folder();
    struct statfs system;
    assert_int_equal(statfs(folder.path, &system), 0);
    rmdir(folder.path);
    if ((system.f_type != EXT4_SUPER_MAGIC && system.f_type != XFS_SUPER_MAGIC) ||
        getpagesize() != CACHE_BLOCK_BYTES)
        skip();
}

enum { LARGE_PAGE_BYTES = 16 << 10, WINDOW_BYTES = PAGES_AHEAD * LARGE_PAGE_BYTES };

TEST(dropped_scratch_leaves_the_cache_as_it_is_written_and_read)
{
    skip_without_plain_cache();
    ListFixture shared;
    open_lists(&shared, LARGE_PAGE_BYTES, true);
    const Store *store = shared.file.store;
    add_pages(&shared, 800);
    assert_true(store->spilled_bytes > 4 * (size_t)WINDOW_BYTES);
    assert_true(cached_bytes(store) < WINDOW_BYTES * 3 / 2);
    finish_file(&shared);
    for (size_t list = 0; list < PAGE_LISTS; list++)
        assert_ok(walk_page_list(&shared, list));
    assert_true(cached_bytes(store) < WINDOW_BYTES / 2);
    assert_int_equal(store->read_bytes, store->spilled_bytes);
    close_lists(&shared);
}

TEST(expected_page_lists_are_fetched_from_the_disk)
{
    skip_without_plain_cache();
    for (int drops_cache = 0; drops_cache < 2; drops_cache++) {
        ListFixture shared;
        open_lists(&shared, LARGE_PAGE_BYTES, drops_cache);
        Store *store = shared.file.store;
        add_pages(&shared, PAGES_AHEAD / 2);
        finish_file(&shared);
        empty_cache(store);
        page_list_expect(store, shared.lists, shared.lists + PAGE_LISTS);
        await_cached(store, store->spilled_bytes / 2);
        assert_true(cached_bytes(store) < store->spilled_bytes * 7 / 8);
        close_lists(&shared);
    }
}

TEST(dropped_spill_is_fetched_ahead_and_comes_back)
{
    skip_without_plain_cache();
    Fixture fixture;
    open_fixture_with(&fixture, (Store){.page_bytes = LARGE_PAGE_BYTES, .drops_cache = true});
    size_t page_pairs = store_page_pairs(&fixture.store);
    size_t count = 400 * page_pairs;
    Pair *records = draw_records(KEYS_UNIFORM, count, 1, 7);
    SpillStream spill = spill_make(&fixture.store, 1);
    assert_ok(spill_write(&spill, records, count));
    assert_ok(spill_finish_file(&spill));
    empty_cache(&fixture.store);
    Block block;
    for (size_t i = 0; i < 100; i++)
        assert_ok(spill_read(&spill, &block));
    await_cached(&fixture.store, WINDOW_BYTES * 3 / 4);
    assert_true(cached_bytes(&fixture.store) < WINDOW_BYTES * 9 / 8);
    assert_ok(read_back(&spill, records + 100 * page_pairs, count - 100 * page_pairs));
    free(records);
    close_fixture(&fixture);
}

/* Inverts one byte, or cuts the file short there. Returns false if the file is not that long. */
static bool damage(const char *path, long offset, bool cut)
{
    FILE *file = fopen(path, "r+");
    if (!file)
        abort();
    fseek(file, offset, SEEK_SET);
    int byte = fgetc(file);
    fseek(file, offset, SEEK_SET);
    if (byte != EOF)
        fputc(~byte, file);
    fclose(file);
    if (byte != EOF && cut)
        assert_int_equal(truncate(path, offset), 0);
    return byte != EOF;
}

static size_t count_refusals(KeyKind kind, long step, bool cut)
{
    Pair *records = draw_records(kind, RECORDS, 1, 5);
    size_t refusals = 0;
    bool inside = true;
    for (long offset = 0; inside; offset += step) {
        Fixture fixture;
        open_fixture(&fixture, 0);
        SpillStream spill = spill_make(&fixture.store, 1);
        assert_ok(spill_write(&spill, records, RECORDS));
        assert_ok(spill_finish_file(&spill));
        char path[160];
        snprintf(path, sizeof path, "%s/1.h5", fixture.rank_folder);
        inside = damage(path, offset, cut);
        if (read_back(&spill, records, RECORDS) != SKERRY_OK) {
            assert_contains(fixture.error.message, path);
            refusals++;
        }
        spill_clear(&spill);
        close_fixture(&fixture);
    }
    free(records);
    return refusals;
}

TEST(damaged_file_gives_an_error_or_the_right_records)
{
    assert_true(count_refusals(KEYS_UNIFORM, 97, false) > 100);
    assert_true(count_refusals(KEYS_FEW, 41, false) > 50);
    assert_true(count_refusals(KEYS_UNIFORM, 997, true) > 10);
}

TEST(damage_to_a_hinted_chunk_is_noticed)
{
    for (int kind = 0; kind < 4; kind++) {
        ListFixture shared;
        open_lists(&shared, PAGE_BYTES, false);
        add_pages(&shared, 2 + (size_t)kind / 2); /* the last chunk is raw, or not */
        finish_file(&shared);
        Path path = first_file(shared.file.store);
        assert_true(damage(path.text, (long)shared.file.newest.start + 40, kind % 2));
        assert_int_equal(walk_page_list(&shared, PAGE_LISTS - 1), SKERRY_ERROR_CORRUPT);
        assert_contains(shared.fixture.error.message, path.text);
        close_lists(&shared);
    }
}

TEST(codec_lays_bytes_out_in_planes)
{
    for (size_t width = 1; width <= MAX_WIDTH; width++) {
        size_t record_bytes = width * sizeof(Pair);
        size_t count = PAGE_BYTES / record_bytes;
        unsigned char planes[PAGE_BYTES];
        char packed[2 * PAGE_BYTES];
        char unpacked[PAGE_BYTES];
        Codec codec = {PAGE_BYTES, record_bytes, planes};
        Pair *records = draw_records(KEYS_SKEWED, count, width, 6);
        size_t bytes = codec_pack(codec, records, packed, sizeof packed);
        for (size_t i = 0; i < PAGE_BYTES; i++)
            assert_int_equal(planes[i % record_bytes * count + i / record_bytes],
                             ((unsigned char *)records)[i]);
        assert_false(codec_unpack(codec, packed, bytes - 1, unpacked));
        assert_true(codec_unpack(codec, packed, bytes, unpacked));
        assert_memory_equal(unpacked, records, PAGE_BYTES);
        free(records);
    }
}

int main(void)
{
    H5dont_atexit();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spill_returns_records_in_order_from_memory_and_disk),
        cmocka_unit_test(what_fits_is_not_spilled),
        cmocka_unit_test(chunks_are_compressed_where_that_pays),
        cmocka_unit_test(large_files_are_gone_when_the_store_closes),
        cmocka_unit_test(files_can_be_read_while_they_are_written),
        cmocka_unit_test(page_lists_come_back_with_all_some_or_none_of_their_hints),
        cmocka_unit_test(dropped_scratch_leaves_the_cache_as_it_is_written_and_read),
        cmocka_unit_test(expected_page_lists_are_fetched_from_the_disk),
        cmocka_unit_test(dropped_spill_is_fetched_ahead_and_comes_back),
        cmocka_unit_test(damage_to_a_hinted_chunk_is_noticed),
        cmocka_unit_test(damaged_file_gives_an_error_or_the_right_records),
        cmocka_unit_test(codec_lays_bytes_out_in_planes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
