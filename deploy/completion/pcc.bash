# shellcheck shell=bash
# Completes pcc-agent, pcc-rib and pccctl from their own --help, so it cannot fall behind them.

_pcc() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  local command=("${COMP_WORDS[0]}") word help words
  local subcommands='/^Subcommands:/,/^$/ s/^  \([a-z][-a-z]*\).*/\1/p'

  help=$("${command[@]}" --help 2>/dev/null)
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if sed -n "$subcommands" <<<"$help" | grep -qxF -e "$word"; then
      command+=("$word")
      help=$("${command[@]}" --help 2>/dev/null)
    fi
  done

  if [[ $current == -* ]]; then
    words=$(sed -n 's/^  \(-.,\)\?\(--[-a-z0-9]*\).*/\2/p' <<<"$help")
  elif [[ $previous =~ ^--[-a-z0-9]+$ ]] && word=$(grep -E -e "[ ,]$previous [^ ]" <<<"$help"); then
    # The option takes a value: one of {a,b} or a|b if the help lists them, or else a file.
    words=$(grep -oE '\{[^}]*\}|\w+(\|\w+)+' <<<"$word" | tr '{},|' ' ')
  else
    words=$(sed -n "$subcommands" <<<"$help")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _pcc pcc-agent pcc-rib pccctl
