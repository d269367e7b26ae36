/* Logs where the inputs give each edge, while they are read. So they are read once, and may be
 * pipes.
 *
 * The log stands between the emitter and the builder. It knows a vertex by its fingerprint: its id,
 * or a 64-bit hash of its name. An edge is taken for another only if that is so for both its ends.
 * Reads are logged as their letters, since their links are not known until all are counted. Of a
 * stored graph the log notes only this rank's part, which can be read again.
 *
 * Cost: 16 bytes of scratch an edge, 24 with a weight, and a byte a base, before compression.
 */
#ifndef SKERRY_TOOLS_PATH_EDGE_LOG_H
#define SKERRY_TOOLS_PATH_EDGE_LOG_H

#include "formats/input/input_tap.h"
#include "lib/base/checksum.h"
#include "lib/sort/keys/entry_sort.h"

/* A place packs the index of a file and the number of a line, or of a record where there are no
 * lines. Places sort in the order of the inputs. */
enum { PLACE_NUMBER_BITS = 42, PLACE_FILE_SHIFT = PLACE_NUMBER_BITS + 1 };

#define PLACE_IS_RECORD (UINT64_C(1) << PLACE_NUMBER_BITS)
#define NO_PLACE UINT64_MAX

static inline uint64_t place_file(uint64_t place)
{
    return place >> PLACE_FILE_SHIFT;
}

static inline uint64_t place_number(uint64_t place)
{
    return place % PLACE_IS_RECORD;
}

static inline uint64_t key_fingerprint(Vertices vertices, const void *key, size_t length)
{
    return vertices_need_dictionary(vertices) ? checksum(key, length, 0) : key_get_word(key);
}

static inline uint64_t kmer_fingerprint(const Kmer *kmer, KmerShape shape)
{
    if (shape.words == 1)
        return kmer->words[0];
    unsigned char key[sizeof *kmer];
    kmer_to_key(kmer, shape, key);
    return checksum(key, kmer_key_bytes(shape), 0);
}

/* The log is a stream of entries. Each has a place as its value, these as its count, and as its key
 * a weight if it is weighed, and then what its kind says. */
enum {
    LOGGED_EDGES,  /* pairs of fingerprints, each with its weight, in consecutive places */
    LOGGED_BASES,  /* letters */
    LOGGED_STORED, /* a GraphShare */
    LOGGED_KINDS = 4,
    LOGGED_WEIGHED = 1 << 2,
    LOGGED_START = 1 << 3, /* of a sequence */
    LOGGED_FIRST_MATE = 1 << 4,
    LOGGED_SECOND_MATE = 1 << 5
};

enum { LOGGED_KEY_BYTES = 4080 };

/* It must not be moved. */
typedef struct {
    SpillStream entries;
    InputTap tap; /* for the input */
    GraphRules rules;

    Workspace *work;
    GraphSink next;
    Weight weight;        /* the emitter keeps it */
    const Parser *parser; /* NULL unless a file is being parsed */
    uint64_t rows_before, latest_record;
    uint64_t previous; /* fingerprint in a chain of keys */
    Mark mate;
    bool in_sequence;
    uint64_t next_place; /* that would go on the pending entry */
    Pair pending[LOGGED_KEY_BYTES / sizeof(Pair) + 2];

    /* A rank that starts within a file counts from there, until edge_log_seal. */
    uint64_t first_file, numbers_before;
    uint64_t last_file, last_numbers;
} EdgeLog;

/* Local. Call edge_log_close afterwards. */
void edge_log_open(EdgeLog *log, Workspace *work);

/* Collective, when all is read. */
skerry_status edge_log_seal(EdgeLog *log);

/* The place of an entry, counted from the start of its file. */
static inline uint64_t edge_log_place(const EdgeLog *log, const Entry *entry)
{
    return entry->value + (place_file(entry->value) == log->first_file ? log->numbers_before : 0);
}

void edge_log_close(EdgeLog *log);

#endif
