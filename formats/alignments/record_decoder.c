#include "formats/alignments/record_decoder.h"

#include <errno.h>
#include <stdlib.h>

#include "formats/alignments/reference.h"

enum { CODE_BYTES = 2 << 20, RESERVE_STEP_BYTES = 256 << 10 };

static Htslib hts;

/* By all open decoders, since a host has one reserve. */
static uint64_t reserved_bytes;

struct RecordDecoder {
    Framer *framer;
    Reference reference;
    bool needs_qualities;
    uint64_t reserved_bytes;

    htsFile *file; /* NULL until a record is wanted */
    sam_hdr_t *header;
    bam1_t *record;
    uint64_t decoded;
    skerry_status failure; /* of the framer, which htslib has taken for the end of the file */
};

typedef struct {
    hFILE base;
    RecordDecoder *decoder;
} FrameFile;

static skerry_status load_htslib(const Framer *framer)
{
#define SYMBOL(name) {#name, &hts.name},
    static const LibrarySymbol symbols[] = {HTSLIB_FUNCTIONS(SYMBOL){0}};
    static Library library = {.variable = "SKERRY_HTSLIB",
                              .files = {SKERRY_HTSLIB_FILE, "libhts.so.3"},
                              .symbols = symbols};
    bool is_first = !library.handle;
    const char *cause = library_load(&library);
    if (cause)
        return framer_refuse(framer,
                             "this is %s, and htslib cannot be loaded (%s); install that (Debian's "
                             "libhts3), or give the output of samtools fastq",
                             framer->framing->title, cause);
    hts.hts_set_log_level(HTS_LOG_OFF);
    /* A second guard, beside that of reference.h: without this, a public server is the default. */
    if (is_first && setenv("REF_PATH", "/dev/null", true) != 0)
        return host_lacks_memory(framer->content.host);
    return SKERRY_OK;
}

static bool is_cram(const RecordDecoder *decoder)
{
    return decoder->framer->framing == &CRAM_FRAMING;
}

static skerry_status reserve(RecordDecoder *decoder)
{
    const Framer *framer = decoder->framer;
    uint64_t bytes =
        framer->header_memory + framer->frame_memory + reference_memory(&decoder->reference);
    if (bytes < decoder->reserved_bytes)
        return SKERRY_OK;
    bytes += RESERVE_STEP_BYTES;
    reserved_bytes += bytes - decoder->reserved_bytes;
    decoder->reserved_bytes = bytes;
    return library_reserve(framer->content.host, CODE_BYTES + reserved_bytes);
}

static ssize_t read_frames(hFILE *file, void *data, size_t room)
{
    RecordDecoder *decoder = ((FrameFile *)file)->decoder;
    size_t got = 0;
    if (decoder->failure == SKERRY_OK)
        decoder->failure = framer_read(decoder->framer, data, room, &got);
    skerry_status status = got > 0 ? reserve(decoder) : SKERRY_OK;
    if (status == SKERRY_OK)
        return (ssize_t)got;
    if (decoder->failure == SKERRY_OK || decoder->failure == SKERRY_ERROR_CANCELLED)
        decoder->failure = status;
    return 0;
}

static off_t refuse_seek(hFILE *file, off_t offset, int whence)
{
    (void)file, (void)offset, (void)whence;
    errno = ESPIPE;
    return -1;
}

static int close_frames(hFILE *file)
{
    (void)file;
    return 0;
}

static skerry_status prepare_cram(RecordDecoder *decoder)
{
    const char *text = hts.sam_hdr_str(decoder->header);
    framer_note_order(decoder->framer, text_of(text ? text : ""));
    int fields = SAM_QNAME | SAM_FLAG | SAM_RNAME | SAM_SEQ;
    hts.hts_set_opt(decoder->file, CRAM_OPT_REQUIRED_FIELDS,
                    fields | (decoder->needs_qualities ? SAM_QUAL : 0));
    hts.hts_set_opt(decoder->file, CRAM_OPT_DECODE_MD, 0);
    TRY(reference_attach(&decoder->reference, decoder->file, decoder->header));
    return reserve(decoder);
}

