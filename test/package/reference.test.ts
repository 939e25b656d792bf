// The generated reference: that it is current, that man can show it, and that the completions work.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, ROOT, tempDir, test, testWith } from '../support/harness';
import { run, startOnPty } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';

const PATH = `${join(ROOT, 'bin')}:${process.env.PATH}`;

test('the reference pages, man pages and completions are what the tables give', async () => {
  const { status, stdout, stderr } = await run(
    process.execPath,
    ['--import', 'tsx', 'scripts/reference/write.ts', '--check'],
    { cwd: ROOT, env: { ...process.env, GETTYPLEX_SOCKET: '' } },
  );
  assert.is(status, 0, `run "npm run docs" for these:\n${stdout}${stderr}`);
});

test('the index lists every page of the reference, the hand-written ones too', () => {
  const index = readFileSync(join(ROOT, 'docs/reference/README.md'), 'utf8');
  const listed = [...index.matchAll(/\]\((.*?)\)/g)].map(([, name]) => name);
  assert.equal([...listed, 'README.md'].sort(), readdirSync(join(ROOT, 'docs/reference')).sort());
  assert.ok(listed.includes('getty-rules.md'));
});

testWith('groff')('the man pages typeset without a warning, and keep their literals', async () => {
  const pages = readdirSync(join(ROOT, 'man')).map((name) => join(ROOT, 'man', name));
  const { stdout, stderr } = await run('groff', ['-man', '-ww', '-Tutf8', '-P-cbou', ...pages]);
  assert.is(stderr, '');
  assert.match(stdout, '-C, --config FILE');
  assert.match(stdout, String.raw`:sp#115200:np:nc:lm=Name\072 :`);
  assert.match(stdout, /kl character\n.*\(default: \^U\)/);
});

const SHELLS = {
  bash: [['--norc'], `source ${ROOT}/completions/gettyplex.bash`],
  zsh: [
    ['-f'],
    `fpath=(${ROOT}/completions $fpath); autoload compinit; compinit -u -D; bindkey -e`,
  ],
};

for (const [shell, [args, setUp]] of Object.entries(SHELLS)) {
  testWith(shell)(`${shell} completes commands, flags, files, classes and consoles`, async () => {
    const server = await startServer(`${OPEN_SITE} console router { type noop; }`);
    const cwd = tempDir({ 'lines.tab': 'laboratory:sp#9600:\n' });
    const env = { PATH, HOME: cwd, TERM: 'vt100', GETTYPLEX_SOCKET: server.socket };
    const terminal = startOnPty(shell, args, { cwd, env, cols: 500 });
    terminal.send(`${setUp}; echo "set""up"\r`);
    await terminal.expect('setup');
    for (const [typed, completed] of [
      ['ser\t--consoled\t', 'serve --consoledb'],
      ['check --gettytab lin\t', 'check --gettytab lines.tab'],
      ['tab -f lines.tab prev\tlab\t', 'tab -f lines.tab preview laboratory'],
      ['tab --file=lines.tab get lab\tL\t', 'tab --file=lines.tab get laboratory Lo'],
      ['getty -f lines.tab lab\t', 'getty -f lines.tab laboratory'],
      ['console -l operator -f rou\t', 'console -l operator -f router'],
    ]) {
      // Control-A goes to the start of the line, which is then printed instead of run.
      terminal.send(`gettyplex ${typed}\x01echo "got"":" \r`);
      const [, line] = /got: gettyplex (.*?)=?\r/.exec(await terminal.expect(/got: .*\r/));
      assert.is(line, completed);
    }
    terminal.send('exit\r');
    await terminal.exited;
  });
}
