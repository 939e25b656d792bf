# bash completion for gettyplex. Made by "npm run docs" from the tables in src/. Do not edit.

# Prints the words of one kind, one to a line. Arguments: the kind, then the words typed so far.
_gettyplex_candidates() {
  local kind=$1 program=$2 socket=${GETTYPLEX_SOCKET:-/run/gettyplex/socket} gettytab=
  local flag= word
  for word; do
    case $word in
      =) continue ;;
      --*=*) flag=${word%%=*} word=${word#*=} ;;
    esac
    case $flag in
      -f | --file | --gettytab) gettytab=$word ;;
      --socket) socket=$word ;;
    esac
    flag=$word
  done
  case $kind in
    class) "$program" tab ${gettytab:+"--file=$gettytab"} list | awk '{ print $1 }' ;;
    console) [ -S "$socket" ] && "$program" console -n --socket "$socket" -u | awk '{ print $1 }' ;;
    tty) ls /dev | grep '^tty.' ;;
    capability) printf '%s\n' sp is os np ep op ap gp sb kc xo hw nc kd nw od nh vh hc nx ab ps nl ht rw ec xc ce ck pe dx ud ws ms ub c0 i0 l0 o0 c1 i1 l1 o1 c2 i2 l2 o2 nt f0 f1 f2 er kl we rp ln in qu su et bk b2 xn xf fl xe xk ek eq ic ac ct dc rt rn ul wr es de cl cf cs pc if il iM im lp kh lm nb co hn hf he df Lo pf ig to lo la rd wd ni uh al nn tt ev pp pl mx ma ;;
  esac </dev/null 2>/dev/null
}

