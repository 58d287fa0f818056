// Each script hands the words so far to `rookery completion`, and takes the answer as text: a project's names are
// never expanded or run. An answer's line is a word, a tab and a description.

export const SHELL_SCRIPTS = {
  // Bash splits words at `:` and `=`, so the line is split again, and the part that bash has kept is cut off.
  bash: `_rookery() {
  local line="\${COMP_LINE:0:COMP_POINT}" words word description kept
  read -ra words <<<"$line"
  [[ $line == *[[:space:]] ]] && words+=("")
  kept="\${words[\${#words[@]}-1]%"$2"}"
  COMPREPLY=()
  while IFS=$'\\t' read -r word description; do
    COMPREPLY+=("$(printf %q "\${word#"$kept"}")")
  done < <(rookery completion words -- "\${words[@]:1}" 2>/dev/null)
}
complete -o default -F _rookery rookery`,
  zsh: `#compdef rookery
_rookery() {
  local word description
  local -a found
  rookery completion words -- "\${(@Q)words[2,CURRENT]}" 2>/dev/null | while IFS=$'\\t' read -r word description; do
    found+=("\${\${word//\\\\/\\\\\\\\}//:/\\\\:}\${description:+:$description}")
  done
  _describe rookery found || _files
}
if [[ $funcstack[1] == _rookery ]]; then _rookery "$@"; else compdef _rookery rookery; fi`,
  fish: `function __rookery_complete
  set -l words (commandline -opc)
  set -l typed (commandline -ct)
  set -e words[1]
  set -l found (rookery completion words -- $words "$typed" 2>/dev/null)
  if set -q found[1]
    printf '%s\\n' $found
  else
    __fish_complete_path "$typed"
  end
end
complete -c rookery -f -a '(__rookery_complete)'`,
};
