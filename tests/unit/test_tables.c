/* Tables as programs and people write them are read as they are meant, refused with the flag that
 * settles it, or read with a warning that names it. */
#include "testing.h"

#include "parsing.h"
#include "tools/cli/options.h"

typedef struct {
    const char *text;
    const char *graph;  /* as in a transcript; NULL if the table is refused */
    const char *advice; /* in the refusal or a warning; NULL if there must be none */
    const char *flags;
} Case;

static Parsed parse_case(const char *text, const char *flags, size_t shares)
{
    static char words[256];
    ParseSetup setup = {.block_bytes = 4096, .shares = shares};
    TableOptions *options = &setup.options.table;
    TableFlags state = {0};
    Error error = {0};
    char *place = NULL;
    snprintf(words, sizeof words, "%s", flags ? flags : "");
    for (char *flag = strtok_r(words, " ", &place); flag; flag = strtok_r(NULL, " ", &place)) {
        char *value = strchrnul(flag, '=');
        if (*value)
            *value++ = '\0';
        if (strcmp(flag, "--format") == 0)
            setup.options.format = format_named(value);
        else if (strcmp(flag, "--vertices") == 0)
            setup.lists_vertices = true;
        else if (!table_flags_switch(options, flag))
            assert_true(table_flags_take(&state, options, (Argument){flag, value, &error}));
    }
    assert_ok(table_flags_finish(options, false, &error));
    return parse_bytes(text, strlen(text), &setup);
}

static bool holds(const Case *wanted, const Parsed *got)
{
    if (!wanted->graph)
        return got->status == SKERRY_ERROR_INPUT && strstr(got->message, wanted->advice);
    bool is_advised = !wanted->advice && got->findings.warning_count == 0;
    for (size_t i = 0; i < got->findings.warning_count && wanted->advice; i++)
        is_advised |= strstr(got->findings.warnings[i].text, wanted->advice) != NULL;
    return got->status == SKERRY_OK && is_advised && strcmp(got->transcript, wanted->graph) == 0;
}

static void check(const Case *cases, size_t count)
{
    size_t failures = 0;
    for (size_t i = 0; i < count; i++) {
        Parsed got = parse_case(cases[i].text, cases[i].flags, 1);
        if (holds(&cases[i], &got))
            continue;
        failures++;
        print_error("%s%s gave \"%s\": %s%s\n\n", cases[i].text,
                    cases[i].flags ? cases[i].flags : "", got.transcript, got.message,
                    got.findings.warnings[0].text);
    }
    assert_int_equal(failures, 0);
}

#define CHECK(...)                                                                                 \
    static const Case cases[] = {__VA_ARGS__};                                                     \
    check(cases, COUNT(cases))
#define READ(text, graph)                                                                          \
    {                                                                                              \
        text, graph, NULL, NULL                                                                    \
    }
#define READ_WITH(flags, text, graph)                                                              \
    {                                                                                              \
        text, graph, NULL, flags                                                                   \
    }
#define WARNED(text, graph, advice)                                                                \
    {                                                                                              \
        text, graph, advice, NULL                                                                  \
    }
#define REFUSED(text, advice)                                                                      \
    {                                                                                              \
        text, NULL, advice, NULL                                                                   \
    }

TEST(separators_and_brackets)
{
    CHECK(READ("from,to\nA;x,A;y\nA;y,B;z\n", "A;x~A;y A;y~B;z"),
          READ("u;size=9 v;size=3\nv;size=3 w;size=1\n", "u;size=9~v;size=3 v;size=3~w;size=1"),
          WARNED("u;size=9 v;size=3\n", "u~size=9 v", "--separator ' '"),
          READ_WITH("--separator=space", "u;size=9 v;size=3\n", "u;size=9~v;size=3"),
          READ_WITH("--separator=:", "1:2\n3:4\n", "1~2 3~4"), REFUSED("1:2\n3:4\n", "--separator"),
          READ("ann,New York,5\nbob,Los Angeles,7\n", "ann~New York bob~Los Angeles"),
          READ("1\0012\n3\0014\n", "1~2 3~4"), READ("1\t\t2\n3\t\t4\n", "1~2 3~4"),
          READ("1\t\t9\n3\t4\t9\n", "3~4 1"), READ("[(1, 2),\n (2, 3)]\n", "1~2 2~3"),
          READ("('a, b', \"o'c\", {'w': 1})\n('d', 'e', {})\n", "a, b~o'c d~e"),
          READ("(0,1) (0,2)\n(0,2) (1,2)\n", "(0,1)~(0,2) (0,2)~(1,2)"),
          REFUSED("(0, 1) (0, 2)\n(0, 2) (1, 2)\n", "--separator"),
          READ(" p | q\n---+---\n a | b\n c | d\n(2 rows)\n", "a~b c~d"),
          READ("+---+---+\n| p | q |\n+---+---+\n| 1 | 2 |\n+---+---+\n1 row in set (0.01 sec)\n",
               "1~2"));
}

