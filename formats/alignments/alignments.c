#include "formats/alignments/alignments.h"

#include "formats/alignments/record_decoder.h"
#include "formats/alignments/waiting_mates.h"

enum { MAX_NAME_BYTES = 255, MAX_QUALITY = '~' - '!', DEFAULT_QUALITY = 1 };

/* The reads of a template, in the order that they are written. */
typedef enum { READ_FIRST, READ_LAST, READ_OTHER, READ_KINDS } ReadKind;

/* A record of FASTQ. */
typedef struct {
    char *text;
    size_t bytes, capacity;
    bool has_qualities;
} Read;

typedef struct {
    Stream *stream;
    Framer framer;
    RecordDecoder *decoder;
    bool joins_mates, needs_qualities, collates;

    AlignmentRecord next; /* the first primary record of the next template */
    bool has_begun, skips_template, has_ended;
    char name[MAX_NAME_BYTES];
    size_t name_bytes;
    Read reads[READ_KINDS];
    WaitingMates waiting;

    Text unread[READ_KINDS]; /* of the latest template */
    uint64_t restart;        /* the offset that yields what follows it, or 0 */
    skerry_status failure;   /* that waits until the text before it is taken */
} Alignments;

static skerry_status find_primary(Alignments *alignments)
{
    AlignmentRecord *next = &alignments->next;
    do
        TRY(record_decoder_next(alignments->decoder, next));
    while (next->name.at && next->flags & (FLAG_SECONDARY | FLAG_SUPPLEMENTARY));
    return SKERRY_OK;
}

static ReadKind kind_of(const AlignmentRecord *record)
{
    unsigned ends = record->flags & (FLAG_FIRST | FLAG_LAST);
    if (ends == FLAG_FIRST)
        return READ_FIRST;
    return ends == FLAG_LAST ? READ_LAST : READ_OTHER;
}

static char *print_bases(char *to, const AlignmentRecord *record)
{
    size_t length = record->length;
    bool is_reverse = record->flags & FLAG_REVERSE;
    const char *letters = is_reverse ? "=TGKCYSBAWRDMHVN" : "=ACMGRSVTWYHKDBN";
    ptrdiff_t step = is_reverse ? -1 : 1;
    char *at = is_reverse ? to + length - 1 : to;
    for (size_t i = 0; i < length / 2; i++, at += 2 * step) {
        uint8_t codes = record->bases[i];
        at[0] = letters[codes >> 4];
        at[step] = letters[codes & 0xf];
    }
    if (length % 2 == 1)
        *at = letters[record->bases[length / 2] >> 4];
    return to + length;
}

static char *print_qualities(char *to, const AlignmentRecord *record, bool are_needed)
{
    size_t length = record->length;
    bool is_reverse = record->flags & FLAG_REVERSE;
    if (!record->qualities || !are_needed)
        return (char *)memset(to, '!' + DEFAULT_QUALITY, length) + length;
    for (size_t i = 0; i < length; i++)
        to[is_reverse ? length - 1 - i : i] =
            (char)('!' + min_u64(record->qualities[i], MAX_QUALITY));
    return to + length;
}

/* Of several records for one read, the first with qualities counts, or else the first. */
static skerry_status take_record(Alignments *alignments, const AlignmentRecord *record)
{
    static const char *const name_endings[READ_KINDS] = {"/1\n", "/2\n", "\n"};
    Host *host = alignments->stream->host;
    ReadKind kind = kind_of(record);
    Read *read = &alignments->reads[kind];
    if (read->bytes > 0 && (read->has_qualities || !record->qualities))
        return SKERRY_OK;
    size_t bytes = alignments->name_bytes + 2 * record->length + sizeof "@/1\n\n+\n\n";
    if (bytes > read->capacity) {
        host_free(host, read->text);
        *read = (Read){0};
        HOST_ALLOC(host, read->text, bytes + bytes / 4);
        read->capacity = bytes + bytes / 4;
    }
    char *at = mempcpy(stpcpy(read->text, "@"), alignments->name, alignments->name_bytes);
    at = stpcpy(print_bases(stpcpy(at, name_endings[kind]), record), "\n+\n");
    at = stpcpy(print_qualities(at, record, alignments->needs_qualities), "\n");
    read->bytes = (size_t)(at - read->text);
    read->has_qualities = record->qualities != NULL;
    return SKERRY_OK;
}

