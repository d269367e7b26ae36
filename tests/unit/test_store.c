/* Scratch files: what is written comes back, and damage is noticed. */
#include <hdf5.h>
#include <sys/stat.h>
#include <unistd.h>

#include "keys.h"

#include "store/codec.h"
#include "store/spool.h"

enum { PAGE_BYTES = 2048, RECORDS = 1000 };

typedef struct {
    Fault fault;
    Budget budget;
    Folder folder;
    char job_folder[1][FOLDER_BYTES], rank_folder[128];
    Scratch scratch;
    Store store;
} Fixture;

static void open_fixture(Fixture *fixture, uint64_t keep_limit)
{
    fixture->budget = roomy_budget(&fixture->fault);
    fixture->folder = make_folder();
    snprintf(fixture->job_folder[0], FOLDER_BYTES, "%s", fixture->folder.path);
    snprintf(fixture->rank_folder, sizeof fixture->rank_folder, "%s/rank-0", fixture->folder.path);
    assert_int_equal(mkdir(fixture->rank_folder, 0700), 0);
    fixture->scratch = (Scratch){.folders = fixture->job_folder, .disks = 1};
    fixture->store = (Store){.budget = &fixture->budget,
                             .scratch = &fixture->scratch,
                             .page_bytes = PAGE_BYTES,
                             .compress = true,
                             .keep_limit = keep_limit};
    assert_ok(store_open(&fixture->store));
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
static skerry_status read_back(Spool *spool, const Pair *records, size_t count)
{
    size_t width = spool->file.width;
    size_t at = 0;
    for (Block block = {.count = 1}; block.count > 0; at += block.count) {
        TRY(spool_read(spool, &block));
        assert_true(at + block.count <= count);
        assert_memory_equal(block.records, records + at * width,
                            block.count * width * sizeof(Pair));
    }
    assert_int_equal(at, count);
    return SKERRY_OK;
}

/* Returns the bytes spilled. */
static uint64_t round_trip(KeyKind kind, size_t count, size_t width, uint64_t keep_limit)
{
    Fixture fixture;
    open_fixture(&fixture, keep_limit);
    Pair *records = draw_records(kind, count, width, 4);
    Spool spool = spool_make(&fixture.store, width);
    assert_ok(spool_write(&spool, records, count));
    assert_ok(read_back(&spool, records, count));
    uint64_t spilled_bytes = fixture.store.spilled_bytes;
    free(records);
    close_fixture(&fixture);
    return spilled_bytes;
}

TEST(spool_returns_records_in_order_from_memory_and_disk)
{
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++)
        for (size_t width = 1; width <= MAX_WIDTH; width++)
            for (uint64_t keep_limit = 0; keep_limit < 4; keep_limit += 3)
                assert_true(round_trip(kind, RECORDS, width, keep_limit) > 0);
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
        Spool spool = spool_make(&fixture.store, 1);
        assert_ok(spool_write(&spool, records, RECORDS));
        assert_ok(spool_rest(&spool));
        char path[160];
        snprintf(path, sizeof path, "%s/1.h5", fixture.rank_folder);
        inside = damage(path, offset, cut);
        if (read_back(&spool, records, RECORDS) != SKERRY_OK) {
            assert_contains(fixture.fault.message, path);
            refusals++;
        }
        spool_clear(&spool);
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
        cmocka_unit_test(spool_returns_records_in_order_from_memory_and_disk),
        cmocka_unit_test(what_fits_is_not_spilled),
        cmocka_unit_test(chunks_are_compressed_where_that_pays),
        cmocka_unit_test(large_files_are_gone_when_the_store_closes),
        cmocka_unit_test(files_can_be_read_while_they_are_written),
        cmocka_unit_test(damaged_file_gives_an_error_or_the_right_records),
        cmocka_unit_test(codec_lays_bytes_out_in_planes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
