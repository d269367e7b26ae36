#include "formats/result/statistics_file.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>

#include "formats/file/h5_table.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"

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
const char *const STEP_FIGURE_NAMES[STEP_FIGURE_COUNT] = {
    "merged_steps", "live_tuples", "completed_partitions", "largest_partition"};
const char PHASE_NAMES[PHASE_COUNT][PHASE_NAME_BYTES] = {
    "reading",   "numbering", "connecting", "nominating", "joining", "doubling",
    "finishing", "keeping",   "labelling",  "writing",    "cutting", "counting"};

static const char CAP[] = "memory_bytes", PEAK[] = "peak_rss_bytes";

/* A dataset, and the array that it stands for. */
typedef struct {
    char path[64];
    hid_t type;
    hsize_t rows, columns; /* with no columns it has one dimension */
    void *values;
    bool may_be_short; /* in a file of an earlier release */
} Column;

enum {
    COST_WORDS = TRAFFIC_FIGURES + 1,
    COLUMN_COUNT = FIGURE_COUNT + LOAD_COUNT + 1 + PART_COUNT + STEP_FIGURE_COUNT + 2 + COST_WORDS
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

static void list_steps(const Statistics *statistics, Columns *columns)
{
    const StepStatistics *steps = &statistics->steps;
    for (size_t i = 0; i < STEP_FIGURE_COUNT; i++)
        add(columns, "steps", STEP_FIGURE_NAMES[i],
            (Column){"", H5T_STD_U64LE, steps->rows, .values = steps->figures[i]});
    add(columns, "steps", LOAD_NAMES[LOAD_AFTER],
        (Column){"", H5T_STD_U64LE, steps->rows, statistics->ranks, .values = steps->loads});
    add(columns, "steps", "seconds",
        (Column){"", H5T_IEEE_F64LE, steps->rows, .values = steps->seconds});
}

static void list_phases(Columns *columns)
{
    for (size_t i = 0; i < COST_WORDS; i++)
        add(columns, "phases", i < TRAFFIC_FIGURES ? FIGURE_NAMES[i] : "seconds",
            (Column){"", i < TRAFFIC_FIGURES ? H5T_STD_U64LE : H5T_IEEE_F64LE, PHASE_COUNT,
                     .values = columns->costs[i], .may_be_short = true});
}

static void list_columns(const Statistics *statistics, Columns *columns)
{
    hsize_t rows = statistics->iterations;
    hid_t count = H5T_STD_U64LE;
    hid_t time = H5T_IEEE_F64LE;
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        add(columns, "iterations", FIGURE_NAMES[i],
            (Column){"", count, rows, .values = statistics->figures[i]});
    for (size_t i = 0; i < LOAD_COUNT; i++)
        add(columns, "iterations", LOAD_NAMES[i],
            (Column){"", count, rows, statistics->ranks, .values = statistics->loads[i]});
    add(columns, "iterations", "seconds", (Column){"", time, rows, .values = statistics->seconds});
    for (size_t i = 0; i < PART_COUNT; i++)
        add(columns, "iterations", PART_NAMES[i],
            (Column){"", time, rows, .values = statistics->part_seconds[i]});
    list_steps(statistics, columns);
    list_phases(columns);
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

static void copy_costs(const Statistics *statistics, Columns *columns)
{
    for (size_t phase = 0; phase < PHASE_COUNT; phase++)
        for (size_t i = 0; i < COST_WORDS; i++)
            memcpy(&columns->costs[i][phase], cost_word(statistics, phase, i), sizeof(uint64_t));
}

void statistics_put(FileMaker *maker, const Statistics *statistics)
{
    Columns columns = {.count = 0};
    list_columns(statistics, &columns);
    copy_costs(statistics, &columns);
    maker_put_number(maker, CAP, statistics->memory_bytes);
    maker_put_number(maker, PEAK, statistics->peak_rss_bytes);
    for (size_t i = 0; i < columns.count; i++)
        put_column(maker, &columns.all[i]);
    hid_t text = H5Tcopy(H5T_C_S1);
    H5Tset_size(text, PHASE_NAME_BYTES);
    put_column(maker, &(Column){"/phases/name", text, PHASE_COUNT, .values = (void *)PHASE_NAMES});
    H5Tclose(text);
}

/* Each keeps its length, and so its place in the file. */
static void overwrite_costs(FileMaker *maker, const Statistics *statistics)
{
    Columns columns = {.count = 0};
    list_phases(&columns);
    copy_costs(statistics, &columns);
    for (const Column *column = columns.all; column < columns.all + columns.count; column++) {
        hid_t dataset = maker_check(maker, H5Dopen2(maker->file, column->path, H5P_DEFAULT));
        maker_check(maker,
                    H5Dwrite(dataset, column->type, H5S_ALL, H5S_ALL, H5P_DEFAULT, column->values));
        maker_check(maker, H5Dclose(dataset));
    }
    hid_t peak = maker_check(maker, H5Aopen(maker->file, PEAK, H5P_DEFAULT));
    maker_check(maker, H5Awrite(peak, H5T_NATIVE_UINT64, &statistics->peak_rss_bytes));
    maker_check(maker, H5Aclose(peak));
}

/* A result that the first release laid out, before this job resumed, has room for neither. */
static skerry_status revise_file(skerry_job *job, const char *path, const Statistics *statistics)
{
    FileMaker maker = {0};
    hid_t access = table_access_properties();
    errno = 0;
    maker.file = maker_check(&maker, H5Fopen(path, H5F_ACC_RDWR, access));
    H5Pclose(access);
    if (maker_check(&maker, H5Aexists(maker.file, PEAK)) > 0)
        overwrite_costs(&maker, statistics);
    return maker_finish(&maker, job, path);
}

skerry_status statistics_revise(skerry_job *job, const char *path)
{
    Workspace *work = job_workspace(job);
    Statistics statistics = {0};
    TRY(skerry_agree(job));
    if (job_gather_statistics(job, &statistics) == SKERRY_OK && work->comm->rank == 0)
        revise_file(job, path, &statistics);
    statistics_free(&statistics, work->budget);
    return comm_agree(work->comm);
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
    hsize_t rows = column->rows;
    if (column->may_be_short && stored_rows(dataset, 1) >= 0)
        rows = min_u64(rows, (uint64_t)stored_rows(dataset, 1));
    bool read = dataset >= 0 &&
                (rows == 0 || stored_read(dataset, column->type, 0, rows, width, column->values));
    H5Dclose(dataset);
    return read;
}

/* Negative unless the dataset is there, and of a plausible length. */
static int64_t count_rows(const StoredFile *file, const char *path)
{
    hid_t dataset = H5Dopen2(file->file, path, H5P_DEFAULT);
    int64_t rows = stored_rows(dataset, 1);
    H5Dclose(dataset);
    return rows > INT32_MAX ? -1 : rows;
}

static skerry_status read_optional(const StoredFile *file, const char *name, uint64_t *value)
{
    *value = FIGURE_UNKNOWN;
    return H5Aexists(file->file, name) == 0 ? SKERRY_OK : stored_file_number(file, name, value);
}

skerry_status statistics_read(const StoredFile *file, Budget *budget, Statistics *statistics)
{
    int64_t iterations = count_rows(file, "/iterations/live_tuples");
    bool has_steps = H5Lexists(file->file, "/steps", H5P_DEFAULT) != 0;
    int64_t steps = has_steps ? count_rows(file, "/steps/live_tuples") : 0;
    uint64_t ranks = 0;
    *statistics = (Statistics){0};
    TRY(stored_file_number(file, "ranks", &ranks));
    if (iterations < 0 || steps < 0 || ranks == 0 || ranks > INT32_MAX / 256)
        return stored_file_damaged(file);
    TRY(statistics_open(statistics, budget, (uint64_t)iterations, (uint64_t)steps, ranks));
    TRY(read_optional(file, CAP, &statistics->memory_bytes));
    TRY(read_optional(file, PEAK, &statistics->peak_rss_bytes));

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
