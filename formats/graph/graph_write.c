/* Every rank compresses and writes its own chunks of a graph file, where rank 0 has placed them.
 *
 * A table is the bytes of all ranks in rank order. A chunk belongs to the rank that has its first
 * byte, and later ranks send it their part of it.
 */
#include <assert.h>

#include "formats/graph/graph_file.h"

#include "formats/file/mpi_file.h"
#include "formats/graph/graph_tables.h"
#include "lib/base/checksum.h"
#include "lib/store/h5.h"

enum { BATCH_CHECKSUMS = 512 };

typedef struct {
    char chunk[GRAPH_CHUNK_BYTES], last_chunk[GRAPH_CHUNK_BYTES];
    char planes[GRAPH_CHUNK_BYTES], packed[GRAPH_CHUNK_BYTES];
    uint64_t checksums[BATCH_CHECKSUMS];
} Buffers;

typedef struct {
    skerry_job *job;
    Comm *comm;
    MpiFile file;
    Buffers *buffers;
    uint64_t *starts;    /* of each rank's bytes of the table */
    uint64_t *addresses; /* the size of each rank's chunk, and then its address */
    LayoutFile layout;
    FileMaker maker; /* on rank 0 */

    const GraphTable *table;
    TableBytes bytes;
    hid_t dataset;
    uint64_t checksums_offset;
} Writing;

static uint64_t first_chunk(const Writing *writing, int rank)
{
    return divide_up(writing->starts[rank], GRAPH_CHUNK_BYTES);
}

static void create_table(Writing *writing)
{
    const GraphTable *table = writing->table;
    int dimensions = table->width > 1 ? 2 : 1;
    hsize_t rows = writing->starts[writing->comm->size] / graph_row_bytes(table);
    hid_t space = H5Screate_simple(dimensions, (hsize_t[]){rows, table->width},
                                   (hsize_t[]){H5S_UNLIMITED, table->width});
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, dimensions,
                 (hsize_t[]){GRAPH_CHUNK_BYTES / graph_row_bytes(table), table->width});
    hid_t type = table->element_bytes == 1 ? H5T_STD_U8LE : H5T_STD_U64LE;
    writing->dataset =
        maker_check(&writing->maker,
                    h5_create_packed(writing->maker.file, table->name,
                                     table->is_float ? H5T_IEEE_F64LE : type, space, creation));
    H5Sclose(space);
    writing->checksums_offset = maker_reserve(&writing->maker, table->checksums, H5T_STD_U64LE,
                                              first_chunk(writing, writing->comm->size), 0);
}

/* The bytes of a rank that lie before its first chunk. */
static size_t lead_bytes(const Writing *writing, int rank)
{
    return min_u64(first_chunk(writing, rank) * GRAPH_CHUNK_BYTES, writing->starts[rank + 1]) -
           writing->starts[rank];
}

static skerry_status pass_leads_back(Writing *writing)
{
    Comm *comm = writing->comm;
    Buffers *buffers = writing->buffers;
    size_t lead = lead_bytes(writing, comm->rank);
    TRY(table_bytes_take(&writing->bytes, buffers->chunk, lead));
    TRY(comm_agree(comm));
    MPI_Request send = MPI_REQUEST_NULL;
    if (lead > 0) {
        int owner = comm->rank;
        while (first_chunk(writing, owner) == first_chunk(writing, comm->rank))
            owner--;
        MPI_Isend(buffers->chunk, (int)lead, MPI_BYTE, owner, 0, comm->world, &send);
    }
    uint64_t end_chunk = first_chunk(writing, comm->rank + 1);
    memset(buffers->last_chunk, 0, GRAPH_CHUNK_BYTES);
    for (int rank = comm->rank + 1; end_chunk > first_chunk(writing, comm->rank) &&
                                    rank < comm->size && first_chunk(writing, rank) == end_chunk;
         rank++) {
        MPI_Request receive = MPI_REQUEST_NULL;
        if (lead_bytes(writing, rank) > 0)
            MPI_Irecv(buffers->last_chunk + writing->starts[rank] % GRAPH_CHUNK_BYTES,
                      (int)lead_bytes(writing, rank), MPI_BYTE, rank, 0, comm->world, &receive);
        comm_wait(1, &receive);
    }
    comm_wait(1, &send);
    return SKERRY_OK;
}

/* Fills, sums and packs one of this rank's chunks. It is stored raw unless an eighth is saved. */
static skerry_status make_chunk(Writing *writing, uint64_t index, const void **data, size_t *bytes)
{
    assert(first_chunk(writing, writing->comm->rank) <= index &&
           index < first_chunk(writing, writing->comm->rank + 1));
    Buffers *buffers = writing->buffers;
    int rank = writing->comm->rank;
    uint64_t start = index * GRAPH_CHUNK_BYTES;
    bool is_last = index + 1 == first_chunk(writing, rank + 1);
    char *chunk = is_last ? buffers->last_chunk : buffers->chunk;
    TRY(table_bytes_take(&writing->bytes, chunk,
                         min_u64(writing->starts[rank + 1] - start, GRAPH_CHUNK_BYTES)));

    size_t slot = (index - first_chunk(writing, rank)) % BATCH_CHECKSUMS;
    buffers->checksums[slot] = checksum(
        chunk, min_u64(writing->starts[writing->comm->size] - start, GRAPH_CHUNK_BYTES), index);
    if (is_last || slot + 1 == BATCH_CHECKSUMS)
        TRY(mpi_file_write(&writing->file,
                           writing->checksums_offset + (index - slot) * sizeof(uint64_t),
                           buffers->checksums, (slot + 1) * sizeof(uint64_t)));

    Codec codec = {GRAPH_CHUNK_BYTES, writing->table->element_bytes, buffers->planes};
    size_t packed_bytes = codec_pack(codec, chunk, buffers->packed, GRAPH_CHUNK_BYTES / 8 * 7);
    *data = packed_bytes ? buffers->packed : chunk;
    *bytes = packed_bytes ? packed_bytes : GRAPH_CHUNK_BYTES;
    return SKERRY_OK;
}

