/* KMC's database of k-mers and their counts, read as its dump would be.
 *
 * It is two files, each between two copies of a marker. NAME.kmc_suf is an array of records: the
 * last bases of a k-mer, four to a byte, and its counter. NAME.kmc_pre has a table with the first
 * record of each prefix, and then a header. KMC 1 has one such table. KMC 2 has one for each bin of
 * k-mers, then a guard, and a map from signatures to bins that only a search needs.
 *
 * The input is the file of records, which ranks share. Each finds its place in the tables by
 * bisection, and reads both files once from there. There is no checksum, so the sizes and the order
 * of the tables and of the records are checked.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/binary/kmc.h"
#include "formats/binary/units.h"

enum {
    MARKER_BYTES = 4,
    KMC_1 = 0,
    KMC_2 = 0x200, /* KMC 3 writes it too */
    MOST_HEADER_BYTES = 256,
    MOST_TABLE_BASES = 15,
    MOST_BASES = KMER_MAX_BASES + 1,
    TABLE_ENTRIES = 8192, /* read at a time */
    BASES_PER_BYTE = 4
};

/* The start of the header. KMC 1 lacks the length of a signature. */
typedef struct {
    uint32_t bases, mode, counter_bytes, prefix_bases, signature_bases, min_count, max_count;
    uint32_t total[2];
    uint8_t is_stranded;
} KmcHeader;

typedef struct {
    Parser *parser;
    char path[PATH_MAX]; /* of the tables */
    int descriptor;
    KmcHeader header;
    uint64_t records, entries;
    size_t suffix_bytes, record_bytes, batch;

    uint64_t table[TABLE_ENTRIES];
    uint64_t table_start, table_end;        /* the entries that are held */
    uint64_t entry, entry_start, entry_end; /* the prefix at hand, and its records */
    unsigned char *block;
    char letters[UINT8_MAX + 1][BASES_PER_BYTE];
    char kmer[MOST_BASES + LINES_SLACK];
} Database;

static skerry_status refuse_tables(const Database *database, const char *cause)
{
    return parser_refuse(database->parser, "KMC's database is damaged: %s %s", database->path,
                         cause);
}

static skerry_status read_tables(const Database *database, uint64_t offset, void *data,
                                 size_t bytes)
{
    for (size_t held = 0; held < bytes;) {
        ssize_t got =
            pread(database->descriptor, (char *)data + held, bytes - held, (off_t)(offset + held));
        if (got == 0 || (got < 0 && errno != EINTR))
            return error_set(database->parser->host->error, SKERRY_ERROR_IO, "%s: cannot read: %s",
                             database->path, got ? strerror(errno) : "the file has shrunk");
        held += got > 0 ? (size_t)got : 0;
    }
    return SKERRY_OK;
}

static skerry_status read_records(const Database *database, uint64_t offset, void *data,
                                  size_t bytes)
{
    const Source *source = &database->parser->lines.stream.source;
    for (size_t held = 0, got = 0; held < bytes; held += got)
        TRY(source->read(source->state, offset + held, (char *)data + held, bytes - held, &got));
    return SKERRY_OK;
}

/* The first record of an entry. It holds up to `ahead` entries from there, for the next calls. */
static skerry_status look_up(Database *database, uint64_t entry, size_t ahead, uint64_t *record)
{
    *record = database->records;
    if (entry == database->entries)
        return SKERRY_OK;
    if (entry < database->table_start || entry >= database->table_end) {
        database->table_start = entry;
        database->table_end = min_u64(entry + ahead, database->entries);
        TRY(read_tables(database, MARKER_BYTES + entry * sizeof *record, database->table,
                        (database->table_end - entry) * sizeof *record));
    }
    *record = database->table[entry - database->table_start];
    return SKERRY_OK;
}