TEST(headers_titles_and_totals)
{
    CHECK(READ("src,dst\na,b\n\"src\",\"dst\"\nc,d\n", "a~b c~d"),
          READ("p,q\n1,2\np,q\n3,4\n", "1~2 3~4"), READ("id_x,id_y\n", ""),
          READ("a,b,.\nc,d,0.5\n", "a~b c~d"), READ("centroid\tmember\np1\tp2\n", "p1~p2"),
          WARNED("parent,child\nann,bob\n", "parent~child ann~bob", "--header"),
          WARNED("von,nach\ng1,g2\ng3,g4\ng5,g6\n", "von~nach g1~g2 g3~g4 g5~g6", "--header"),
          READ("0,1\na,b\nc,d\n", "a~b c~d"), READ("0,1\n2,3\n", "0~1 2~3"),
          READ("Date:,today\nBy:,me\nRun:,last\nNote:,none\nfrom,to,w\na,b,1\n", "a~b"),
          WARNED("from,to,length\nid,id,km\na,b,1\nc,d,2\n", "a~b c~d", "units"),
          WARNED("from,to,w\na,b,1\nTotal,,1\n", "a~b", "totals"),
          WARNED("from\tto\n1\t2\nTotal\t2\n", "1~2", "totals"),
          WARNED("9 9 2\n1 2\n3 4\n", "1~2 3~4", "size line"),
          WARNED("a,b\nc,d\nsource,target\nb,c\n", "a~b c~d source~target b~c", "header"),
          {"5,6\n1,2\n", "1~2", "--header", "--header"},
          READ("from,to\na,#b\n#b,c\n# note\n", "a~#b #b~c"),
          WARNED("a #b\n#b c\n", "a~#b", "--comment none"),
          WARNED("#b c\na #b\n", "a~#b", "--comment none"),
          READ_WITH("--comment=none", "#b c\na #b\n", "#b~c a~#b"),
          READ_WITH("--comment=#", "from,to\na,b\n#c,d\n", "a~b"));
}

TEST(columns_by_header_and_by_values)
{
    CHECK(READ("\"\",\"p\",\"q\"\n\"4\",\"a\",\"b\"\n\"7\",\"c\",\"d\"\n", "a~b c~d"),
          READ(",0,1\n0,5,6\n1,7,8\n", "5~6 7~8"), READ("p q\n1 5 9\n2 7 8\n", "5~9 7~8"),
          READ("from to\n1 5 0.5\n2 7 0.1\n", "1~5 2~7"),
          READ_WITH("--min-weight=1", ",p,q,w\n0,a,b,1\n1,c,d,0\n", "a~b"),
          REFUSED(",p,q\nx,a,b\ny,c,d\n", "--columns 2,3"),
          READ("id,node1,node2\n9,1,2\n8,3,4\n", "1~2 3~4"),
          READ("id,parent_id,start,end\n2,1,50,60\n3,1,70,80\n", "2~1 3~1"),
          READ("query_name,query_md5,match_name,match_md5,ani\na,f0,b,e1,0.9\n", "a~b"),
          READ("Ref_file\tQuery_file\tANI\tRef_name\tQuery_name\nf\tg\t99.1\ta\tb\n", "f~g"),
          REFUSED("Ref_file\tQuery_file\tANI\tRef_name\tQuery_name\nf\tf\t99.1\ta\tb\n"
                  "f\tf\t99.1\tc\td\nf\tf\t99.1\te\tb\n",
                  "--columns 4,5"),
          READ("#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\t"
               "BioGRID ID Interactor A\tBioGRID ID Interactor B\n103\t6416\t-\t11\t12\n",
               "11~12"),
          READ("CHR_A BP_A SNP_A CHR_B BP_B SNP_B R2\n1 50 rs1 1 70 rs2 0.9\n", "rs1~rs2"),
          READ("FID\tID1\tID2\tKinship\nf\ta\tb\t0.25\n", "a~b"),
          REFUSED(" FID1 IID1 FID2 IID2 PI_HAT\n f 1 g 1 0.5\n", "--columns 1+2,3+4"),
          READ_WITH("--columns=FID1+IID1,3+4", "FID1 IID1 FID2 IID2\nf 1 g: 1.0\n", "f:1~g\\::1"),
          READ("q 900 0 99 + t 800 5 95 97.5\n", "q~t"),
          READ("S\t0\t250\t*\t*\t*\t*\t*\ta\t*\nH\t0\t250\t98.1\t+\t0\t0\t250M\tb\ta\n", "a b~a"),
          REFUSED("0.5,a,b\n0.7,c,d\n", "--columns 2,3"), REFUSED("1 -> 2\n", "--columns 1,3"),
          REFUSED("2024-01-31,a,b\n2024-02-01,c,d\n", "--columns 2,3"),
          READ("704.0001 705.1234\n704.0002 706.2345\n", "704.0001~705.1234 704.0002~706.2345"),
          WARNED("0,a,b\n1,c,d\n2,e,f\n", "0~a 1~c 2~e", "--columns 2,3"),
          WARNED("a\t90\tb\nb\t80\tc\nc\t80\td\n", "a~90 b~80 c~80", "--columns 1,3"),
          WARNED("user_id,item_id\n1,1\n", "1~1", "--bipartite"),
          READ_WITH("--bipartite", "user_id,item_id\n1,1\n,2\n", "row:1~column:1 column:2"),
          READ_WITH("--bipartite", "a,a\n", "row:a~column:a"));
}