static skerry_status open_file(RecordDecoder *decoder)
{
    static const struct hFILE_backend backend = {
        .read = read_frames, .seek = refuse_seek, .close = close_frames};
    const Framer *framer = decoder->framer;
    FrameFile *frames = (FrameFile *)hts.hfile_init(sizeof *frames, "r", 0);
    if (!frames)
        return host_lacks_memory(framer->content.host);
    frames->base.backend = &backend;
    frames->decoder = decoder;
    /* CRAM that has dropped the names of its reads gets this one, with a number. */
    decoder->file = hts.hts_hopen(&frames->base, "read", "r");
    if (!decoder->file)
        hts.hclose_abruptly(&frames->base);
    decoder->header = decoder->file ? hts.sam_hdr_read(decoder->file) : NULL;
    if (decoder->header)
        return is_cram(decoder) ? prepare_cram(decoder) : SKERRY_OK;
    TRY(decoder->failure);
    return framer_refuse(framer, "the %s header is damaged", framer->framing->title);
}

skerry_status record_decoder_open(RecordDecoder **decoder, Framer *framer, const char *reference,
                                  bool needs_qualities)
{
    Host *host = framer->content.host;
    TRY(load_htslib(framer));
    HOST_ALLOC(host, *decoder, sizeof **decoder);
    library_enter(host);
    RecordDecoder *made = *decoder;
    made->framer = framer;
    made->needs_qualities = needs_qualities;
    made->reference.hts = &hts;
    made->reference.framer = framer;
    made->reference.name = is_cram(made) ? reference : NULL;
    made->record = hts.bam_init1();
    if (!made->record)
        return host_lacks_memory(host);
    TRY(reference_find(&made->reference));
    TRY(reserve(made));
    return open_file(made);
}

/* htslib has put zeros between the fields of a line that it could not parse. */
static skerry_status refuse_line(const RecordDecoder *decoder)
{
    const Framer *framer = decoder->framer;
    const char *line = decoder->file->line.s ? decoder->file->line.s : "";
    Text name = {line, line + strcspn(line, "\t")};
    bool is_cut = framer->lacks_end && decoder->decoded + 1 == framer->records;
    return framer_refuse(framer, "the record of \"%s\" %s", text_excerpt(name).text,
                         is_cut ? "ends too soon, so the file is cut short"
                                : "is not valid SAM; samtools view says why");
}

/* htslib has yielded no record. */
static skerry_status judge_end(const RecordDecoder *decoder)
{
    const Framer *framer = decoder->framer;
    TRY(decoder->failure);
    if (framer->stage == FRAMER_DONE && decoder->decoded == framer->records)
        return SKERRY_OK;
    if (framer->framing == &SAM_FRAMING)
        return refuse_line(decoder);
    if (is_cram(decoder) && (framer->widest_span > 0 || framer->has_mixed_containers))
        return reference_refuse(&decoder->reference);
    return framer_refuse(framer, "a record is not valid %s; samtools view says why",
                         framer->framing->title);
}

skerry_status record_decoder_next(RecordDecoder *decoder, AlignmentRecord *record)
{
    *record = (AlignmentRecord){0};
    if (!decoder->file)
        TRY(open_file(decoder));
    bam1_t *from = decoder->record;
    /* sam_read1 would look for the record's sequence in the token header. */
    if ((decoder->framer->framing == &BAM_FRAMING
             ? hts.bam_read1(decoder->file->fp.bgzf, from)
             : hts.sam_read1(decoder->file, decoder->header, from)) < 0)
        return judge_end(decoder);
    size_t length = (size_t)from->core.l_qseq;
    const uint8_t *qualities = bam_get_qual(from);
    *record = (AlignmentRecord){
        decoder->decoded++, text_of(bam_get_qname(from)),
        from->core.flag,    length,
        bam_get_seq(from),  length > 0 && *qualities != UINT8_MAX ? qualities : NULL};
    return reference_check(&decoder->reference, from->core.tid);
}

void record_decoder_reset(RecordDecoder *decoder)
{
    decoder->failure = SKERRY_ERROR_CANCELLED; /* so that closing reads nothing */
    if (decoder->header)
        hts.sam_hdr_destroy(decoder->header);
    if (decoder->file)
        hts.hts_close(decoder->file);
    decoder->header = NULL;
    decoder->file = NULL;
    decoder->decoded = 0;
    decoder->failure = SKERRY_OK;
}

void record_decoder_close(RecordDecoder *decoder)
{
    if (!decoder)
        return;
    Host *host = decoder->framer->content.host;
    record_decoder_reset(decoder);
    reference_close(&decoder->reference);
    hts.bam_destroy1(decoder->record);
    reserved_bytes -= decoder->reserved_bytes;
    host_free(host, decoder);
    library_leave(host);
}
