#include "formats/file/endings.h"

#include "formats/parse/format.h"

static const struct {
    const char *ending;
    EndingKind kind;
} ENDINGS[] = {{".tsv", ENDING_TSV},          {".csv", ENDING_CSV},
               {".txt", ENDING_EDGE_LIST},    {".el", ENDING_EDGE_LIST},
               {".edges", ENDING_EDGE_LIST},  {".edgelist", ENDING_EDGE_LIST},
               {".abc", ENDING_EDGE_LIST},    {".u64", ENDING_U64},
               {".bin", ENDING_U64},          {".mtx", ENDING_MTX},
               {".fa", ENDING_FASTA},         {".fasta", ENDING_FASTA},
               {".fna", ENDING_FASTA},        {".fq", ENDING_FASTQ},
               {".fastq", ENDING_FASTQ},      {".counts", ENDING_KMER_COUNTS},
               {".dump", ENDING_KMER_COUNTS}, {".gfa", ENDING_GFA},
               {".parquet", ENDING_PARQUET}};

Ending ending_of(const char *path)
{
    static const char *const gzip[] = {".gz", ".bgz", NULL};
    Ending ending = {.is_compressed = name_says_compressed(path)};
    ending.is_gzip = ending.is_compressed && text_is_among(text_of(strrchr(path, '.')), gzip);
    for (size_t i = 0; i < sizeof ENDINGS / sizeof *ENDINGS; i++)
        if (name_has_ending(path, ENDINGS[i].ending))
            ending.kind = ENDINGS[i].kind;
    return ending;
}

skerry_status ending_check(const char *path, unsigned writable, const char *advice, Error *error)
{
    Ending ending = ending_of(path);
    const char *promised = NULL;
    if (ending.kind == ENDING_GFA && !(writable & WRITES_GFA))
        promised = "GFA";
    else if (ending.kind == ENDING_PARQUET)
        promised = "Parquet";
    else if (ending.is_gzip && !(writable & WRITES_GZIP))
        promised = "gzip";
    if (!promised)
        return SKERRY_OK;
    return error_set(error, SKERRY_ERROR_ARGUMENT, "%s: this output cannot be written as %s; %s",
                     path, promised, advice);
}
