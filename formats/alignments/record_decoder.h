/* Has htslib decode a framer's frames into records. A build without htslib has no_htslib.c in the
 * place of record_decoder.c.
 *
 * Cost: 2M for htslib's code, and what the framer says that decoding takes, in the host's reserve.
 */
#ifndef SKERRY_FORMATS_ALIGNMENTS_RECORD_DECODER_H
#define SKERRY_FORMATS_ALIGNMENTS_RECORD_DECODER_H

#include "formats/alignments/framer.h"

/* The flags that matter for a read. */
enum {
    FLAG_REVERSE = 0x10,
    FLAG_FIRST = 0x40,
    FLAG_LAST = 0x80,
    FLAG_SECONDARY = 0x100,
    FLAG_SUPPLEMENTARY = 0x800
};

typedef struct {
    uint64_t number; /* as the framer counts */
    Text name;       /* `at` is NULL at the end of the file */
    unsigned flags;
    size_t length;
    const uint8_t *bases;     /* two to a byte, as in BAM */
    const uint8_t *qualities; /* NULL if it has none */
} AlignmentRecord;

typedef struct RecordDecoder RecordDecoder;

/* The framer must be open. Call record_decoder_close whatever this returns. */
skerry_status record_decoder_open(RecordDecoder **decoder, Framer *framer, const char *reference,
                                  bool needs_qualities);

/* The record lasts until the next call. A failure of the framer comes after the records before it.
 */
skerry_status record_decoder_next(RecordDecoder *decoder, AlignmentRecord *record);

/* After the framer's seek. */
void record_decoder_reset(RecordDecoder *decoder);

/* Accepts NULL. */
void record_decoder_close(RecordDecoder *decoder);

#endif
