#include "formats/file/byte_writer.h"

#include <assert.h>

#include "lib/job/batch.h"
#include "lib/job/graph.h"

skerry_status byte_writer_flush(ByteWriter *writer)
{
    assert(writer->at - writer->buffer <= WRITER_PIECE_BYTES + WRITER_ROOM_BYTES);
    size_t held = (size_t)(writer->at - writer->buffer);
    size_t bytes = min_u64(held, WRITER_PIECE_BYTES);
    uint64_t done = writer->offset - writer->first_offset;
    if (bytes == 0)
        return SKERRY_OK;
    TRY(skerry_report(writer->file->job, PHASE_WRITING, (double)done / (double)writer->bytes));
    if (writer->on_piece)
        TRY(writer->on_piece(writer->piece_state, writer->buffer, bytes, writer->offset));
    TRY(mpi_file_write(writer->file, writer->offset, writer->buffer, bytes));
    writer->offset += bytes;
    writer->at = mempcpy(writer->buffer, writer->buffer + bytes, held - bytes);
    BytePosition *position = writer->position;
    if (!position)
        return SKERRY_OK;
    position->written = done + bytes;
    position->held = held - bytes;
    memcpy(position->text, writer->buffer, position->held);
    return checkpoint_safe_point(job_checkpoints(writer->file->job));
}

static skerry_status produce_all(ByteWriter *writer, ByteProducer produce, void *state)
{
    TRY(produce(writer, state));
    TRY(byte_writer_flush(writer));
    if (writer->offset - writer->first_offset == writer->bytes)
        return SKERRY_OK;
    return skerry_fail(writer->file->job, SKERRY_ERROR_CORRUPT,
                       "%s: what was written differs in length from what was measured",
                       writer->file->path);
}

skerry_status byte_writer_run(ByteWriter writer, ByteProducer produce, void *state)
{
    skerry_job *job = writer.file->job;
    writer.first_offset = writer.offset;
    writer.at = writer.buffer = skerry_alloc(job, WRITER_PIECE_BYTES + WRITER_ROOM_BYTES);
    if (!writer.buffer)
        return SKERRY_ERROR_MEMORY;
    if (writer.position) {
        writer.offset += writer.position->written;
        writer.at = mempcpy(writer.buffer, writer.position->text, writer.position->held);
    }
    skerry_status status = produce_all(&writer, produce, state);
    skerry_free(job, writer.buffer);
    return status;
}

skerry_status byte_writer_append(skerry_job *job, const char *path, uint64_t start, uint64_t bytes,
                                 ByteProducer produce, void *state)
{
    uint64_t offset = bytes;
    TRY(comm_sum_below(job_workspace(job)->comm, &offset, 1));
    TRY(skerry_agree(job));
    MpiFile file;
    if (bytes > 0 && mpi_file_open(&file, job, path, true) == SKERRY_OK)
        mpi_file_close(
            &file,
            byte_writer_run((ByteWriter){.file = &file, .offset = start + offset, .bytes = bytes},
                            produce, state));
    return skerry_agree(job);
}
