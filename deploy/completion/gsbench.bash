# shellcheck shell=bash
# The commands, scenarios, rows and options are read from gsbench's help.

_gsbench() {
    local cur prev words cword help choices
    _init_completion -s || return
    local program=${words[0]/#\~\//$HOME/}
    if ((cword == 1)); then
        help=$("$program" --help 2>/dev/null)$'\n  --help\n  --version'
    else
        help=$("$program" "${words[1]}" --help 2>/dev/null)
    fi

    if [[ $prev == -* && $help =~ $'\n'"  $prev "([^ ]+) ]]; then
        case ${BASH_REMATCH[1]} in
        DIR) _filedir -d ;;
        *FILE | PATH | GRAPH) _filedir ;;
        *'|'*) choices=${BASH_REMATCH[1]} ;;
        esac
    elif [[ $cur == -* ]]; then
        choices=$(sed -nE 's/^  (-[-a-z]+).*/\1/p' <<<"$help")
    else
        choices=$(sed -nE -e 's/^  ([a-z][-a-z0-9]*)  .*/\1/p' \
            -e 's/^Usage: .* ([a-z]+\|[a-z|]+) .*/\1/p' <<<"$help")
        [[ $choices ]] || _filedir
    fi
    [[ -z $choices ]] || mapfile -t COMPREPLY < <(compgen -W "${choices//|/ }" -- "$cur")
} && complete -F _gsbench gsbench