static bool is_nameless(Text name)
{
    return text_is_empty(name) || (text_length(name) == 1 && *name.at == '*');
}

static skerry_status take_name(Alignments *alignments, const AlignmentRecord *record)
{
    Text name = record->name;
    bool is_sound = text_length(name) <= MAX_NAME_BYTES;
    for (const char *at = name.at; at < name.end; at++)
        is_sound &= (unsigned char)*at >= ' ';
    if (!is_sound)
        return framer_refuse(&alignments->framer,
                             "\"%s\" is no name for a read, so the file is damaged",
                             text_excerpt(name).text);
    if (alignments->joins_mates && is_nameless(name) && kind_of(record) != READ_OTHER)
        return framer_refuse(&alignments->framer,
                             "a paired read has no name, so its mate cannot be found; leave out "
                             "--link-mates, or give extract and partition --unpaired");
    alignments->name_bytes = text_length(name);
    memcpy(alignments->name, name.at, text_length(name));
    return SKERRY_OK;
}

static Text template_name(const Alignments *alignments)
{
    return (Text){alignments->name, alignments->name + alignments->name_bytes};
}

/* A read without a name is a template by itself. */
static skerry_status read_template(Alignments *alignments, uint64_t *last_record)
{
    const AlignmentRecord *next = &alignments->next;
    TRY(take_name(alignments, next));
    for (ReadKind kind = 0; kind < READ_KINDS; kind++)
        alignments->reads[kind].bytes = 0;
    do {
        *last_record = next->number;
        TRY(take_record(alignments, next));
        TRY(find_primary(alignments));
    } while (next->name.at && !is_nameless(next->name) &&
             text_equal(next->name, template_name(alignments)));
    return SKERRY_OK;
}

/* A mate that is alone in its template either meets the other, or waits for it. */
static skerry_status collate(Alignments *alignments)
{
    Text *unread = alignments->unread;
    if (text_is_empty(unread[READ_FIRST]) == text_is_empty(unread[READ_LAST]))
        return SKERRY_OK;
    Text *own = &unread[text_is_empty(unread[READ_FIRST]) ? READ_LAST : READ_FIRST];
    Text name = template_name(alignments);
    Text mate = waiting_take(&alignments->waiting, name);
    if (!mate.at) {
        TRY(waiting_add(&alignments->waiting, *own, text_length(name)));
        *own = (Text){0};
        return SKERRY_OK;
    }
    size_t number = strlen("@/") + text_length(name);
    if (mate.at[number] == own->at[number])
        return framer_refuse(&alignments->framer,
                             "two reads are mate %c of \"%s\", so the pairs are in doubt; if the "
                             "file joins several runs, give the files of samtools split",
                             mate.at[number], text_excerpt(name).text);
    unread[own == &unread[READ_FIRST] ? READ_LAST : READ_FIRST] = mate;
    return SKERRY_OK;
}

static bool is_passed(const Cut *cut, uint64_t record)
{
    return cut->state == CUT_FOUND && cut->record <= record;
}

/* Sets what is unread, which may be nothing even before the end. */
static skerry_status advance(Alignments *alignments)
{
    Framer *framer = &alignments->framer;
    if (!alignments->has_begun)
        TRY(find_primary(alignments));
    alignments->has_begun = true;
    if (!alignments->next.name.at) {
        alignments->unread[READ_OTHER] = waiting_take_first(&alignments->waiting);
        alignments->has_ended = !alignments->unread[READ_OTHER].at;
        return SKERRY_OK;
    }
    uint64_t last_record = 0;
    TRY(read_template(alignments, &last_record));
    for (ReadKind kind = 0; kind < READ_KINDS && !alignments->skips_template; kind++) {
        const Read *read = &alignments->reads[kind];
        alignments->unread[kind] =
            read->bytes ? (Text){read->text, read->text + read->bytes} : (Text){0};
    }
    alignments->skips_template = false;
    alignments->has_ended = is_passed(&framer->share_end, last_record);
    if (is_passed(&framer->restart, last_record) && !alignments->stream->is_whole) {
        alignments->restart = framer->restart.offset;
        framer->restart.state = CUT_NONE;
    }
    return alignments->collates ? collate(alignments) : SKERRY_OK;
}