/* The entry that holds a record. */
static skerry_status find_entry(Database *database, uint64_t record, uint64_t *entry)
{
    *entry = 0;
    for (uint64_t beyond = database->entries; *entry + 1 < beyond;) {
        uint64_t middle = *entry + (beyond - *entry) / 2;
        uint64_t first = 0;
        TRY(look_up(database, middle, 1, &first));
        *(first <= record ? entry : &beyond) = middle;
    }
    return SKERRY_OK;
}

static skerry_status go_to_entry(Database *database, uint64_t entry)
{
    database->entry = entry;
    TRY(look_up(database, entry, TABLE_ENTRIES, &database->entry_start));
    TRY(look_up(database, entry + 1, TABLE_ENTRIES, &database->entry_end));
    if (database->entry_start > database->entry_end || database->entry_end > database->records ||
        (entry == 0 && database->entry_start > 0))
        return refuse_tables(database, "has a table that is out of order");
    if (database->entry_start == database->entry_end)
        return SKERRY_OK;
    for (unsigned i = database->header.prefix_bases; i-- > 0; entry >>= 2)
        database->kmer[i] = "ACGT"[entry & 3];
    return SKERRY_OK;
}

/* To the entry that holds a record, or else to the last one. */
static skerry_status walk_to(Database *database, uint64_t record)
{
    while (record >= database->entry_end && database->entry + 1 < database->entries)
        TRY(go_to_entry(database, database->entry + 1));
    return SKERRY_OK;
}

/* The record before it lies in front of its bytes. */
static skerry_status take_record(Database *database, uint64_t record, const unsigned char *bytes)
{
    Parser *parser = database->parser;
    const KmcHeader *header = &database->header;
    if (record >= database->entry_end)
        TRY(walk_to(database, record));
    if (record > database->entry_start &&
        memcmp(bytes - database->record_bytes, bytes, database->suffix_bytes) >= 0)
        return parser_refuse(
            parser, "KMC's database is damaged: its k-mer %" PRIu64 " is out of order", record + 1);
    char *at = database->kmer + header->prefix_bases;
    for (size_t i = 0; i < database->suffix_bytes; i++)
        at = mempcpy(at, database->letters[bytes[i]], BASES_PER_BYTE);
    uint64_t count = header->counter_bytes == 0; /* a set of k-mers without counters */
    for (size_t i = 0; i < header->counter_bytes; i++)
        count |= (uint64_t)bytes[database->suffix_bytes + i] << 8 * i;
    parser->tally.rows++;
    if (header->counter_bytes == 0 || count >= header->min_count)
        return kmer_counts_take(parser, (Text){database->kmer, at}, count);
    parser->tally.dropped_rows++;
    parser_warn(parser,
                "k-mers with counts below the database's own bound of %" PRIu32 " are left "
                "out, as in its dump; give KMC a -cs of at least its -ci",
                header->min_count);
    return SKERRY_OK;
}

static skerry_status take_batch(Database *database, uint64_t first, size_t count)
{
    size_t bytes = database->record_bytes;
    size_t before = first > 0;
    TRY(read_records(database, MARKER_BYTES + (first - before) * bytes,
                     database->block + (1 - before) * bytes, (count + before) * bytes));
    for (size_t i = 0; i < count; i++)
        TRY(take_record(database, first + i, database->block + (i + 1) * bytes));
    return SKERRY_OK;
}

/* Bisection takes the order of the tables for granted, so the share before checks its outcome. */
static skerry_status check_end(Database *database, uint64_t record)
{
    uint64_t entry = 0;
    TRY(walk_to(database, record));
    TRY(find_entry(database, record, &entry));
    return entry == database->entry ? SKERRY_OK
                                    : refuse_tables(database, "has a table that is out of order");
}

