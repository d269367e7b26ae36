# shellcheck shell=bash
# Completion for skerry. Commands and flags come from its --help; anything else is a path.

_skerry() {
    local program=${1/#\~\//$HOME/} word=$2 choices=
    if ((COMP_CWORD == 1)); then
        choices="--help --version $("$program" --help 2>/dev/null |
            sed -n '/^Commands:$/,/^$/s/^  \([^ ]*\).*/\1/p')"
    elif [[ $word == -* ]]; then
        choices="--help $("$program" "${COMP_WORDS[1]}" --help 2>/dev/null |
            sed -n '/^  -/{s/^ //; s/  .*//; p;}' | grep -oE ' --?[a-z][a-z0-9-]*')"
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o bashdefault -o default -F _skerry skerry
