/* The frames of SAM and BAM. Their reads do not depend on the header, which may list millions of
 * sequences, so htslib gets a token one in its place. */
#include "formats/alignments/framer.h"

enum {
    DECODING_FACTOR =
        6, /* a line, and a record of twice its size, in buffers that grow by halves */
    FIRST_LINE_BYTES = 512
};

static void note_frame(Framer *framer, Frame frame)
{
    framer->frame_memory = max_u64(framer->frame_memory, DECODING_FACTOR * (uint64_t)frame.bytes);
}

/* A frame of SAM is a line with the ending of the line before, so that its first byte tells it. */
static bool could_start_line(const Framer *framer, Text ahead)
{
    (void)framer;
    return *ahead.at == '\n';
}

static skerry_status find_line_end(Framer *framer, size_t *bytes)
{
    for (*bytes = 1; *bytes < text_length(framer->unread) || !framer->has_ended;) {
        TRY(framer_want(framer, *bytes + 1));
        Text rest = text_after(framer->unread, *bytes);
        *bytes += text_length(text_take_until(&rest, '\n'));
        if (*bytes < text_length(framer->unread))
            break;
    }
    return SKERRY_OK;
}

static skerry_status pass_sam_header(Framer *framer)
{
    TRY(framer_need(framer, 1, "its header"));
    for (bool is_first = true; is_first || text_starts(framer->unread, "\n@"); is_first = false) {
        size_t bytes = 0;
        TRY(find_line_end(framer, &bytes));
        if (is_first)
            framer_note_order(framer, framer->unread);
        framer_pass(framer, bytes);
        TRY(framer_want(framer, 2));
    }
    framer->header = text_of("@SQ\tSN:none\tLN:1");
    return SKERRY_OK;
}

static skerry_status measure_line(Framer *framer, Frame *frame)
{
    TRY(find_line_end(framer, &frame->bytes));
    Text line = {framer->unread.at + 1, framer->unread.at + frame->bytes};
    frame->records = !text_is_empty(line) && !text_is(line, "\r");
    framer->lacks_end = frame->records > 0 && line.end == framer->unread.end;
    note_frame(framer, *frame);
    if (text_opens_with(line, '@'))
        return framer_refuse(framer,
                             "a line of a header (\"%s\") stands among the records; give "
                             "each SAM file by itself",
                             text_excerpt(line).text);
    if (text_has(line, '\0'))
        return framer_refuse(framer, "the record \"%s\" has a zero byte, so the file is damaged",
                             text_excerpt(line).text);
    return SKERRY_OK;
}

const Framing SAM_FRAMING = {"sam", "SAM", pass_sam_header, measure_line, could_start_line};

/* The start of a record of BAM, as in section 4.2 of the SAM specification. */
typedef struct {
    uint32_t block_size; /* of all that follows it */
    int32_t ref_id, pos;
    uint8_t l_read_name, mapq;
    uint16_t bin, n_cigar_op, flag;
    uint32_t l_seq;
    int32_t next_ref_id, next_pos, tlen;
} BamFields;

_Static_assert(sizeof(BamFields) + UINT8_MAX == GUESS_BYTES, "the fields have no padding");

static BamFields fields_of(Text record)
{
    BamFields fields;
    memcpy(&fields, record.at, sizeof fields);
    return fields;
}

static bool fields_fit(BamFields fields)
{
    uint64_t least = sizeof fields - sizeof fields.block_size + fields.l_read_name +
                     sizeof(uint32_t) * fields.n_cigar_op + divide_up(fields.l_seq, 2) +
                     fields.l_seq;
    return fields.l_read_name > 0 && least <= fields.block_size && fields.block_size <= INT32_MAX;
}

static bool is_place(const Framer *framer, int32_t ref_id, int32_t pos)
{
    return ref_id >= -1 && ref_id < (int64_t)framer->sequence_count && pos >= -1;
}

/* A true record that fails this only moves the cut on. So it may be strict, and takes none of more
 * than 16M, which leaves a byte that must be zero. */
static bool could_start_record(const Framer *framer, Text ahead)
{
    if (text_length(ahead) < sizeof(BamFields) || ahead.at[3] != 0)
        return false;
    BamFields fields = fields_of(ahead);
    Text name = text_after(ahead, sizeof fields);
    if (!fields_fit(fields) || !is_place(framer, fields.ref_id, fields.pos) ||
        !is_place(framer, fields.next_ref_id, fields.next_pos) || fields.flag >> 12 ||
        fields.l_read_name < 2 || text_length(name) < fields.l_read_name)
        return false;
    for (size_t i = 0; i + 1 < fields.l_read_name; i++)
        if (name.at[i] < ' ' || name.at[i] > '~')
            return false;
    return name.at[fields.l_read_name - 1] == '\0';
}

static skerry_status take_count(Framer *framer, uint64_t *count)
{
    uint32_t word = 0;
    TRY(framer_need(framer, sizeof word, "its header"));
    memcpy(&word, framer->unread.at, sizeof word);
    framer_pass(framer, sizeof word);
    *count = word;
    return SKERRY_OK;
}

static skerry_status pass_bytes(Framer *framer, uint64_t bytes)
{
    for (size_t passed = 0; bytes > 0; bytes -= passed) {
        TRY(framer_need(framer, 1, "its header"));
        passed = min_u64(bytes, text_length(framer->unread));
        framer_pass(framer, passed);
    }
    return SKERRY_OK;
}

static skerry_status pass_bam_header(Framer *framer)
{
    static const char empty[12] = "BAM\1";
    uint64_t bytes = 0;
    TRY(pass_bytes(framer, strlen(empty)));
    TRY(take_count(framer, &bytes));
    size_t seen = min_u64(bytes, FIRST_LINE_BYTES);
    TRY(framer_need(framer, seen, "its header"));
    framer_note_order(framer, (Text){framer->unread.at, framer->unread.at + seen});
    TRY(pass_bytes(framer, bytes));
    TRY(take_count(framer, &framer->sequence_count));
    for (uint64_t i = 0; i < framer->sequence_count; i++) { /* a name, and a length */
        TRY(take_count(framer, &bytes));
        TRY(pass_bytes(framer, bytes + sizeof(uint32_t)));
    }
    framer->header = (Text){empty, empty + sizeof empty};
    return SKERRY_OK;
}

static skerry_status measure_record(Framer *framer, Frame *frame)
{
    TRY(framer_need(framer, sizeof(BamFields), "a record"));
    BamFields fields = fields_of(framer->unread);
    if (memcmp(framer->unread.at, "BAM\1", sizeof fields.block_size) == 0 &&
        !is_place(framer, fields.next_ref_id, fields.next_pos))
        return framer_refuse(framer, "a header stands among the records; give each BAM file by "
                                     "itself, or join them with samtools cat");
    if (!fields_fit(fields))
        return framer_refuse(framer, "a record is shorter than its fields, so the file is damaged");
    *frame = (Frame){sizeof fields.block_size + fields.block_size, 1};
    note_frame(framer, *frame);
    return framer_need(framer, frame->bytes, "a record");
}

const Framing BAM_FRAMING = {"bam", "BAM", pass_bam_header, measure_record, could_start_record};