static skerry_status read_database(Parser *parser)
{
    Database *database = parser->reader;
    Units units = units_of_share(parser, database->records);
    uint64_t *entry = &parser->tally.entries; /* which a position keeps */
    if (!parser->resume && units.at > 0)
        TRY(find_entry(database, units.at, entry));
    TRY(go_to_entry(database, *entry));
    while (units.at < units.end) {
        size_t count = min_u64(units.end - units.at, database->batch);
        TRY(take_batch(database, units.at, count));
        *entry = database->entry;
        TRY(units_reach(&units, units.at + count));
    }
    return check_end(database, units.end);
}

/* The tables are followed by `tail` bytes: the header, its length and the marker. */
static skerry_status read_header(Database *database, uint64_t size, uint32_t *version,
                                 uint64_t *tail)
{
    char marker[MARKER_BYTES] = "";
    uint32_t last[3] = {0}; /* the version, which ends the header; the length; the marker */
    if (size >= sizeof marker + sizeof last) {
        TRY(read_tables(database, 0, marker, sizeof marker));
        TRY(read_tables(database, size - sizeof last, last, sizeof last));
    }
    if (memcmp(marker, "KMCP", MARKER_BYTES) != 0 || memcmp(&last[2], "KMCP", MARKER_BYTES) != 0)
        return refuse_tables(database, "lacks a marker, so it is cut short");
    *version = last[0];
    *tail = last[1] + 2 * sizeof *last;
    if (last[1] < sizeof(KmcHeader) || last[1] > MOST_HEADER_BYTES || *tail + MARKER_BYTES > size)
        return refuse_tables(database, "has no header");
    if (*version != KMC_1 && *version != KMC_2)
        return parser_refuse(database->parser,
                             "KMC's database has the unknown version %#" PRIx32
                             "; give the text of kmc_dump",
                             *version);
    KmcHeader *header = &database->header;
    TRY(read_tables(database, size - *tail, header, sizeof *header));
    if (*version == KMC_1)
        memmove(&header->min_count, &header->signature_bases,
                sizeof *header - offsetof(KmcHeader, min_count));
    return SKERRY_OK;
}

static skerry_status measure_tables(Database *database, uint64_t size)
{
    const KmcHeader *header = &database->header;
    uint32_t version = 0;
    uint64_t tail = 0;
    TRY(read_header(database, size, &version, &tail));
    if (header->mode != 0)
        return parser_refuse(database->parser, "the counters of this database weigh qualities; "
                                               "count again without KMC's -q");
    if (header->prefix_bases > min_u64(header->bases, MOST_TABLE_BASES) ||
        (header->bases - header->prefix_bases) % BASES_PER_BYTE != 0 ||
        header->counter_bytes > sizeof(uint64_t) ||
        (version == KMC_2 && header->signature_bases > MOST_TABLE_BASES))
        return refuse_tables(database, "has an impossible header");
    uint64_t table_bytes = sizeof(uint64_t) << 2 * header->prefix_bases;
    if (version == KMC_2) /* the guard and the map */
        tail +=
            sizeof(uint64_t) + (sizeof(uint32_t) << 2 * header->signature_bases) + sizeof(uint32_t);
    uint64_t bytes = size - min_u64(MARKER_BYTES + tail, size);
    if (version == KMC_1 && bytes == table_bytes + sizeof(uint64_t)) /* it may have a guard too */
        bytes = table_bytes;
    if (bytes == 0 || bytes % table_bytes != 0 || (version == KMC_1 && bytes != table_bytes))
        return refuse_tables(database, "is not as long as its header says");
    database->entries = bytes / sizeof(uint64_t);
    database->records = header->total[0] | (uint64_t)header->total[1] << 32;
    database->suffix_bytes = (header->bases - header->prefix_bases) / BASES_PER_BYTE;
    database->record_bytes = database->suffix_bytes + header->counter_bytes;
    return SKERRY_OK;
}

