#compdef gsbench
# The commands, scenarios, rows and options are read from gsbench's help.

local line action
local -a asked specs operands match
((CURRENT == 2)) || asked=($words[2])
for line in ${(f)"$(${~words[1]} $asked --help 2>/dev/null)"}; do
    if [[ $line =~ '^  (-[-a-z]+) ([^ ]*) +(.*)' ]]; then
        case $match[2] in
        (DIR) action='_files -/' ;;
        (*FILE | PATH | GRAPH) action=_files ;;
        (*\|*) action="(${match[2]//|/ })" ;;
        (*) action=' ' ;;
        esac
        specs+=("*${match[1]}${match[2]:+=}[${match[3]//\]/\\]}]${match[2]:+:${match[2]//:/\\:}:$action}")
    elif [[ $line =~ '^  ([a-z][-a-z0-9]*)  +(.*)' ]]; then
        operands+=("$match[1]:$match[2]")
    elif [[ $line =~ '^Usage: .* ([a-z]+\|[a-z|]+) ' ]]; then
        operands+=(${(s:|:)match[1]})
    fi
done

action=_files
((!$#operands)) || action='{_describe gsbench operands}'
if ((CURRENT == 2)); then
    specs=('--help[list the commands]' '--version[print the version]')
else
    shift words
    ((CURRENT--))
fi
_arguments $specs "*:operand:$action"
