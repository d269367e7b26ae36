/* The functions of htslib, which is optional, and is loaded for the first file that needs it. */
#ifndef SKERRY_FORMATS_ALIGNMENTS_HTSLIB_H
#define SKERRY_FORMATS_ALIGNMENTS_HTSLIB_H

#include <htslib/cram.h>
#include <htslib/faidx.h>
#include <htslib/hfile.h>
#include <htslib/sam.h>

#include "formats/stream/library.h"

/* How htslib's plug-ins supply a stream. The library exports the function, but installs no header
 * for it or for the struct. */
struct hFILE_backend {
    ssize_t (*read)(hFILE *file, void *data, size_t bytes);
    ssize_t (*write)(hFILE *file, const void *data, size_t bytes);
    off_t (*seek)(hFILE *file, off_t offset, int whence);
    int (*flush)(hFILE *file);
    int (*close)(hFILE *file);
};

hFILE *hfile_init(size_t struct_bytes, const char *mode, size_t capacity);

/* clang-format off */
#define HTSLIB_FUNCTIONS(X) \
    X(bam_destroy1) X(bam_init1) X(bam_read1) X(cram_fd_get_header) X(fai_destroy) X(fai_load3) \
    X(faidx_fetch_seq64) X(faidx_has_seq) X(hclose_abruptly) X(hfile_init) X(hts_close) \
    X(hts_hopen) X(hts_md5_destroy) X(hts_md5_final) X(hts_md5_hex) X(hts_md5_init) \
    X(hts_md5_update) X(hts_set_log_level) X(hts_set_opt) X(sam_hdr_destroy) \
    X(sam_hdr_find_tag_id) X(sam_hdr_nref) X(sam_hdr_read) X(sam_hdr_remove_tag_id) \
    X(sam_hdr_str) X(sam_hdr_tid2len) X(sam_hdr_tid2name) X(sam_read1)
/* clang-format on */

typedef struct {
    HTSLIB_FUNCTIONS(LIBRARY_POINTER)
} Htslib;

#endif
