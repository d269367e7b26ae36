#include "formats/result/statistics_file.h"

#include <math.h>
#include <stdio.h>

const char *const FIGURE_NAMES[FIGURE_COUNT] = {
    [FIGURE_READ_BYTES] = "read_bytes",
    [FIGURE_SPILLED_BYTES] = "spilled_bytes",
    [FIGURE_UNCOMPRESSED_BYTES] = "uncompressed_bytes",
    [FIGURE_EXCHANGED_BYTES] = "exchanged_bytes",
    [FIGURE_LIVE_TUPLES] = "live_tuples",
    [FIGURE_LIVE_PARTITIONS] = "live_partitions",
    [FIGURE_COMPLETED_PARTITIONS] = "completed_partitions",
    [FIGURE_FINISHED_VERTICES] = "finished_vertices",
    [FIGURE_FINISHED_IS_ESTIMATE] = "finished_is_estimate",
    [FIGURE_LARGEST_PARTITION] = "largest_partition"};
const char *const LOAD_NAMES[LOAD_COUNT] = {"unbalanced_tuples_per_rank", "tuples_per_rank"};
const char *const PART_NAMES[PART_COUNT] = {"nominating_seconds", "joining_seconds",
                                            "doubling_seconds"};
const char PHASE_NAMES[PHASE_COUNT][PHASE_NAME_BYTES] = {"reading",    "numbering", "connecting",
                                                         "nominating", "joining",   "doubling",
                                                         "finishing",  "keeping",   "labelling"};

/* A dataset, and the array that it stands for. */
typedef struct {
    char path[64];
    hid_t type;
    hsize_t rows, columns; /* with no columns it has one dimension */
    void *values;
} Column;

enum {
    COST_WORDS = TRAFFIC_FIGURES + 1,
    COLUMN_COUNT = FIGURE_COUNT + LOAD_COUNT + 1 + PART_COUNT + COST_WORDS
};

/* The costs of the phases are stored by figure, and so pass through `costs`. */
typedef struct {
    Column all[COLUMN_COUNT];
    size_t count;
    uint64_t costs[COST_WORDS][PHASE_COUNT];
} Columns;

static void add(Columns *columns, const char *group, const char *name, Column column)
{
    snprintf(column.path, sizeof column.path, "/%s/%s", group, name);
    columns->all[columns->count++] = column;
}

static void list_columns(const Statistics *statistics, Columns *columns)
{
    hsize_t rows = statistics->iterations;
    hid_t count = H5T_STD_U64LE;
    hid_t time = H5T_IEEE_F64LE;
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        add(columns, "iterations", FIGURE_NAMES[i],
            (Column){"", count, rows, 0, statistics->figures[i]});
    for (size_t i = 0; i < LOAD_COUNT; i++)
        add(columns, "iterations", LOAD_NAMES[i],
            (Column){"", count, rows, statistics->ranks, statistics->loads[i]});
    add(columns, "iterations", "seconds", (Column){"", time, rows, 0, statistics->seconds});
    for (size_t i = 0; i < PART_COUNT; i++)
        add(columns, "iterations", PART_NAMES[i],
            (Column){"", time, rows, 0, statistics->part_seconds[i]});
    for (size_t i = 0; i < COST_WORDS; i++)
        add(columns, "phases", i < TRAFFIC_FIGURES ? FIGURE_NAMES[i] : "seconds",
            (Column){"", i < TRAFFIC_FIGURES ? count : time, PHASE_COUNT, 0, columns->costs[i]});
}

static void *cost_word(const Statistics *statistics, size_t phase, size_t word)
{
    Cost *cost = &statistics->phases[phase];
    return word < TRAFFIC_FIGURES ? (void *)&cost->traffic[word] : &cost->seconds;
}

static void put_column(FileMaker *maker, const Column *column)
{
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    if (column->rows > 0) {
        H5Pset_chunk(creation, column->columns ? 2 : 1, (hsize_t[]){column->rows, column->columns});
        H5Pset_fletcher32(creation);
    }
    hid_t dataset = maker_create_dataset(maker, column->path, column->type, column->rows,
                                         column->columns, creation);
    if (column->rows > 0)
        maker_check(maker,
                    H5Dwrite(dataset, column->type, H5S_ALL, H5S_ALL, H5P_DEFAULT, column->values));
    maker_check(maker, H5Dclose(dataset));
}

void statistics_put(FileMaker *maker, const Statistics *statistics)
{
    Columns columns = {.count = 0};
    list_columns(statistics, &columns);
    for (size_t phase = 0; phase < PHASE_COUNT; phase++)
        for (size_t i = 0; i < COST_WORDS; i++)
            memcpy(&columns.costs[i][phase], cost_word(statistics, phase, i), sizeof(uint64_t));
    for (size_t i = 0; i < columns.count; i++)
        put_column(maker, &columns.all[i]);
    hid_t text = H5Tcopy(H5T_C_S1);
    H5Tset_size(text, PHASE_NAME_BYTES);
    put_column(maker, &(Column){"/phases/name", text, PHASE_COUNT, 0, (void *)PHASE_NAMES});
    H5Tclose(text);
}

static bool is_missing(const StoredFile *file, const Column *column)
{
    char group[sizeof column->path];
    snprintf(group, sizeof group, "%.*s", (int)strcspn(column->path + 1, "/") + 1, column->path);
    return H5Lexists(file->file, group, H5P_DEFAULT) == 0 ||
           H5Lexists(file->file, column->path, H5P_DEFAULT) == 0;
}

/* A later release may have more phases. */
static bool read_column(const StoredFile *file, const Column *column)
{
    hsize_t width = max_u64(column->columns, 1);
    if (is_missing(file, column)) {
        for (size_t i = 0; i < column->rows * width; i++)
            memcpy((uint64_t *)column->values + i,
                   column->type == H5T_IEEE_F64LE ? (void *)&(double){NAN}
                                                  : &(uint64_t){FIGURE_UNKNOWN},
                   sizeof(uint64_t));
        return true;
    }
    hid_t dataset = H5Dopen2(file->file, column->path, H5P_DEFAULT);
    bool read = dataset >= 0 &&
                (column->rows == 0 ||
                 stored_read(dataset, column->type, 0, column->rows, width, column->values));
    H5Dclose(dataset);
    return read;
}

skerry_status statistics_read(const StoredFile *file, Budget *budget, Statistics *statistics)
{
    hid_t dataset = H5Dopen2(file->file, "/iterations/live_tuples", H5P_DEFAULT);
    int64_t iterations = stored_rows(dataset, 1);
    H5Dclose(dataset);
    uint64_t ranks = 0;
    *statistics = (Statistics){0};
    TRY(stored_file_number(file, "ranks", &ranks));
    if (iterations < 0 || iterations > INT32_MAX || ranks == 0 || ranks > INT32_MAX / 256)
        return stored_file_damaged(file);
    TRY(statistics_open(statistics, budget, (uint64_t)iterations, ranks));

    Columns columns = {.count = 0};
    list_columns(statistics, &columns);
    for (size_t i = 0; i < columns.count; i++)
        if (!read_column(file, &columns.all[i]))
            return stored_file_damaged(file);
    for (size_t phase = 0; phase < PHASE_COUNT; phase++)
        for (size_t i = 0; i < COST_WORDS; i++)
            memcpy(cost_word(statistics, phase, i), &columns.costs[i][phase], sizeof(uint64_t));
    return SKERRY_OK;
}
