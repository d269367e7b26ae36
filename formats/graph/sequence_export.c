#include "formats/graph/sequence_export.h"

#include "formats/file/byte_writer.h"
#include "formats/stream/vertex_text.h"

enum { READ_BASES = 150, MAX_RECORD_BYTES = 2 * READ_BASES + 64 };

static const Vertices NUMBERS = {VERTICES_NUMBERS, 0, false};
static const Vertices EDGE_KMERS = {VERTICES_KMERS, COMMUNITY_K + 1, true};

typedef struct {
    Generator *generator;
    SequenceForm form;
    ByteWriter *writer; /* NULL while the text is measured */
    uint64_t bytes;
    uint64_t unit, unit_reads; /* they name a read, whichever rank makes it */
} Export;

static skerry_status put_record(Export *export, const char *start, const char *end)
{
    size_t length = (size_t)(end - start);
    if (export->writer)
        return byte_writer_commit(export->writer, mempcpy(export->writer->at, start, length));
    export->bytes += length;
    return SKERRY_OK;
}

static skerry_status put_read(Export *export, const uint8_t *bases, size_t length)
{
    char record[MAX_RECORD_BYTES];
    bool is_fastq = export->form == SEQUENCES_FASTQ;
    char *at = vertex_print_id(stpcpy(record, is_fastq ? "@r" : ">r"), NUMBERS, export->unit);
    *at++ = '.';
    at = vertex_print_id(at, NUMBERS, ++export->unit_reads);
    *at++ = '\n';
    for (size_t i = 0; i < length; i++)
        *at++ = "ACGT"[export->unit_reads % 2 ? bases[i] : bases[length - 1 - i] ^ 3];
    if (is_fastq)
        at = (char *)memset(stpcpy(at, "\n+\n"), 'I', length) + length;
    *at++ = '\n';
    return put_record(export, record, at);
}

static skerry_status put_reads(void *state, Piece piece)
{
    Export *export = state;
    if (piece.unit != export->unit)
        export->unit_reads = 0;
    export->unit = piece.unit;
    for (size_t start = 0; start + COMMUNITY_K < piece.length; start += READ_BASES - COMMUNITY_K)
        TRY(put_read(export, piece.bases + start, min_u64(piece.length - start, READ_BASES)));
    return SKERRY_OK;
}

static skerry_status put_counts(void *state, Piece piece)
{
    Export *export = state;
    size_t edges = piece.length - COMMUNITY_K;
    if (!export->writer) {
        export->bytes += edges * (EDGE_KMERS.k + vertex_id_length(NUMBERS, piece.depth) + 2);
        return SKERRY_OK;
    }
    for (size_t i = 0; i < edges; i++) {
        char *at = vertex_print_id(export->writer->at, EDGE_KMERS,
                                   community_kmer(piece.bases + i, EDGE_KMERS.k));
        *at++ = '\t';
        at = vertex_print_id(at, NUMBERS, piece.depth);
        *at++ = '\n';
        TRY(byte_writer_commit(export->writer, at));
    }
    return SKERRY_OK;
}

/* Without a writer it measures. */
static skerry_status produce(ByteWriter *writer, void *state)
{
    Export *export = state;
    export->writer = writer;
    export->unit_reads = 0;
    return generator_pieces(export->generator, writer ? NULL : "measuring",
                            export->form == SEQUENCES_COUNTS ? put_counts : put_reads, export);
}

skerry_status sequence_export(skerry_job *job, Generator *generator, SequenceForm form,
                              const char *path)
{
    Export export = {.generator = generator, .form = form};
    produce(NULL, &export);
    return byte_writer_fill(job, path, export.bytes, produce, &export);
}
