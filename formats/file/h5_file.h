/* What graph files, results and kept iterations have in common: attributes that say what the file
 * is and holds. */
#ifndef SKERRY_FORMATS_FILE_H5_FILE_H
#define SKERRY_FORMATS_FILE_H5_FILE_H

#include "lib/graph/rules.h"
#include "lib/store/h5.h"

typedef struct {
    const char *name; /* the value of the attribute `format` */
    const char *title;
    uint64_t latest_version;
} FileKind;

extern const FileKind GRAPH_FILE, RESULT_FILE;

/* "weights" or "counts"; NULL for neither. */
const char *keeps_name(Keeps keeps);

/* Records the first failure, so that the calls that build a file need no checks of their own. */
typedef struct {
    hid_t file;
    bool failed;
    int cause;
} FileMaker;

int64_t maker_check(FileMaker *maker, int64_t result);

enum { BOUNDS_BYTES = 256, WARNING_LINES_BYTES = 32 << 10 };

/* What a graph file keeps. Its weights are those of a column, and lie within these bounds. */
typedef struct {
    Keeps keeps;
    double least, most;
    char column[BOUNDS_BYTES / 2]; /* as it was given; empty for the usual one */
} KeptWeights;

/* How the inputs of a graph file or result were read. Files of earlier releases do not say. */
typedef struct {
    bool has_rows;
    uint64_t rows, dropped_rows;
    char bounds[BOUNDS_BYTES];          /* on weights, as flags or "no bounds"; empty if unknown */
    char warnings[WARNING_LINES_BYTES]; /* each ends with a line break */
    KeptWeights kept;                   /* for a graph file that is to be written */
} ReadingRecord;

/* What the attributes of every file say: its format, the command that made it, and the job's graph.
 */
typedef struct {
    skerry_job *job;
    const FileKind *kind;
    uint64_t version;
    const char *command;
    const ReadingRecord *reading; /* may be NULL */
} FileIdentity;

/* The first step in laying out any file, which one rank takes. Closes `access`. */
FileMaker maker_create(const char *path, hid_t access, FileIdentity identity);

void maker_put_number(FileMaker *maker, const char *name, uint64_t value);
void maker_put_text(FileMaker *maker, const char *name, const char *text);
void maker_put_kept(FileMaker *maker, const KeptWeights *kept);

/* With no `columns` the dataset has one dimension. Makes the groups on its path, and closes
 * `creation`. */
hid_t maker_create_dataset(FileMaker *maker, const char *name, hid_t type, hsize_t rows,
                           hsize_t columns, hid_t creation);

/* Allocates a contiguous dataset for ranks to fill on their own, and returns its offset. */
uint64_t maker_reserve(FileMaker *maker, const char *name, hid_t type, hsize_t rows,
                       hsize_t columns);

/* Closes the file, and fails the job if anything has failed. */
skerry_status maker_finish(FileMaker *maker, skerry_job *job, const char *path);

/* A file that is open for reading. That needs neither MPI nor a job. */
typedef struct {
    const char *path;
    Error *error;
    hid_t file;
    const FileKind *kind;
    uint64_t version, vertex_count, edge_count;
    Vertices vertices;
    KmerSettings kmer_settings; /* of k-mers */
    KeptWeights kept;           /* of a graph file */
} StoredFile;

/* Whether a regular file starts as HDF5 does. One that cannot be read is a failure. */
skerry_status stored_file_detect(const char *path, bool *is_hdf5, Error *error);

/* Whether a file opens as a result. A failure is a no, so it suits only a caller that then refuses
 * the file. */
bool stored_file_is_result(const char *path);

/* With a `wanted` kind, others are refused. Call stored_file_close whatever this returns. */
skerry_status stored_file_open(StoredFile *file, const char *path, const FileKind *wanted,
                               Error *error);

skerry_status stored_file_damaged(const StoredFile *file);

/* Empty if there is no such text, and cut short if it is longer than `bytes` allow. */
void stored_file_text(const StoredFile *file, const char *name, char *text, size_t bytes);

skerry_status stored_file_number(const StoredFile *file, const char *name, uint64_t *value);

skerry_status stored_file_reading(const StoredFile *file, ReadingRecord *reading);

/* The rows of a dataset with `width` elements a row; negative if it has another shape. */
int64_t stored_rows(hid_t dataset, hsize_t width);

bool stored_read(hid_t dataset, hid_t type, hsize_t first, hsize_t rows, hsize_t width, void *data);

void stored_file_close(StoredFile *file);

#endif