TEST(integers_and_missing_values)
{
    CHECK(READ("1e+05,2.0\n1.5E+01,100000\n", "100000~2 15~100000"),
          READ("1;2,0\n3;4,0\n", "1~2 3~4"), READ("1 2\n-3.0 4\n", "1~2 -3~4"),
          READ_WITH("--ids=names", "7.0 7\n", "7.0~7"), READ("7.0 x\n", "7.0~x"),
          REFUSED("1 2\n3 4.5\n5 6\n", "no exact integer"),
          WARNED("9007199254740994.0 1\n", "9007199254740994.0~1", "plain digits"),
          WARNED("1.000 2\n", "1~2", "thousands"),
          WARNED("1.234 5\n7 8\n", "1.234~5 7~8", "plain digits"),
          WARNED("1\u00a0234\t5\n", "1\u00a0234~5", "plain digits"),
          WARNED("1.23457E+11 1\n", "123457000000~1", "rounded"),
          WARNED("1,234\t5\n7\t8\n", "1,234~5 7~8", "plain digits"),
          READ("1,NULL\n2,\\N\n3,\nNaN,4\n5,6\n", "5~6 1 2 3 4"),
          WARNED("a,NA\nb,c\n", "a b~c", "--missing"), READ("a,\"NA\"\n", "a~NA"),
          READ_WITH("--missing=", "a,NA\n", "a~NA"), WARNED("a,N/A\n", "a~N/A", "--missing 'N/A'"),
          READ_WITH("--missing=0", "1,2\n3,0\n", "1~2 3"),
          WARNED("1,-1\n2,-1\n", "1~-1 2~-1", "--missing -1"),
          REFUSED("a\tb\nc\t\td\n", "second is missing"),
          {"a b 1\nc d NA\n", "a~b", "without a weight", "--min-weight=1"});
}

TEST(each_bound_has_its_column)
{
    static const char hits[] = "q,t,x,y\na,b,9,1\nc,d,9,5\ne,f,1,1\n";
    CHECK(
        READ_WITH("--weight-column=x --min-weight=5 --weight-column=y --max-weight=2", hits, "a~b"),
        READ_WITH("--min-weight=5 --weight-column=x --max-weight=2 --weight-column=y", hits, "a~b"),
        READ_WITH("--min-weight=2 --weight-column=y --max-weight=6", hits, "c~d"));
}

TEST(lists_of_neighbours)
{
    CHECK(WARNED("0\t1,2\n1\t0\n2\t0\n", "0~1,2 1~0 2~0", "--format adjacency"),
          WARNED("10 20\n30 40 50 60\n", "10~20 30~40", "--format adjacency"),
          READ_WITH("--format=adjacency", "0\t1,2\n3\n", "0~1 0~2 3"),
          READ_WITH("--format=adjacency", "0: [1, 2]\n3: []\n", "0~1 0~2 3"),
          READ_WITH("--format=adjacency", "a b\tc\td\ne\n", "a b~c a b~d e"),
          READ_WITH("--format=adjacency", "a b,c\nd e,f\n", "a~b a~c d~e d~f"),
          READ_WITH("--format=adjacency", "node,neighbors\na1,\"b1,c1\"\n", "a1~b1 a1~c1"),
          READ_WITH("--format=adjacency", "a,b,c\nd,,\n", "a~b a~c d"),
          REFUSED("a pp b c\nd\n", "--format sif"),
          READ_WITH("--format=sif", "a pp b c\nd\n", "a~b a~c d"));
}

