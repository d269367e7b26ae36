/* Scratch files: what is written comes back, its space is used again, and damage is noticed. */
#include <fcntl.h>
#include <hdf5.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "keys.h"

#include "lib/store/checkpoint.h"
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
    store_close(&fixture->store);
    assert_int_equal(fixture->budget.used_bytes, 0);
    assert_int_equal(rmdir(fixture->rank_folder), 0);
    assert_int_equal(rmdir(fixture->folder.path), 0);
}

/* Whatever is returned must be right, even if a failure follows. */
static skerry_status read_back(SpillStream *spill, const Pair *records, size_t count)
{
    size_t width = spill->writer.width;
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

TEST(a_stream_that_is_copied_takes_no_more_disk)
{
    enum { COUNT = 100000 };
    Fixture fixture;
    open_fixture(&fixture, 0);
    Pair *records = draw_records(KEYS_UNIFORM, COUNT, 1, 8);
    SpillStream spill = spill_make(&fixture.store, 1);
    assert_ok(spill_write(&spill, records, COUNT));
    uint64_t first_bytes = fixture.store.pool.peak_bytes;
    for (int round = 0; round < 3; round++) {
        SpillStream copy = spill_make(&fixture.store, 1);
        for (Block block = {.count = 1}; block.count > 0;) {
            assert_ok(spill_read(&spill, &block));
            assert_ok(spill_write(&copy, block.records, block.count));
        }
        spill = copy;
    }
    assert_true(fixture.store.spilled_bytes > 3 * first_bytes);
    assert_int_equal(fixture.store.pool.peak_bytes, first_bytes);
    assert_ok(read_back(&spill, records, COUNT));
    assert_true(fixture.store.pool.bytes < first_bytes / 2);
    free(records);
    close_fixture(&fixture);
}

enum { PAGE_LISTS = 3 };

/* A page's records follow from its note, which counts the pages of its list. */
typedef struct {
    Fixture fixture;
    PageList lists[PAGE_LISTS];
    struct {
        uint64_t taken, added;
    } pages[PAGE_LISTS];
    ChunkWriter writer;
    Page *page;
} ListFixture;

static void open_lists(ListFixture *shared, size_t page_bytes, bool drops_cache)
{
    *shared = (ListFixture){.writer = {.store = &shared->fixture.store, .width = 1}};
    open_fixture_with(&shared->fixture,
                      (Store){.page_bytes = page_bytes, .drops_cache = drops_cache});
    assert_ok(store_take_page(shared->writer.store, &shared->page));
}

/* Pages of an even number are full and raw; the others compress. */
static Pair *records_of_page(const ListFixture *shared, size_t list, uint64_t number, size_t *count)
{
    *count = store_page_pairs(shared->writer.store) - number % 2;
    return draw_records(number % 2 ? KEYS_FEW : KEYS_UNIFORM, *count, 1, (list << 20) + number);
}

static void add_page(ListFixture *shared, size_t list)
{
    size_t count = 0;
    shared->page->note = ++shared->pages[list].added;
    Pair *records = records_of_page(shared, list, shared->page->note, &count);
    memcpy(shared->page->pairs, records, count * sizeof(Pair));
    shared->page->pair_count = count;
    shared->writer.raw_chunks_left = 0;
    assert_ok(page_list_add(&shared->lists[list], &shared->writer, &shared->page));
    free(records);
}

static void add_pages(ListFixture *shared, size_t rounds)
{
    for (size_t i = 0; i < rounds * PAGE_LISTS; i++)
        add_page(shared, i % PAGE_LISTS);
}

static void check_page(const ListFixture *shared, size_t list, uint64_t number)
{
    size_t count = 0;
    Pair *records = records_of_page(shared, list, number, &count);
    assert_int_equal(shared->page->note, number);
    assert_int_equal(shared->page->pair_count, count);
    assert_memory_equal(shared->page->pairs, records, count * sizeof(Pair));
    free(records);
}

static skerry_status walk_page_list(ListFixture *shared, size_t list)
{
    PageList moved = shared->lists[list];
    PageListWalk walk = {shared->writer.store, 1, &moved, .end = &moved + 1};
    Block block;
    for (uint64_t page = shared->pages[list].taken; page < shared->pages[list].added; page++) {
        TRY(page_list_step(&walk, shared->page, &block));
        check_page(shared, list, page + 1);
    }
    assert_ok(page_list_step(&walk, shared->page, &block));
    assert_int_equal(block.count, 0);
    return SKERRY_OK;
}

static void take_page(ListFixture *shared, size_t list)
{
    assert_ok(page_list_take(&shared->lists[list], shared->writer.store, &shared->page));
    if (shared->pages[list].taken < shared->pages[list].added)
        check_page(shared, list, ++shared->pages[list].taken);
    else
        assert_int_equal(shared->page->pair_count, 0);
}

/* Writes or reads what a checkpoint holds of the lists and the pool. */
static void serialise_lists(ListFixture *shared, bool loading)
{
    static uint64_t block[SERIALISER_BLOCK_WORDS];
    Serialiser serialiser = {&shared->fixture.budget, .own = true, .version = CHECKPOINT_VERSION,
                             .block = block};
    uint64_t head = 0;
    snprintf(serialiser.path, PATH_MAX, "%s/checkpoint", shared->fixture.rank_folder);
    assert_ok(loading ? serialiser_open(&serialiser, 0, &head, sizeof head)
                      : serialiser_create(&serialiser, 0));
    serialiser.position = SERIALISER_PAYLOAD_WORDS;
    assert_ok(pool_serialise(&serialiser, &shared->writer.store->pool));
    serialiser_own(&serialiser, shared->pages, sizeof shared->pages);
    for (PageList *list = shared->lists; list < shared->lists + PAGE_LISTS; list++) {
        if (loading)
            assert_ok(page_list_load(&serialiser, list, &shared->writer));
        else
            page_list_save(&serialiser, list, NULL);
    }
    if (!loading) {
        assert_ok(serialiser_flush(&serialiser));
        assert_ok(serialiser_commit(&serialiser, &head, sizeof head, serialiser.path));
    }
    serialiser_close(&serialiser);
}

static void make_checkpoint(ListFixture *shared)
{
    ChunkPool *pool = &shared->writer.store->pool;
    serialise_lists(shared, false);
    assert_ok(pool_pin(pool, pool->generation + 1, pool->files_made));
}

/* Closing a store writes nothing, so it leaves the files as a kill would. */
static void kill_and_resume(ListFixture *shared)
{
    Store *store = shared->writer.store;
    Store before = *store;
    store_close(store);
    *store =
        (Store){before.budget, before.scratch, .page_bytes = before.page_bytes, .compress = true};
    assert_ok(store_open(store));
    assert_ok(store_take_page(store, &shared->page));
    assert_ok(pool_pin(&store->pool, before.pool.generation, before.pool.pinned_serial));
    memset(shared->lists, 0, sizeof shared->lists);
    serialise_lists(shared, true);
}

static void forget_checkpoint(ListFixture *shared)
{
    char path[160];
    snprintf(path, sizeof path, "%s/checkpoint", shared->fixture.rank_folder);
    assert_int_equal(unlink(path), 0);
    shared->fixture.store.pool.pinned_serial = 0;
}

/* The cache holds few of the links, so a kill finds the tables partly ahead of the checkpoint. */
TEST(a_checkpoint_keeps_its_chunks_whatever_follows)
{
    ListFixture shared;
    open_lists(&shared, PAGE_BYTES, false);
    make_checkpoint(&shared);
    for (uint64_t round = 1; round <= 150; round++) {
        uint64_t random = hash_mix(round);
        for (uint64_t i = 0; i < random % 500; i++) {
            uint64_t choice = hash_mix(random + i);
            (choice % 8 < (round / 20 % 2 ? 3U : 5U) ? add_page : take_page)(
                &shared, (choice >> 8) % PAGE_LISTS);
        }
        (random >> 32 & 1 ? make_checkpoint : kill_and_resume)(&shared);
        if (round % 8 == 0)
            assert_ok(walk_page_list(&shared, random % PAGE_LISTS));
    }
    for (size_t list = 0; list < PAGE_LISTS; list++) {
        assert_ok(walk_page_list(&shared, list));
        page_list_release(&shared.lists[list], shared.writer.store);
    }
    make_checkpoint(&shared);
    assert_int_equal(shared.fixture.store.pool.file_count, 1);
    forget_checkpoint(&shared);
    close_fixture(&shared.fixture);
}

TEST(pinned_chunks_are_used_again_after_the_next_checkpoint)
{
    ListFixture shared;
    open_lists(&shared, PAGE_BYTES, false);
    const ChunkPool *pool = &shared.fixture.store.pool;
    add_pages(&shared, 20);
    make_checkpoint(&shared);
    uint64_t bytes = pool->bytes;
    page_list_release(&shared.lists[0], shared.writer.store);
    add_page(&shared, 1);
    assert_int_equal(pool->bytes, bytes + PAGE_BYTES);
    make_checkpoint(&shared);
    add_pages(&shared, 7);
    assert_int_equal(pool->bytes, bytes + 2 * PAGE_BYTES);
    forget_checkpoint(&shared);
    close_fixture(&shared.fixture);
}

static Path first_file(const Store *store)
{
    return scratch_file_path(store->scratch, scratch_file_id(1, 0), 0);
}

static FileSpan span_of(Store *store, ChunkId chunk)
{
    FileSpan span = {0};
    assert_ok(pool_find(&store->pool, chunk, &(ChunkLink){0}, &span));
    return span;
}

TEST(hdf5_reads_a_file_that_is_being_written)
{
    ListFixture shared;
    open_lists(&shared, PAGE_BYTES, false);
    add_pages(&shared, 10);
    hid_t file = H5Fopen(first_file(shared.writer.store).text, H5F_ACC_RDONLY, H5P_DEFAULT);
    hid_t dataset = H5Dopen2(file, "tuples", H5P_DEFAULT);
    hid_t space = H5Dget_space(dataset);
    hsize_t shape[] = {1, PAGE_BYTES / sizeof(uint64_t)};
    hid_t row = H5Screate_simple(2, shape, NULL);
    H5Sselect_hyperslab(space, H5S_SELECT_SET, (hsize_t[]){shared.lists[1].chain.last.index, 0},
                        NULL, shape, NULL);
    assert_true(H5Dread(dataset, H5T_NATIVE_UINT64, row, space, H5P_DEFAULT, shared.page) >= 0);
    check_page(&shared, 1, 10);
    H5Sclose(row);
    H5Sclose(space);
    H5Dclose(dataset);
    H5Fclose(file);
    close_fixture(&shared.fixture);
}

/* As if the disk had lost a write. */
TEST(an_earlier_chunk_does_not_pass_for_the_one_in_its_place)
{
    ListFixture shared;
    open_lists(&shared, PAGE_BYTES, false);
    Store *store = shared.writer.store;
    char earlier[PAGE_BYTES];
    add_pages(&shared, 2);
    FileSpan span = span_of(store, shared.lists[0].chain.last);
    assert_ok(page_cache_read(&store->pool.cache, span, earlier));
    page_list_release(&shared.lists[0], store);
    shared.pages[0].taken = ++shared.pages[0].added;
    add_page(&shared, 0);
    assert_int_equal(span_of(store, shared.lists[0].chain.last).start, span.start);
    assert_true(page_cache_write(&store->pool.cache, span, earlier));
    assert_int_equal(walk_page_list(&shared, 0), SKERRY_ERROR_CORRUPT);
    close_fixture(&shared.fixture);
}

static int open_file(const Store *store, uint64_t serial)
{
    return open(scratch_file_path(store->scratch, scratch_file_id(serial, 0), 0).text, O_RDONLY);
}

static size_t cached_bytes(const Store *store)
{
    size_t bytes = 0;
    size_t block = (size_t)getpagesize();
    for (uint64_t serial = 1; serial <= store->pool.files_made; serial++) {
        struct stat file = {0};
        int descriptor = open_file(store, serial);
        assert_int_equal(fstat(descriptor, &file), 0);
        size_t length = (size_t)file.st_size;
        unsigned char *is_cached = calloc(length / block + 1, 1);
        void *mapping = mmap(NULL, length, PROT_READ, MAP_SHARED, descriptor, 0);
        assert_int_equal(mincore(mapping, length, is_cached), 0);
        for (size_t i = 0; is_cached && i <= length / block; i++)
            bytes += is_cached[i] % 2 * block;
        munmap(mapping, length);
        close(descriptor);
        free(is_cached);
    }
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
    const unsigned flags =
        SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
    for (uint64_t serial = 1; serial <= store->pool.files_made; serial++) {
        int descriptor = open_file(store, serial);
        assert_int_equal(sync_file_range(descriptor, 0, 0, flags), 0);
        assert_int_equal(posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED), 0);
        close(descriptor);
    }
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
    const Store *store = shared.writer.store;
    add_pages(&shared, 800);
    assert_true(store->spilled_bytes > 4 * (size_t)WINDOW_BYTES);
    assert_true(cached_bytes(store) < WINDOW_BYTES * 3 / 2);
    for (size_t list = 0; list < PAGE_LISTS; list++)
        assert_ok(walk_page_list(&shared, list));
    assert_true(cached_bytes(store) < WINDOW_BYTES / 2);
    assert_int_equal(store->read_bytes, store->spilled_bytes);
    close_fixture(&shared.fixture);
}

