# Turns the text of a --help into a man page. The variables are name, purpose, release, and
# related, which lists other pages.
#
# The first paragraph is the usage. A capitalised word or two with a colon is a heading. A line
# indented by two is a term, with its meaning after two or more spaces or further indented below;
# under the examples it is a command.

function escaped(text,    out, i, c) {
    for (i = 1; i <= length(text); i++) {
        c = substr(text, i, 1)
        out = out (c in ESCAPES ? ESCAPES[c] : c)
    }
    return out ~ /^\./ ? "\\&" out : out
}

function trimmed(text) {
    sub(/^ +/, "", text)
    return text
}

function finish_section() {
    if (section == "SYNOPSIS" || section == "EXAMPLES")
        print ".fi"
}

function start_section(title) {
    finish_section()
    print ".SH " (section = title)
    if (section == "SYNOPSIS" || section == "EXAMPLES")
        print ".nf"
    in_prose = 1
}

function term(text,    gap, count, words, i) {
    gap = match(text, /  +/) ? RLENGTH : 0
    count = split(gap ? substr(text, 1, RSTART - 1) : text, words, " ")
    print ".TP"
    for (i = 1; i <= count; i++)
        printf "\\f%s%s\\fR%s", (words[i] ~ /^[A-Z]/ ? "I" : "B"), escaped(words[i]),
               (i < count ? " " : "\n")
    if (gap)
        print escaped(substr(text, RSTART + gap))
    in_prose = 0
}

BEGIN {
    ESCAPES["\\"] = "\\e"
    ESCAPES["-"] = "\\-"
    ESCAPES["'"] = "\\(aq"
    ESCAPES["`"] = "\\(ga"
    printf ".TH %s 1 \"\" \"%s\" \"skerry manual\"\n.nh\n.ad l\n", escaped(toupper(name)), release
    start_section("NAME")
    print escaped(name " - " purpose)
    start_section("SYNOPSIS")
}

/^$/ {
    if (section == "SYNOPSIS")
        start_section("DESCRIPTION")
    else
        in_prose = 0
    next
}
section == "SYNOPSIS" { sub(/^(usage: |       )/, ""); print escaped($0); next }
/^Examples?:$/ { start_section("EXAMPLES"); next }
/^[A-Z][a-z]+( [a-z]+)?:$/ { start_section(toupper(substr($0, 1, length($0) - 1))); next }
section == "EXAMPLES" { sub(/^  /, ""); print escaped($0); next }
/^  -/ && section != "OPTIONS" { start_section("OPTIONS") }
/^  [^ ]/ { term(trimmed($0)); next }
/^ / { print escaped(trimmed($0)); next }
{
    if (!in_prose)
        print ".PP"
    in_prose = 1
    print escaped($0)
}

END {
    start_section("SEE ALSO")
    count = split(related, pages, " ")
    for (i = 1; i <= count; i++)
        print ".BR " escaped(pages[i]) " (1)" (i < count ? "," : "")
}
