/* What the parts of gfa_export.h share: gfa_export.c takes the steps, and gfa_kmers.c and
 * gfa_segments.c make the lines. */
#ifndef SKERRY_FORMATS_GRAPH_GFA_STATE_H
#define SKERRY_FORMATS_GRAPH_GFA_STATE_H

#include <assert.h>

#include "formats/file/staged_text.h"
#include "formats/parse/format.h"
#include "lib/sort/keys/entry_sort.h"

typedef struct GfaExport GfaExport;

typedef struct {
    const char *name; /* of the output, for messages */
    unsigned k;       /* as the user gave it; or 0 */
} GfaRequest;

typedef struct {
    uint64_t links, unknown_overlaps; /* the latter are written as a star */
    uint64_t overlap;                 /* of all other links */
} GfaLinks;

enum {
    END_LETTERS = KMER_MAX_BASES + 1, /* an overlap is shorter than this, and than its segments */
    GFA_KEY_BYTES = 2 * NAME_MAX_BYTES + 2 * END_LETTERS
};

typedef struct {
    size_t length;
    char bytes[GFA_KEY_BYTES];
} GfaKey;

struct GfaExport {
    skerry_job *job;
    Workspace *work;
    GfaRequest request;
    uint64_t heads, fastg_heads; /* that were seen */
    GfaLinks links;

    SampledEntries entries; /* for the next sort */
    Runs runs;
    StagedText text;
    GfaKey key;
    Pair room[GFA_KEY_BYTES / sizeof(Pair) + 2];

    /* Of the sequence that is being read. */
    uint64_t pieces, file_index, place;
    size_t held;
    char piece[NAME_MAX_BYTES / 2];
};

static inline void key_add(GfaKey *key, Text bytes)
{
    assert(key->length + text_length(bytes) <= sizeof key->bytes);
    memcpy(key->bytes + key->length, bytes.at, text_length(bytes));
    key->length += text_length(bytes);
}

static inline void key_add_byte(GfaKey *key, int byte)
{
    key->bytes[key->length++] = (char)byte;
}

/* Makes an entry of export->key, which it empties. */
static inline const Entry *gfa_take_entry(GfaExport *export, uint64_t value)
{
    Entry *entry = entry_start(export->room, value, export->key.length, 0);
    memcpy(entry->key, export->key.bytes, export->key.length);
    export->key.length = 0;
    return entry;
}

static inline skerry_status gfa_add_entry(GfaExport *export, uint64_t value)
{
    const Entry *entry = gfa_take_entry(export, value);
    return sampled_entries_add(&export->entries, export->room, entry_pairs(entry->length));
}

static inline Text entry_text(const Entry *entry)
{
    return (Text){(const char *)entry->key, (const char *)entry->key + entry->length};
}

/* Collective. Sorts the entries into the runs, and opens them anew for a further sort. */
skerry_status gfa_sort(GfaExport *export);

/* Local. Visits the key of each vertex of the graph, on some rank and perhaps repeatedly. */
skerry_status gfa_visit_vertices(GfaExport *export,
                                 skerry_status (*visit)(GfaExport *export, Text key));

/* Turns letters, in place, into those of the other strand. */
void letters_reverse_complement(char *letters, size_t count);

/* Adds a link's line, of which `ends` are the four fields after the L. */
skerry_status gfa_put_link(GfaExport *export, Text ends, bool has_overlap);

/* The calls by which the export takes the segments and links of unitigs and FASTG. */
RecordObserver gfa_segments_observer(GfaExport *export);

/* Collective. Each leaves the last of its lines staged. */
skerry_status gfa_write_segments(GfaExport *export, const char *path);
skerry_status gfa_write_kmers(GfaExport *export);

#endif
