/* record_decoder.h in a build without htslib. */
#include "formats/alignments/record_decoder.h"

skerry_status record_decoder_open(RecordDecoder **decoder, Framer *framer, const char *reference,
                                  bool needs_qualities)
{
    (void)decoder, (void)reference, (void)needs_qualities;
    return framer_refuse(framer,
                         "this is %s, and skerry was built without htslib; install that (Debian's "
                         "libhts-dev) and build again, or give the output of samtools fastq",
                         framer->framing->title);
}

skerry_status record_decoder_next(RecordDecoder *decoder, AlignmentRecord *record)
{
    (void)decoder;
    *record = (AlignmentRecord){0};
    return SKERRY_OK;
}

void record_decoder_reset(RecordDecoder *decoder)
{
    (void)decoder;
}

void record_decoder_close(RecordDecoder *decoder)
{
    (void)decoder;
}
