/* A table that comes in steps is written whole, in few pieces, whatever the sizes of its blocks. */
#include <unistd.h>

#include "formats/file/table_steps.h"
#include "lib/base/checksum.h"
#include "lib/job/graph.h"
#include "ranks.h"

enum {
    FLUSH_EVERY = 20,
    MOST_HELD = 3,
    PIECE_ROWS = 16,
    STEPS = 60,
    MOST_BLOCK = 40,
    ROOM = 1 << 15,
    WORD = sizeof(uint64_t)
};

static const TableSchema SCHEMA = {.width = 2, .element_bytes = WORD, .piece_rows = PIECE_ROWS};
static const TableOffsets OFFSETS = {{0, (uint64_t)ROOM *WORD}, (uint64_t)2 * ROOM *WORD};

/* Returns the rows, and counts this rank's blocks that are not empty. Without `steps` that is all.
 */
static uint64_t write_steps(TableSteps *steps, uint64_t largest, uint64_t *blocks)
{
    uint64_t seed = largest + 100 * (uint64_t)world.rank;
    uint64_t rows = 0;
    for (size_t step = 0; step < STEPS; step++) {
        Pair block[MOST_BLOCK];
        size_t count = random_below(&seed, 4) ? random_below(&seed, largest + 1) : 0;
        uint64_t first_row = rows + sum_below(count);
        for (size_t i = 0; i < count; i++)
            block[i] = (Pair){first_row + i, ~(first_row + i)};
        if (steps)
            assert_ok(table_steps_write(steps, (Block){block, count}, first_row));
        if (steps && step % FLUSH_EVERY == largest % FLUSH_EVERY)
            assert_ok(table_steps_flush(steps));
        rows += sum_over_ranks(count);
        *blocks += count > 0;
    }
    return rows;
}

static void check_file(MpiFile *file, uint64_t rows, uint64_t pieces)
{
    uint64_t row = 0;
    for (uint64_t piece = 0; piece < pieces; piece++) {
        uint64_t entry[3];
        assert_ok(mpi_file_read(file, OFFSETS.index + piece * sizeof entry, entry, sizeof entry));
        assert_in_range(entry[0], piece == pieces - 1, PIECE_ROWS);
        for (size_t column = 0; column < 2; column++) {
            uint64_t words[PIECE_ROWS];
            assert_ok(
                mpi_file_read(file, OFFSETS.columns[column] + row * WORD, words, entry[0] * WORD));
            assert_int_equal(entry[1 + column], checksum(words, entry[0] * WORD, row));
            for (size_t i = 0; i < entry[0]; i++)
                assert_int_equal(words[i], column ? ~(row + i) : row + i);
        }
        row += entry[0];
    }
    assert_int_equal(row, rows);
}

static void check_blocks_up_to(skerry_job *job, const char *path, uint64_t largest, size_t held)
{
    MpiFile file;
    uint64_t columns[2 * MOST_HELD * PIECE_ROWS];
    uint64_t *starts = skerry_alloc(job, ((size_t)world.ranks + 1) * WORD);
    uint64_t pieces = 0;
    uint64_t blocks = 0;
    uint64_t rows = write_steps(NULL, largest, &blocks);
    uint64_t reserved = table_steps_pieces(&SCHEMA, rows, sum_over_ranks(blocks));
    TableSteps steps = {
        {&file, &SCHEMA, OFFSETS, held}, job_workspace(job)->comm, columns, starts, &pieces, rows,
        .reserved_pieces = reserved};
    assert_ok(mpi_file_open(&file, job, path, true));
    write_steps(&steps, largest, &blocks);
    assert_ok(table_steps_flush(&steps));
    skerry_free(job, starts);
    assert_in_range(pieces, 1, rows / PIECE_ROWS + STEPS / FLUSH_EVERY + 1);
    sum_over_ranks(0);
    check_file(&file, rows, reserved);
    assert_ok(mpi_file_close(&file, SKERRY_OK));
    sum_over_ranks(0);
}

TEST(blocks_of_any_size_make_the_same_table)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/table", world.scratch.path);
    if (world.rank == 0)
        fclose(fopen(path, "w"));
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    for (uint64_t largest = 1; largest <= MOST_BLOCK; largest += 1 + largest / 2)
        for (size_t held = 1; held <= MOST_HELD; held++)
            check_blocks_up_to(job, path, largest, held);
    skerry_destroy(job);
    if (world.rank == 0)
        assert_int_equal(unlink(path), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(blocks_of_any_size_make_the_same_table)};
    return run_on_ranks(tests, COUNT(tests));
}