_gettyplex_syntax() {
  case $1 in
    'gettyplex')
      flags='-V --version -h --help'
      valued='  '
      commands=' getty agetty tab share serve reexec console log chat clog token check passwd ports '
      operands=() rest=other
      ;;
    'gettyplex getty')
      flags='-f --gettytab --socket --term -V --version -h --help'
      valued=' -f=file --gettytab=file --socket=file --term=other '
      commands='  '
      operands=(class tty) rest=other
      ;;
    'gettyplex agetty')
      flags='-8 --8bits -a --autologin -c --noreset -C --chdir -d --delay -E --remote -f --issue-file -h --flow-control -H --host -i --noissue -I --init-string -J --noclear -l --login-program -L --local-line -m --extract-baud -n --skip-login -N --nonewline -o --login-options -p --login-pause -P --nice -r --chroot -R --hangup -s --keep-baud -t --timeout -U --detect-case -w --wait-cr --nohints --nohostname --long-hostname --erase-chars --kill-chars --reload --show-issue --show-class --list-speeds --help -V --version'
      valued=' -a=other --autologin=other -C=file --chdir=file -d=other --delay=other -f=other --issue-file=other -H=other --host=other -I=other --init-string=other -l=file --login-program=file -o=other --login-options=other -P=other --nice=other -r=file --chroot=file -t=other --timeout=other --erase-chars=other --kill-chars=other '
      commands='  '
      operands=(other other other) rest=other
      ;;
    'gettyplex tab')
      flags='-f --file -h --help'
      valued=' -f=file --file=file '
      commands=' list show get set unset add remove edit preview check '
      operands=() rest=other
      ;;
    'gettyplex tab list')
      flags='--json -h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=() rest=other
      ;;
    'gettyplex tab show')
      flags='-a --all --json -h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=(class) rest=other
      ;;
    'gettyplex tab get')
      flags='-d --default -h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=(class capability) rest=other
      ;;
    'gettyplex tab set')
      flags='-n --dry-run -e --escaped -h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=(class capability) rest=capability
      ;;
    'gettyplex tab unset')
      flags='-n --dry-run -i --inherit -h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=(class capability) rest=capability
      ;;
    'gettyplex tab add')
      flags='-n --dry-run --from -h --help -f --file'
      valued=' --from=class -f=file --file=file '
      commands='  '
      operands=(other) rest=other
      ;;
    'gettyplex tab remove')
      flags='-n --dry-run -h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=(class) rest=other
      ;;
    'gettyplex tab edit')
      flags='-n --dry-run -h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=() rest=other
      ;;
    'gettyplex tab preview')
      flags='--tty -h --help -f --file'
      valued=' --tty=other -f=file --file=file '
      commands='  '
      operands=(class) rest=other
      ;;
    'gettyplex tab check')
      flags='-h --help -f --file'
      valued=' -f=file --file=file '
      commands='  '
      operands=() rest=other
      ;;
    'gettyplex share')
      flags='-b --baud --framing --flow --char-delay --line-delay --rw --ro --tcp --rfc2217 --http --log --history --socket --no-attach --print-config -h --help'
      valued=' -b=other --baud=other --framing=other --flow=other --char-delay=other --line-delay=other --rw=other --ro=other --tcp=other --rfc2217=other --http=other --log=file --history=file --socket=file '
      commands='  '
      operands=(other) rest=other
      ;;
    'gettyplex serve')
      flags='-C --config --comservd --consoledb --ttys --gettytab --settings -M --address -p --port --no-tcp --socket --9p --http --http-origin -b --base-port -m --group-size -R --no-redirect --no-autocomplete -a --default-access -P --passwd --tokens --trust-domains -c --credentials --ca-file -E --no-require-tls --require-client-cert -i --ondemand -F --no-autoreinit -o --reinitoncc -O --reinitcheck --initdelay -7 --striphigh -d --daemon --pid-file --setproctitle -L --log -U --unified-log --history --history-size --history-days -u --unloved --no-loghostnames -v --verbose -D --debug -S --syntax -n -V --version -h --help'
      valued=' -C=file --config=file --comservd=file --consoledb=file --ttys=file --gettytab=file --settings=file -M=other --address=other -p=other --port=other --socket=file --9p=other --http=other --http-origin=other -b=other --base-port=other -m=other --group-size=other -a=other --default-access=other -P=file --passwd=file --tokens=file -c=file --credentials=file --ca-file=file -O=other --reinitcheck=other --initdelay=other --pid-file=file -L=file --log=file -U=file --unified-log=file --history=file --history-size=other --history-days=other '
      commands='  '
      operands=() rest=other
      ;;
    'gettyplex reexec')
      flags='--socket --ttys --program -h --help'
      valued=' --socket=file --ttys=file --program=file '
      commands='  '
      operands=() rest=other
      ;;
    'gettyplex console')
      flags='-a -f -s -A -F -S -u -w -W -x -i -I -r -R -P -b -B -t -d -q -Q -z -Z -e -k -v --ssh -M -p --socket -l --password-file --token-file -c --ca-file -E -U -C -n -7 -D --json -V -h --help'
      valued=' -b=other -B=other -t=other -d=other -z=other -Z=other -e=other -M=other -p=other --socket=file -l=other --password-file=file --token-file=file -c=file --ca-file=file -C=file '
      commands='  '
      operands=(console) rest=console
      ;;
    'gettyplex log')
      flags='--since --until --from --lines -f --follow -g --grep --fixed --context --raw --json --cast -M -p --socket -l --password-file --token-file -c --ca-file -E -U -C -n -7 -D -h --help'
      valued=' --since=other --until=other --from=other --lines=other -g=other --grep=other --context=other -M=other -p=other --socket=file -l=other --password-file=file --token-file=file -c=file --ca-file=file -C=file '
      commands='  '
      operands=(other) rest=other
      ;;
    'gettyplex chat')
      flags='--expect --expect-regex --or --or-regex --send --send-file --break --break-slot --task --abort --abort-regex --timeout --wait --since --position-file -a -f -s -A -F -S -v -k -e --json -M -p --socket -l --password-file --token-file -c --ca-file -E -U -C -n -7 -D -h --help'
      valued=' --expect=other --expect-regex=other --or=other --or-regex=other --send=other --send-file=file --break-slot=other --task=other --abort=other --abort-regex=other --timeout=other --since=other --position-file=file -e=other -M=other -p=other --socket=file -l=other --password-file=file --token-file=file -c=file --ca-file=file -C=file '
      commands='  '
      operands=(console) rest=console
      ;;
    'gettyplex clog')
      flags='-M -p --socket -l --password-file --token-file -c --ca-file -E -U -C -n -7 -D -h --help'
      valued=' -M=other -p=other --socket=file -l=other --password-file=file --token-file=file -c=file --ca-file=file -C=file '
      commands='  '
      operands=(console file) rest=other
      ;;
    'gettyplex token')
      flags='-h --help'
      valued='  '
      commands=' add list remove '
      operands=() rest=other
      ;;
    'gettyplex token add')
      flags='--tokens --settings --name --watch --console --expires -h --help'
      valued=' --tokens=file --settings=file --name=other --console=other --expires=other '
      commands='  '
      operands=(other) rest=other
      ;;
    'gettyplex token list')
      flags='--tokens --settings --json -h --help'
      valued=' --tokens=file --settings=file '
      commands='  '
      operands=() rest=other
      ;;
    'gettyplex token remove')
      flags='--tokens --settings -h --help'
      valued=' --tokens=file --settings=file '
      commands='  '
      operands=(other) rest=other
      ;;
    'gettyplex check')
      flags='--explain -C --config --comservd --consoledb --ttys --gettytab --settings -M --address -a --default-access -P --passwd --tokens --trust-domains -h --help'
      valued=' --explain=other -C=file --config=file --comservd=file --consoledb=file --ttys=file --gettytab=file --settings=file -M=other --address=other -a=other --default-access=other -P=file --passwd=file --tokens=file '
      commands='  '
      operands=(file) rest=file
      ;;
    'gettyplex passwd')
      flags='-d --delete -P --passwd -C --config --settings -h --help'
      valued=' -P=file --passwd=file -C=file --config=file --settings=file '
      commands='  '
      operands=(other) rest=other
      ;;
    'gettyplex ports')
      flags='--json -h --help'
      valued='  '
      commands='  '
      operands=() rest=other
      ;;
  esac
}

_gettyplex() {
  local current=${COMP_WORDS[COMP_CWORD]} path=gettyplex count=0 kind= word
  local flags valued commands operands rest candidates
  _gettyplex_syntax "$path"
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    # bash makes words of their own of the = in --flag=value and the : in host:port.
    if [[ $word == [=:] ]]; then
      kind=${kind:-other}
    elif [[ $kind ]]; then
      kind=
    elif [[ $valued == *" $word="* ]]; then
      kind=${valued#*" $word="} kind=${kind%% *}
    elif [[ $word && $commands == *" $word "* ]]; then
      path+=" $word"
      _gettyplex_syntax "$path"
    elif [[ $word != -?* ]]; then
      count=$((count + 1))
    fi
  done
  [[ $current == = ]] && current=

  if [[ ! $kind && $current == -* ]]; then
    candidates=${flags// /$'\n'}
  elif [[ ! $kind && ${commands// /} ]]; then
    candidates=${commands// /$'\n'}
  else
    kind=${kind:-${operands[count]:-$rest}}
    candidates=$(_gettyplex_candidates "$kind" "${COMP_WORDS[@]}")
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
