#include "formats/alignments/reference.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    INDEX_FACTOR = 16, /* two tables of the sequences, for each byte of their index */
    HELD_PARTS = 3,    /* htslib keeps the last two while it loads another */
    PIECE_BASES = 256 << 10,
    MD5_BYTES = 16
};

skerry_status reference_find(Reference *reference)
{
    const char *name = reference->name;
    char index[PATH_MAX + sizeof ".fai"];
    struct stat file;
    if (!name)
        return SKERRY_OK;
    /* htslib would take "s3:x" for a URL, and what follows this mark for the index's. */
    snprintf(reference->path, sizeof reference->path, "%s%s", *name == '/' ? "" : "./", name);
    if (strstr(name, HTS_IDX_DELIM))
        return framer_refuse(reference->framer,
                             "the name of the reference may not have " HTS_IDX_DELIM);
    if (access(reference->path, R_OK) != 0)
        return framer_refuse(reference->framer, "cannot open the reference %s: %s", name,
                             strerror(errno));
    /* Each rank would otherwise write the index, all at once. */
    snprintf(index, sizeof index, "%s.fai", reference->path);
    if (stat(index, &file) != 0)
        return framer_refuse(reference->framer,
                             "the reference has no index; make it with samtools faidx %s", name);
    reference->index_bytes = (uint64_t)file.st_size;
    return SKERRY_OK;
}

static bool remove_tag(const Htslib *hts, sam_hdr_t *header, int sequence, const char *tag)
{
    int removed = 1;
    while (removed > 0)
        removed = hts->sam_hdr_remove_tag_id(header, "SQ", "SN",
                                             hts->sam_hdr_tid2name(header, sequence), tag);
    return removed == 0;
}

skerry_status reference_attach(Reference *reference, htsFile *file, sam_hdr_t *header)
{
    const Htslib *hts = reference->hts;
    sam_hdr_t *own = hts->cram_fd_get_header(file->fp.cram);
    reference->header = header;
    reference->total_length = 0;
    reference->framer->sequence_count = (uint64_t)hts->sam_hdr_nref(own);
    for (int i = 0; i < hts->sam_hdr_nref(own); i++) {
        if (!remove_tag(hts, own, i, "M5") || !remove_tag(hts, own, i, "UR"))
            return framer_refuse(reference->framer, "the CRAM header is damaged");
        uint64_t length = (uint32_t)hts->sam_hdr_tid2len(own, i);
        reference->longest = max_u64(reference->longest, length);
        reference->total_length += length;
    }
    if (!reference->name || hts->hts_set_opt(file, CRAM_OPT_REFERENCE, reference->path) == 0)
        return SKERRY_OK;
    return framer_refuse(reference->framer,
                         "cannot read the reference %s; it must be FASTA, plain or from bgzip, "
                         "with the index of samtools faidx",
                         reference->name);
}

/* htslib loads a whole sequence if half of it is wanted, and frees none if the reads are not
 * sorted. It reads line endings too. */
uint64_t reference_memory(const Reference *reference)
{
    const Framer *framer = reference->framer;
    uint64_t part = framer->has_mixed_containers
                        ? reference->longest
                        : min_u64(2 * framer->widest_span, reference->longest);
    uint64_t bases = part > 0 && framer->order != ORDER_BY_COORDINATE
                         ? reference->total_length
                         : min_u64(HELD_PARTS * part, reference->total_length + part);
    return reference->name ? INDEX_FACTOR * reference->index_bytes + bases + bases / 16 : 0;
}

static bool digest_sequence(const Reference *reference, int sequence, char hex[2 * MD5_BYTES + 1])
{
    const Htslib *hts = reference->hts;
    const char *name = hts->sam_hdr_tid2name(reference->header, sequence);
    hts_pos_t length = hts->sam_hdr_tid2len(reference->header, sequence);
    hts_md5_context *md5 = hts->hts_md5_init();
    if (!md5)
        return false;
    hts_pos_t at = 0;
    for (hts_pos_t got = 1; at < length && got > 0; at += got) {
        char *bases =
            hts->faidx_fetch_seq64(reference->index, name, at, at + PIECE_BASES - 1, &got);
        for (hts_pos_t i = 0; i < got; i++)
            bases[i] = (char)toupper((unsigned char)bases[i]);
        if (got > 0)
            hts->hts_md5_update(md5, bases, (unsigned long)got);
        free(bases);
    }
    unsigned char digest[MD5_BYTES];
    hts->hts_md5_final(digest, md5);
    hts->hts_md5_hex(hex, digest);
    hts->hts_md5_destroy(md5);
    return at == length;
}

/* One that the FASTA lacks was not needed, since the record could be decoded. */
static bool sequence_matches(const Reference *reference, int sequence)
{
    const Htslib *hts = reference->hts;
    const char *name = hts->sam_hdr_tid2name(reference->header, sequence);
    kstring_t wanted = KS_INITIALIZE;
    char found[2 * MD5_BYTES + 1];
    bool matches =
        !hts->faidx_has_seq(reference->index, name) ||
        hts->sam_hdr_find_tag_id(reference->header, "SQ", "SN", name, "M5", &wanted) != 0 ||
        (digest_sequence(reference, sequence, found) && strcasecmp(found, wanted.s) == 0);
    ks_free(&wanted);
    return matches;
}

skerry_status reference_check(Reference *reference, int sequence)
{
    const Framer *framer = reference->framer;
    const Source *source = &framer->content.source;
    if (!reference->name || !framer->has_mixed_containers ||
        (uint64_t)sequence >= framer->sequence_count)
        return SKERRY_OK;
    if (!reference->is_checked) {
        HOST_ALLOC(framer->content.host, reference->is_checked, framer->sequence_count);
        reference->index = reference->hts->fai_load3(reference->path, NULL, NULL, 0);
    }
    if (reference->is_checked[sequence])
        return SKERRY_OK;
    reference->is_checked[sequence] = true;
    if (source->poll)
        TRY(source->poll(source->state));
    return reference->index && sequence_matches(reference, sequence) ? SKERRY_OK
                                                                     : reference_refuse(reference);
}

skerry_status reference_refuse(const Reference *reference)
{
    const Htslib *hts = reference->hts;
    const char *first = hts->sam_hdr_tid2name(reference->header, 0);
    kstring_t origin = KS_INITIALIZE;
    char hint[256] = "";
    if (first && hts->sam_hdr_find_tag_id(reference->header, "SQ", "SN", first, "UR", &origin) == 0)
        snprintf(hint, sizeof hint, " (its header names %.200s)", origin.s);
    ks_free(&origin);
    if (!reference->name)
        return framer_refuse(reference->framer,
                             "this CRAM needs the reference that it was made with%s; give that "
                             "with --reference FASTA",
                             hint);
    return framer_refuse(reference->framer,
                         "%s is not the reference that this CRAM was made with%s: a sequence is "
                         "missing, or differs",
                         reference->name, hint);
}

void reference_close(Reference *reference)
{
    if (reference->index)
        reference->hts->fai_destroy(reference->index);
    host_free(reference->framer->content.host, reference->is_checked);
}