static size_t take_unread(Alignments *alignments, char *data, size_t room)
{
    size_t got = 0;
    for (Text *unread = alignments->unread; unread < alignments->unread + READ_KINDS; unread++) {
        size_t bytes = min_u64(text_length(*unread), room - got);
        if (bytes > 0)
            memcpy(data + got, unread->at, bytes);
        *unread = text_after(*unread, bytes);
        got += bytes;
    }
    alignments->stream->member.skipped += got;
    return got;
}

/* A reader that stops the source, having seen enough, gets all the text of what it has read. */
static skerry_status read_text(void *state, void *data, size_t room, size_t *got)
{
    Alignments *alignments = state;
    for (*got = 0; alignments->failure == SKERRY_OK;) {
        *got += take_unread(alignments, (char *)data + *got, room - *got);
        if (*got == room || alignments->has_ended)
            return SKERRY_OK;
        if (alignments->restart > 0)
            alignments->stream->member = (StreamPosition){alignments->restart, 0};
        alignments->restart = 0;
        alignments->failure = advance(alignments);
    }
    return *got > 0 && alignments->stream->host->error->status == SKERRY_OK ? SKERRY_OK
                                                                            : alignments->failure;
}

static void seek(void *state, uint64_t offset)
{
    Alignments *alignments = state;
    record_decoder_reset(alignments->decoder);
    framer_seek(&alignments->framer, offset);
    waiting_clear(&alignments->waiting);
    memset(alignments->unread, 0, sizeof alignments->unread);
    alignments->has_begun = alignments->has_ended = false;
    alignments->skips_template = offset > 0;
    alignments->restart = 0;
    alignments->failure = SKERRY_OK;
}

static void close_alignments(void *state)
{
    Alignments *alignments = state;
    Host *host = alignments->stream->host;
    for (ReadKind kind = 0; kind < READ_KINDS; kind++)
        host_free(host, alignments->reads[kind].text);
    waiting_clear(&alignments->waiting);
    record_decoder_close(alignments->decoder);
    framer_close(&alignments->framer);
    host_free(host, alignments);
}

static const Framing *framing_of(Text start)
{
    static const char *const header_lines[] = {
        "@HD\t",
        "@SQ\t",
        "@RG\t",
        "@PG\t",
    };
    enum { LAST_CRAM_VERSION = 4 };
    if (text_length(start) <= strlen("CRAM"))
        return NULL;
    if (memcmp(start.at, "BAM\1", strlen("BAM\1")) == 0)
        return &BAM_FRAMING;
    if (memcmp(start.at, "CRAM", strlen("CRAM")) == 0)
        return start.at[4] > 0 && start.at[4] <= LAST_CRAM_VERSION ? &CRAM_FRAMING : NULL;
    /* A name may start with @ too, but no tag follows it. */
    bool has_tag = text_opens_with(text_after(start, strlen("@HD\tVN")), ':');
    for (size_t i = 0; i < sizeof header_lines / sizeof *header_lines; i++)
        if (text_starts(start, header_lines[i]) && has_tag)
            return &SAM_FRAMING;
    return NULL;
}

skerry_status alignments_attach(Stream *stream, AlignmentOptions options)
{
    const Framing *framing = framing_of(stream_peek(stream));
    Alignments *alignments = NULL;
    if (!framing)
        return SKERRY_OK;
    HOST_ALLOC(stream->host, alignments, sizeof *alignments);
    Framer *framer = &alignments->framer;
    alignments->stream = stream;
    alignments->joins_mates = options.joins_mates;
    alignments->needs_qualities = options.needs_qualities;
    alignments->waiting.host = stream->host;
    framer->framing = framing;
    stream_transcode(stream, (Transcoder){framing->name, framing->title, read_text, seek,
                                          close_alignments, alignments, &framer->content});
    TRY(framer_open(framer));
    TRY(record_decoder_open(&alignments->decoder, framer, options.reference,
                            options.needs_qualities));
    alignments->collates = options.joins_mates && framer->order != ORDER_BY_NAME;
    stream->is_whole = alignments->collates ||
                       (framing == &CRAM_FRAMING && framer->cram_version < CRAM_WITH_CHECKSUMS);
    return SKERRY_OK;
}