static skerry_status check_layout(Writing *writing)
{
    if (!writing->maker.failed && !writing->layout.error)
        return SKERRY_OK;
    return skerry_fail(writing->job, SKERRY_ERROR_IO, "%s: cannot write: %s", writing->file.path,
                       writing->layout.error ? strerror(writing->layout.error) : "HDF5 refused it");
}

/* Turns the size of each rank's chunk into its address. */
static skerry_status place_chunks(Writing *writing, uint64_t round)
{
    Comm *comm = writing->comm;
    for (int rank = 0; rank < comm->size; rank++) {
        size_t bytes = writing->addresses[rank];
        writing->addresses[rank] = 0;
        if (comm->rank > 0 || bytes == 0)
            continue;
        uint64_t rows = GRAPH_CHUNK_BYTES / graph_row_bytes(writing->table);
        writing->layout.placing = true;
        maker_check(&writing->maker,
                    H5Dwrite_chunk(writing->dataset, H5P_DEFAULT,
                                   bytes == GRAPH_CHUNK_BYTES ? H5_STORED_RAW : 0,
                                   (hsize_t[]){(first_chunk(writing, rank) + round) * rows, 0},
                                   bytes, writing->buffers->planes));
        writing->layout.placing = false;
        writing->addresses[rank] = h5_last_chunk_start();
    }
    TRY(check_layout(writing));
    return comm_reduce(comm, writing->addresses, (size_t)comm->size, MPI_BOR);
}

static skerry_status write_table(Writing *writing, size_t table)
{
    Comm *comm = writing->comm;
    TRY(table_bytes_open(&writing->bytes, writing->job, table));
    TRY(comm_starts(comm, writing->bytes.count, writing->starts));
    writing->checksums_offset = 0;
    if (comm->rank == 0)
        create_table(writing);
    TRY(check_layout(writing));
    TRY(comm_reduce(comm, &writing->checksums_offset, 1, MPI_BOR));
    TRY(pass_leads_back(writing));

    uint64_t first = first_chunk(writing, comm->rank);
    uint64_t own = first_chunk(writing, comm->rank + 1) - first;
    uint64_t rounds = own;
    TRY(comm_reduce(comm, &rounds, 1, MPI_MAX));
    for (uint64_t round = 0; round < rounds; round++) {
        const void *data = NULL;
        size_t bytes = 0;
        TRY(skerry_report(writing->job, PHASE_WRITING, (double)round / (double)rounds));
        if (round < own)
            TRY(make_chunk(writing, first + round, &data, &bytes));
        TRY(comm_gather(comm, bytes, writing->addresses));
        TRY(place_chunks(writing, round));
        TRY(mpi_file_write(&writing->file, writing->addresses[comm->rank], data, bytes));
    }
    return SKERRY_OK;
}

static skerry_status write_tables(Writing *writing, FileIdentity identity)
{
    bool lays_out = writing->comm->rank == 0;
    Keeps keeps = job_edge_store(writing->job)->weights.keeps;
    if (lays_out) {
        hid_t access = h5_access_properties();
        h5_use_layout(access, &writing->layout);
        writing->maker = maker_create(writing->file.path, access, identity);
        if (keeps)
            maker_put_kept(&writing->maker, &identity.reading->kept);
    }
    skerry_status status = SKERRY_OK;
    const size_t tables[] = {GRAPH_NAMES, GRAPH_EDGES, GRAPH_DECLARED,
                             graph_weights_table(keeps, GRAPH_EDGES),
                             graph_weights_table(keeps, GRAPH_DECLARED)};
    size_t end = keeps ? sizeof tables / sizeof *tables : GRAPH_TABLE_COUNT;
    for (size_t i = !job_dictionary(writing->job); i < end && status == SKERRY_OK; i++) {
        writing->table = &GRAPH_TABLES[tables[i]];
        writing->dataset = H5I_INVALID_HID;
        status = write_table(writing, tables[i]);
        table_bytes_close(&writing->bytes);
        if (writing->dataset >= 0)
            maker_check(&writing->maker, H5Dclose(writing->dataset));
    }
    if (lays_out)
        maker_check(&writing->maker, H5Fclose(writing->maker.file));
    TRY(status);
    return check_layout(writing);
}

skerry_status graph_file_write(skerry_job *job, const char *path, const char *command,
                               const ReadingRecord *reading)
{
    Comm *comm = job_workspace(job)->comm;
    size_t ranks = (size_t)comm->size;
    Writing writing = {.job = job,
                       .comm = comm,
                       .buffers = skerry_alloc(job, sizeof(Buffers)),
                       .starts = skerry_alloc(job, (2 * ranks + 1) * sizeof(uint64_t))};
    if (writing.buffers && writing.starts &&
        mpi_file_open(&writing.file, job, path, true) == SKERRY_OK) {
        writing.addresses = writing.starts + ranks + 1;
        /* Without weights it is a file of version 1, which earlier releases read. */
        uint64_t version = job_edge_store(job)->weights.keeps ? 2 : 1;
        mpi_file_close(
            &writing.file,
            write_tables(&writing, (FileIdentity){job, &GRAPH_FILE, version, command, reading}));
    }
    skerry_free(job, writing.starts);
    skerry_free(job, writing.buffers);
    return skerry_agree(job);
}
