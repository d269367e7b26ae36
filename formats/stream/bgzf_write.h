/* Makes the blocks of BGZF: gzip that any program reads, and that ranks can share. */
#ifndef SKERRY_FORMATS_STREAM_BGZF_WRITE_H
#define SKERRY_FORMATS_STREAM_BGZF_WRITE_H

#include "formats/stream/text.h"
#include "lib/base/base.h"

enum { BGZF_TEXT_BYTES = 0xff00 }; /* fits a block even if it does not shrink */

typedef struct BgzfPacker BgzfPacker;

/* Give it back with budget_free. */
skerry_status bgzf_packer_make(Budget *budget, BgzfPacker **packer);

/* The block lasts until the next call. It is empty if the compressor fails. */
Text bgzf_pack(BgzfPacker *packer, Text text);

/* The block that ends a file. */
Text bgzf_end_marker(void);

#endif