TEST(expected_page_lists_are_fetched_from_the_disk)
{
    skip_without_plain_cache();
    for (int drops_cache = 0; drops_cache < 2; drops_cache++) {
        ListFixture shared;
        open_lists(&shared, LARGE_PAGE_BYTES, drops_cache);
        Store *store = shared.writer.store;
        add_pages(&shared, PAGES_AHEAD / 2);
        empty_cache(store);
        page_list_expect(store, shared.lists, shared.lists + PAGE_LISTS);
        await_cached(store, store->spilled_bytes / 2);
        assert_true(cached_bytes(store) < store->spilled_bytes * 7 / 8);
        close_fixture(&shared.fixture);
    }
}

/* What was fetched is noted in the links, of which the pool caches only some. */
TEST(a_chunk_is_fetched_once_for_each_reading)
{
    enum { PAGES = 1500, READINGS = 2 };
    ListFixture shared;
    open_lists(&shared, PAGE_BYTES, false);
    ChunkPool *pool = &shared.writer.store->pool;
    add_pages(&shared, PAGES);
    assert_true(PAGES_AHEAD * PAGE_LISTS > pool->block_count * BLOCK_LINKS);
    for (int reading = 0; reading < READINGS; reading++) {
        pool->cache.fetches = 0;
        assert_ok(walk_page_list(&shared, 0));
        assert_int_equal(pool->cache.fetches, PAGES);
    }
    close_fixture(&shared.fixture);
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
    for (long offset = 0; inside && offset < 40000; offset += step) {
        Fixture fixture;
        open_fixture(&fixture, 0);
        SpillStream spill = spill_make(&fixture.store, 1);
        assert_ok(spill_write(&spill, records, RECORDS));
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

TEST(damage_to_a_link_is_noticed)
{
    ListFixture shared;
    open_lists(&shared, PAGE_BYTES, false);
    Store *store = shared.writer.store;
    add_pages(&shared, 100);
    make_checkpoint(&shared);
    hid_t file = H5Fopen(first_file(store).text, H5F_ACC_RDONLY, H5P_DEFAULT);
    hid_t links = H5Dopen2(file, "links", H5P_DEFAULT);
    haddr_t start = 0;
    H5Dget_chunk_info_by_coord(links, (hsize_t[]){0, 0}, &(unsigned){0}, &start, &(hsize_t){0});
    H5Dclose(links);
    H5Fclose(file);
    memset(store->pool.blocks, 0, store->pool.block_count * sizeof(LinkBlock));
    assert_true(damage(first_file(store).text, (long)start + 40, false));
    assert_int_equal(walk_page_list(&shared, 0), SKERRY_ERROR_CORRUPT);
    assert_contains(shared.fixture.error.message, first_file(store).text);
    forget_checkpoint(&shared);
    close_fixture(&shared.fixture);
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
        cmocka_unit_test(a_stream_that_is_copied_takes_no_more_disk),
        cmocka_unit_test(a_checkpoint_keeps_its_chunks_whatever_follows),
        cmocka_unit_test(pinned_chunks_are_used_again_after_the_next_checkpoint),
        cmocka_unit_test(hdf5_reads_a_file_that_is_being_written),
        cmocka_unit_test(an_earlier_chunk_does_not_pass_for_the_one_in_its_place),
        cmocka_unit_test(dropped_scratch_leaves_the_cache_as_it_is_written_and_read),
        cmocka_unit_test(expected_page_lists_are_fetched_from_the_disk),
        cmocka_unit_test(a_chunk_is_fetched_once_for_each_reading),
        cmocka_unit_test(dropped_spill_is_fetched_ahead_and_comes_back),
        cmocka_unit_test(damage_to_a_link_is_noticed),
        cmocka_unit_test(damaged_file_gives_an_error_or_the_right_records),
        cmocka_unit_test(codec_lays_bytes_out_in_planes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