static skerry_status open_tables(Database *database, const char *path)
{
    struct stat file;
    snprintf(database->path, sizeof database->path, "%.*s" KMC_TABLES_ENDING,
             (int)(strlen(path) - strlen(KMC_RECORDS_ENDING)), path);
    database->descriptor = open(database->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (database->descriptor < 0 || fstat(database->descriptor, &file) != 0)
        return parser_refuse(database->parser,
                             "cannot open %s, the other half of KMC's database: %s", database->path,
                             strerror(errno));
    return measure_tables(database, (uint64_t)file.st_size);
}

static skerry_status check_records(const Database *database, const Source *source)
{
    char markers[2][MARKER_BYTES] = {"", ""};
    if (source->size >= sizeof markers) {
        TRY(read_records(database, 0, markers[0], MARKER_BYTES));
        TRY(read_records(database, source->size - MARKER_BYTES, markers[1], MARKER_BYTES));
    }
    if (memcmp(markers, "KMCSKMCS", sizeof markers) != 0)
        return parser_refuse(database->parser,
                             "KMC's database is damaged: %s lacks a marker, so it is cut short",
                             source->path);
    uint64_t bytes = 0;
    if (__builtin_mul_overflow(database->records, database->record_bytes, &bytes) ||
        bytes != source->size - sizeof markers)
        return parser_refuse(database->parser,
                             "%s does not have the %" PRIu64 " k-mers that %s declares; the two "
                             "are damaged, or not of one database",
                             source->path, database->records, database->path);
    return SKERRY_OK;
}

static skerry_status check_use(const Parser *parser)
{
    const Format *format = parser->options->format;
    const char *path = parser->lines.stream.source.path;
    if (parser->lists_vertices || parser->masks ||
        (format && format != &KMC_FORMAT && format != &KMER_COUNTS_FORMAT))
        return parser_refuse(parser, "this is KMC's database, which can be read only as the "
                                     "counts of k-mers");
    if (!path || !kmc_path_ends(path, KMC_RECORDS_ENDING))
        return parser_refuse(parser, "KMC's database needs both its files, side by side and not "
                                     "compressed, as NAME" KMC_TABLES_ENDING
                                     " and NAME" KMC_RECORDS_ENDING);
    return SKERRY_OK;
}

static skerry_status open_database(Parser *parser)
{
    const Source *source = &parser->lines.stream.source;
    TRY(check_use(parser));
    HOST_ALLOC(parser->host, parser->reader, sizeof(Database));
    Database *database = parser->reader;
    database->parser = parser;
    TRY(open_tables(database, source->path));
    TRY(check_records(database, source));
    TRY(kmer_counts_choose_k(parser, database->header.bases));
    if (parser->options->both_strands && !database->header.is_stranded)
        parser_warn(parser, "the database has only the canonical k-mers; count with KMC's -b, or "
                            "leave out --no-canonical");
    for (unsigned byte = 0; byte <= UINT8_MAX; byte++)
        for (unsigned i = 0; i < BASES_PER_BYTE; i++)
            database->letters[byte][i] = "ACGT"[byte >> (6 - 2 * i) & 3];
    database->batch = divide_up(parser->host->block_bytes / 4, database->record_bytes + 1);
    HOST_ALLOC(parser->host, database->block, (database->batch + 1) * database->record_bytes + 1);
    return SKERRY_OK;
}

static void close_database(Parser *parser)
{
    Database *database = parser->reader;
    if (!database)
        return;
    if (database->descriptor >= 0)
        close(database->descriptor);
    host_free(parser->host, database->block);
    host_free(parser->host, database);
}

/* A name may start with the same letters, but no text goes on with such bytes. */
static bool has_signature(Text start)
{
    bool is_text = true;
    for (const char *at = start.at; at < start.end; at++)
        is_text &= (unsigned char)*at >= '\t';
    return !is_text && (text_starts(start, "KMCP") || text_starts(start, "KMCS"));
}

const Format KMC_FORMAT = {.name = "kmc",
                           .title = "KMC's database",
                           .has_signature = has_signature,
                           .ending = KMC_RECORDS_ENDING,
                           .open = open_database,
                           .read = read_database,
                           .close = close_database};
