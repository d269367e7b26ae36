/* Runs the parsers on bytes in memory, as several ranks would, and sums up what they emit. */
#ifndef SKERRY_TESTS_PARSING_H
#define SKERRY_TESTS_PARSING_H

#include "formats/parse/parser.h"

typedef struct {
    ReadOptions options;
    bool lists_vertices;
    size_t block_bytes;
    size_t shares;     /* from 1 to MAX_SHARES */
    size_t pipe_bytes; /* if not 0, the bytes come from a pipe, at most so many at a time */
    const char *path;  /* that the bytes pass for, so that a file beside them is found; or NULL */
    bool resumes;      /* stops at each reported position, and resumes with a new parser */
} ParseSetup;

enum { MAX_SHARES = 8 };

typedef struct {
    skerry_status status;
    uint64_t digest; /* of the multiset of edges, vertices and mates */
    uint64_t links;
    char transcript[160]; /* the first edges and vertices but for k-mers, such as "a~b c" */
    uint64_t line;        /* of a failure */
    size_t shares_used;   /* fewer than were asked for if the file cannot be shared */
    const char *format;
    uint64_t stops;
    Findings findings;
    /* It was refused for the way that it came: as FASTQ that only looks like four lines a record,
     * or as a matrix that must be read twice. */
    bool needs_one_rank;
    char message[512]; /* of a failure */
} Parsed;

Parsed parse_bytes(const void *data, size_t bytes, const ParseSetup *setup);

/* For the two files of KMC's database, joined as by `cat db.kmc_pre db.kmc_suf`. The first goes to
 * a temporary file. */
Parsed parse_kmc_bytes(const void *data, size_t bytes, const ParseSetup *setup);

/* Wraps bytes as BGZF, `block_bytes` to a block and uncompressed. Free the result. */
unsigned char *wrap_in_bgzf(const void *data, size_t bytes, size_t block_bytes, size_t *wrapped);

#endif
