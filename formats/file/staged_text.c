#include "formats/file/staged_text.h"

#include "formats/file/byte_writer.h"

skerry_status staged_text_open(StagedText *text, skerry_job *job, bool is_gzip)
{
    Workspace *work = job_workspace(job);
    text->job = job;
    text->staged = spill_make(work->store, 1);
    return is_gzip ? bgzf_packer_make(work->budget, &text->packer) : SKERRY_OK;
}

static skerry_status stage(StagedText *text, Text bytes)
{
    while (!text_is_empty(bytes)) {
        size_t held = text->staged_bytes % sizeof(Pair);
        size_t taken = min_u64(text_length(bytes), sizeof text->records - 2 * sizeof(Pair));
        size_t whole = (held + taken) / sizeof(Pair);
        memcpy((char *)text->records + held, bytes.at, taken);
        TRY(spill_write(&text->staged, text->records, whole));
        text->records[0] = text->records[whole];
        text->staged_bytes += taken;
        bytes.at += taken;
    }
    return SKERRY_OK;
}

static skerry_status stage_block(StagedText *text)
{
    Text block = {text->block, text->block + text->held};
    text->held = 0;
    if (text->packer)
        block = bgzf_pack(text->packer, block);
    if (text_is_empty(block))
        return skerry_fail(text->job, SKERRY_ERROR_IO, "the output could not be compressed");
    return stage(text, block);
}

skerry_status staged_text_add(StagedText *text, Text bytes)
{
    while (!text_is_empty(bytes)) {
        size_t taken = min_u64(text_length(bytes), sizeof text->block - text->held);
        memcpy(text->block + text->held, bytes.at, taken);
        text->held += taken;
        bytes.at += taken;
        if (text->held == sizeof text->block)
            TRY(stage_block(text));
    }
    return SKERRY_OK;
}

static skerry_status copy_staged(ByteWriter *writer, void *state)
{
    StagedText *text = state;
    for (uint64_t left = text->staged_bytes; left > 0;) {
        Block block;
        TRY(spill_read(&text->staged, &block));
        const char *from = (const char *)block.records;
        size_t bytes = min_u64(block.count * sizeof(Pair), left);
        if (bytes == 0)
            break; /* the writer refuses a short output */
        for (size_t done = 0; done < bytes; done += WRITER_ROOM_BYTES)
            TRY(byte_writer_commit(writer, mempcpy(writer->at, from + done,
                                                   min_u64(bytes - done, WRITER_ROOM_BYTES))));
        left -= bytes;
    }
    return SKERRY_OK;
}

skerry_status staged_text_write(StagedText *text, const char *path, bool is_last)
{
    Workspace *work = job_workspace(text->job);
    if (text->held > 0)
        TRY(stage_block(text));
    if (is_last && text->packer && work->comm->rank == work->comm->size - 1)
        TRY(stage(text, bgzf_end_marker()));
    TRY(spill_write(&text->staged, text->records, 1));
    TRY(byte_writer_append(text->job, path, text->file_bytes, text->staged_bytes, copy_staged,
                           text));
    TRY(comm_reduce(work->comm, &text->staged_bytes, 1, MPI_SUM));
    text->file_bytes += text->staged_bytes;
    text->staged_bytes = 0;
    spill_clear(&text->staged);
    text->staged = spill_make(work->store, 1);
    return SKERRY_OK;
}

void staged_text_close(StagedText *text)
{
    spill_clear(&text->staged);
    if (text->job)
        budget_free(job_workspace(text->job)->budget, text->packer);
}
