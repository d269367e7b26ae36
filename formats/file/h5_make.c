/* The writing half of h5_file.h. */
#include "formats/file/h5_file.h"

#include <errno.h>

#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"

int64_t maker_check(FileMaker *maker, int64_t result)
{
    if (result < 0 && !maker->failed) {
        maker->failed = true;
        maker->cause = errno;
    }
    return result;
}

FileMaker maker_create(const char *path, hid_t access)
{
    FileMaker maker = {0};
    errno = 0;
    maker.file = maker_check(&maker, H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access));
    H5Pclose(access);
    return maker;
}

static void put_attribute(FileMaker *maker, const char *name, hid_t type, const void *value)
{
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute = H5Acreate2(maker->file, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    maker_check(maker, H5Awrite(attribute, type, value));
    maker_check(maker, H5Aclose(attribute));
    H5Sclose(space);
}

void maker_put_number(FileMaker *maker, const char *name, uint64_t value)
{
    put_attribute(maker, name, H5T_STD_U64LE, &value);
}

/* Strings of fixed length lie inside checksummed metadata; those of variable length would not. */
void maker_put_text(FileMaker *maker, const char *name, const char *text)
{
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, strlen(text) + 1);
    H5Tset_cset(type, H5T_CSET_UTF8);
    put_attribute(maker, name, type, text);
    H5Tclose(type);
}

void maker_put_identity(FileMaker *maker, skerry_job *job, const FileKind *kind, uint64_t version,
                        const char *command)
{
    Vertices vertices = job_vertices(job);
    maker_put_text(maker, "format", kind->name);
    maker_put_number(maker, "format_version", version);
    maker_put_text(maker, "skerry_version", skerry_version());
    maker_put_text(maker, "command", command);
    maker_put_number(maker, "vertices", skerry_get_summary(job)->vertices);
    maker_put_number(maker, "edges", skerry_get_summary(job)->edges);
    maker_put_text(maker, "vertex_kind", vertex_kind_name(vertices.kind));
    if (vertices.kind == VERTICES_KMERS) {
        maker_put_number(maker, "k", vertices.k);
        maker_put_number(maker, "canonical", vertices.canonical);
    }
    KmerSettings kmer_settings = job_kmer_settings(job);
    if (vertices.kind == VERTICES_KMERS && kmer_settings.min_count > 0) {
        maker_put_number(maker, "min_count", kmer_settings.min_count);
        maker_put_number(maker, "link_overlaps", kmer_settings.overlaps);
        maker_put_number(maker, "link_mates", kmer_settings.mates);
    }
}

hid_t maker_create_dataset(FileMaker *maker, const char *name, hid_t type, hsize_t rows,
                           hsize_t columns, hid_t creation)
{
    hid_t space = H5Screate_simple(columns ? 2 : 1, (hsize_t[]){rows, columns}, NULL);
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, true);
    H5Pset_obj_track_times(creation, false);
    hid_t dataset = H5Dcreate2(maker->file, name, type, space, links, creation, H5P_DEFAULT);
    H5Pclose(links);
    H5Sclose(space);
    H5Pclose(creation);
    return maker_check(maker, dataset);
}

uint64_t maker_reserve(FileMaker *maker, const char *name, hid_t type, hsize_t rows,
                       hsize_t columns)
{
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    hid_t dataset = maker_create_dataset(maker, name, type, rows, columns, creation);
    haddr_t offset = H5Dget_offset(dataset);
    maker_check(maker, rows > 0 && offset == HADDR_UNDEF ? -1 : 0);
    maker_check(maker, H5Dclose(dataset));
    return offset;
}

skerry_status maker_finish(FileMaker *maker, skerry_job *job, const char *path)
{
    maker_check(maker, H5Fclose(maker->file));
    if (!maker->failed)
        return SKERRY_OK;
    return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", path,
                       maker->cause ? strerror(maker->cause) : "HDF5 refused it");
}