TEST(matrices)
{
    static const char flags[] = "--format=matrix --max-weight=0.2";
    static const char mash[] = "#query\ta\tb\tc\na\t0\t.1\t.9\nb\t.1\t0\t.9\nc\t.9\t.9\t0\n";
    static const char frame[] = ",a,b,c\na,0,.1,.9\nb,.1,0,.9\nc,.9,.9,0\n";
    static const char unnamed[] = "a b c\na 0 .1 .9\nb .1 0 .9\nc .9 .9 0\n";
    static const char wrapped[] = "3\na 0 .1\n .9\nb .1 0\n .9\nc .9 .9\n 0\n";
    static const char lower[] = "\t3\na\nb\t.1\nc\t.9\t.9\n";
    static const char bare[] = "0 .1 .9\n.1 0 .9\n.9 .9 0\n";
    static const char both[] = "a~b a b~a b c a b c";
    CHECK(REFUSED(mash, "--format matrix"), REFUSED(frame, "--format matrix"),
          REFUSED(unnamed, "--format matrix"), REFUSED(lower, "--format matrix"),
          REFUSED(bare, "--format matrix"), READ_WITH(flags, mash, both),
          READ_WITH(flags, frame, both), READ_WITH(flags, unnamed, both),
          READ_WITH(flags, wrapped, both), READ_WITH(flags, lower, "a b~a b c a b c"),
          READ_WITH(flags, "3\na .9 .1\nb .9\nc\n", "a~c a b c a b c"),
          READ_WITH(flags, bare, "1~2 2~1 1 2 3"), {mash, NULL, "--max-weight", "--format=matrix"},
          {"3\na\nb .1\n", NULL, "3 columns but 2 rows", flags},
          {",a,b\na,0,.1\nb,.1\n", NULL, "expected 2 entries", flags});
}

TEST(lists_of_vertices)
{
    CHECK(READ_WITH("--vertices", "gene\nTP53\n", "TP53"),
          READ_WITH("--vertices", "David\nann\n", "David ann"),
          READ_WITH("--vertices", "user_id,name\n7,ann\n", "7"),
          READ_WITH("--vertices", "TP53,393\nEGFR,12\n", "TP53 EGFR"),
          READ_WITH("--vertices", "2 0.5\n7.0 1\nNA 3\n", "2 7"),
          READ_WITH("--vertices", "\"\",\"x\"\n\"1\",\"a\"\n\"2\",\"b\"\n", "a b"),
          READ_WITH("--vertices --columns=set_l+id_l,set_r+id_r", "id,set\n1,a\n", "a:1"),
          {"TP53 393\nEGFR 12\n", "TP53 393 EGFR 12", "tabs", "--vertices"});
}

/* A row beyond the sample is treated alike, whichever share it falls to. */
static void check_late_row(const char *head, const char *row, const char *late, const char *advice,
                           uint64_t rows, uint64_t dropped)
{
    enum { ROWS = 600 };
    static char text[ROWS * 32];
    char *end = stpcpy(text, head);
    for (int i = 0; i < ROWS; i++)
        end = stpcpy(end, i == ROWS - 50 ? late : row);
    for (size_t shares = 1; shares <= 3; shares++) {
        Parsed got = parse_case(text, NULL, shares);
        assert_ok(got.status);
        assert_int_equal(got.findings.rows, ROWS - 1 + rows);
        assert_int_equal(got.findings.dropped_rows, dropped);
        assert_int_equal(got.findings.warning_count, advice != NULL);
        assert_true(!advice || strstr(got.findings.warnings[0].text, advice));
    }
}

TEST(rows_beyond_the_sample)
{
    check_late_row("p,q\n", "10,20\n", "p,q\n", NULL, 0, 0);
    check_late_row("", "10,20\n", "1e+05,NA\n", NULL, 1, 1);
    check_late_row("", "10 20\n", "1 2 3 4\n", "--format adjacency", 1, 0);
    check_late_row("", "10 20\n", "1 2 0.5\n", NULL, 1, 0);
    check_late_row("from,to\n", "ann,bob\n", "Doe, J.,ann\n", "quote them", 1, 0);
    check_late_row("from,to\n", "ann,bob\n", "ann,None\n", "--missing", 1, 1);
    check_late_row("", "ann bob\n", "#tag ann\n", "--comment", 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(separators_and_brackets),
                                       cmocka_unit_test(headers_titles_and_totals),
                                       cmocka_unit_test(columns_by_header_and_by_values),
                                       cmocka_unit_test(integers_and_missing_values),
                                       cmocka_unit_test(each_bound_has_its_column),
                                       cmocka_unit_test(lists_of_neighbours),
                                       cmocka_unit_test(matrices),
                                       cmocka_unit_test(lists_of_vertices),
                                       cmocka_unit_test(rows_beyond_the_sample)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
