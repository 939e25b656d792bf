// Writes the completion scripts for bash and zsh.
import { DEFAULT_SOCKET } from '../../src/config/address';
import { CAPABILITIES } from '../../src/config/gettytab/capabilities';
import type { Capability } from '../../src/config/gettytab/capabilities';
import { GETTYPLEX, type Flag, type Syntax } from './commands';
import { GENERATED } from './page';

type Kind = 'file' | 'class' | 'tty' | 'console' | 'capability' | 'other';

function kindOf(name: string, command: string): Kind {
  if (/FILE$|^(PATH|GETTYTAB|DIR)/.test(name)) return 'file';
  if (name === 'CLASS') return 'class';
  if (name === 'TTY') return 'tty';
  if (name === 'CAPABILITY' || name === 'SETTING') return 'capability';
  const isConsole =
    name === 'CONSOLE' || (name === 'NAME' && ['console', 'chat'].includes(command));
  return isConsole ? 'console' : 'other';
}

const CODES = Object.values<Capability>(CAPABILITIES)
  .filter(({ status }) => !status)
  .map(({ code }) => code);

const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** Every command, under the words that lead to it. A subcommand takes its parent's flags too. */
function walk(syntax: Syntax, path: string, inherited: readonly Flag[] = []): [string, Syntax][] {
  const flags = [...syntax.flags, ...inherited.filter(({ names }) => !names.includes('--help'))];
  const passedOn = syntax === GETTYPLEX ? [] : flags;
  return [
    [path, { ...syntax, flags }],
    ...syntax.subcommands.flatMap((sub) => walk(sub, `${path} ${sub.name}`, passedOn)),
  ];
}

const ALL = walk(GETTYPLEX, 'gettyplex');

// Runs in both shells. Console names come only from a local socket, where no password is asked.
const CANDIDATES = `# Prints the words of one kind, one to a line. Arguments: the kind, then the words typed so far.
_gettyplex_candidates() {
  local kind=$1 program=$2 socket=\${GETTYPLEX_SOCKET:-${DEFAULT_SOCKET}} gettytab=
  local flag= word
  for word; do
    case $word in
      =) continue ;;
      --*=*) flag=\${word%%=*} word=\${word#*=} ;;
    esac
    case $flag in
      -f | --file | --gettytab) gettytab=$word ;;
      --socket) socket=$word ;;
    esac
    flag=$word
  done
  case $kind in
    class) "$program" tab \${gettytab:+"--file=$gettytab"} list | awk '{ print $1 }' ;;
    console) [ -S "$socket" ] && "$program" console -n --socket "$socket" -u | awk '{ print $1 }' ;;
    tty) ls /dev | grep '^tty.' ;;
    capability) printf '%s\\n' ${CODES.join(' ')} ;;
  esac </dev/null 2>/dev/null
}`;

function bashCase([path, { name, flags, operands, subcommands }]: [string, Syntax]): string {
  const valued = flags.flatMap(({ names, argument }) =>
    argument ? names.map((flag) => `${flag}=${kindOf(argument, '')}`) : [],
  );
  const kinds = operands.map((operand) => kindOf(operand.name, name));
  return `    ${quote(path)})
      flags='${flags.flatMap(({ names }) => names).join(' ')}'
      valued=' ${valued.join(' ')} '
      commands=' ${subcommands.map((sub) => sub.name).join(' ')} '
      operands=(${kinds.join(' ')}) rest=${operands.at(-1)?.repeats ? kinds.at(-1) : 'other'}
      ;;`;
}

export const BASH = `# bash completion for gettyplex. ${GENERATED}

${CANDIDATES}

_gettyplex_syntax() {
  case $1 in
${ALL.map(bashCase).join('\n')}
  esac
}

_gettyplex() {
  local current=\${COMP_WORDS[COMP_CWORD]} path=gettyplex count=0 kind= word
  local flags valued commands operands rest candidates
  _gettyplex_syntax "$path"
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    # bash makes words of their own of the = in --flag=value and the : in host:port.
    if [[ $word == [=:] ]]; then
      kind=\${kind:-other}
    elif [[ $kind ]]; then
      kind=
    elif [[ $valued == *" $word="* ]]; then
      kind=\${valued#*" $word="} kind=\${kind%% *}
    elif [[ $word && $commands == *" $word "* ]]; then
      path+=" $word"
      _gettyplex_syntax "$path"
    elif [[ $word != -?* ]]; then
      count=$((count + 1))
    fi
  done
  [[ $current == = ]] && current=

  if [[ ! $kind && $current == -* ]]; then
    candidates=\${flags// /$'\\n'}
  elif [[ ! $kind && \${commands// /} ]]; then
    candidates=\${commands// /$'\\n'}
  else
    kind=\${kind:-\${operands[count]:-$rest}}
    candidates=$(_gettyplex_candidates "$kind" "\${COMP_WORDS[@]}")
  fi
  # With no reply, -o default makes bash complete file names.
  [[ $kind == file ]] && compopt -o default 2>/dev/null
  # Not compgen -W, which would run any $(...) in a name.
  COMPREPLY=()
  while IFS= read -r word; do
    [[ $word && $word == "$current"* ]] && printf -v word %q "$word" && COMPREPLY+=("$word")
  done <<<"$candidates"
  return 0
}

complete -F _gettyplex gettyplex
`;

const zshEscape = (text: string): string => text.replace(/[\\[\]:]/g, '\\$&');
const zshName = (path: string): string => `_gettyplex_in_${path.replaceAll(' ', '_')}`;

function zshValue(name: string, command: string): string {
  const kind = kindOf(name, command);
  const action = { file: '_files', other: ' ' }[kind as string] ?? `{_gettyplex_offer ${kind}}`;
  return `:${zshEscape(name.toLowerCase())}:${action}`;
}

function zshFunction([path, { name, flags, operands, subcommands }]: [string, Syntax]): string {
  const specs = flags.flatMap(({ names, argument, meaning }) =>
    names.map((flag) => {
      const joined = argument ? (flag.startsWith('--') ? '=' : '+') : '';
      return `${flag}${joined}[${zshEscape(meaning)}]${argument ? zshValue(argument, '') : ''}`;
    }),
  );
  specs.push(...operands.map((each) => `${each.repeats ? '*' : ''}${zshValue(each.name, name)}`));
  if (subcommands.length > 0) specs.push(':command:->command', '*::argument:->argument');
  const call = ['  _arguments -s -C', ...specs.map(quote)].join(' \\\n    ');
  if (subcommands.length === 0) return `${zshName(path)}() {\n${call}\n}`;
  const described = subcommands.map((sub) => quote(`${sub.name}:${sub.description}`));
  return `${zshName(path)}() {
  local curcontext=$curcontext state line
  local -a choices=(
    ${described.join('\n    ')}
  )
${call} && return
  case $state in
    command) _describe command choices ;;
    argument) (($+functions[${zshName(path)}_$words[1]])) && ${zshName(path)}_$words[1] ;;
  esac
}`;
}

export const ZSH = `#compdef gettyplex
# ${GENERATED}

${CANDIDATES}

_gettyplex_offer() {
  compadd -- \${(f)"$(_gettyplex_candidates $1 "\${(@Q)typed}")"}
}

${ALL.map(zshFunction).join('\n\n')}

local -a typed=("\${words[@]}")
${zshName('gettyplex')}
`;
