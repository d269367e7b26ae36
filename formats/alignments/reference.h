/* The reference of a CRAM file.
 *
 * Left to itself, htslib looks for a reference by the M5 and UR tags of the header, which may lead
 * to any server. It never sees those tags, so the only reference is the FASTA that the user names.
 *
 * Cost: htslib loads the part under a container, or whole sequences where a container has several.
 * It checks only the former, so each of the latter is read once more, for its MD5.
 */
#ifndef SKERRY_FORMATS_ALIGNMENTS_REFERENCE_H
#define SKERRY_FORMATS_ALIGNMENTS_REFERENCE_H

#include <limits.h>

#include "formats/alignments/framer.h"
#include "formats/alignments/htslib.h"

/* Set the first three fields, and zero the rest. */
typedef struct {
    const Htslib *hts;
    Framer *framer;
    const char *name; /* as the user gave it; NULL if there is none */

    char path[PATH_MAX];
    uint64_t index_bytes;
    sam_hdr_t *header;              /* with its tags */
    uint64_t longest, total_length; /* of its sequences */
    faidx_t *index;
    bool *is_checked; /* for each of them */
} Reference;

/* Before anything is opened. */
skerry_status reference_find(Reference *reference);

/* Once the header is read, and before any record is. The header must outlast the reading. */
skerry_status reference_attach(Reference *reference, htsFile *file, sam_hdr_t *header);

/* What htslib takes for the reference, at most, under the frames so far. */
uint64_t reference_memory(const Reference *reference);

/* For the sequence that a record was decoded from. */
skerry_status reference_check(Reference *reference, int sequence);

/* Says why a sound container could not be decoded. */
skerry_status reference_refuse(const Reference *reference);

void reference_close(Reference *reference);

#endif
