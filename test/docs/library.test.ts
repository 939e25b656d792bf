// The examples of the library's page, run as one program against a real server.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { selfSigned } from '../frontends/web/support';
import { assert, ROOT, tempDir, test } from '../support/harness';
import { hashPassword } from '../support/namespace';
import { gettyplex, run } from '../support/peers';
import { startServer } from '../support/server';

const page = readFileSync(join(ROOT, 'docs/reference/library.md'), 'utf8');
const program = [...page.matchAll(/^```js\n([^]*?)^```$/gm)].map(([, block]) => block).join('\n');

// prettier-ignore
const OPTION_TYPES = {
  'client/client.ts': ['ClientOptions', 'AttachOptions', 'HistoryOptions'],
  'client/attachment.ts': ['ExpectOptions'],
  'client/dialler.ts': ['DialOptions'],
  'client/connection.ts': ['ConnectionOptions'],
  'client/tls.ts': ['TlsFiles'],
  'client/token.ts': ['TokenOptions'],
  'config/history/index.ts': ['HistoryQuery'],
};
// HistoryOptions leaves these out.
const INTERNAL = ['timed', 'recent'];

test('every option has a row in a table and a place in an example', () => {
  for (const [file, types] of Object.entries(OPTION_TYPES))
    for (const type of types) {
      const source = readFileSync(join(ROOT, 'src', file), 'utf8');
      const [body] = new RegExp(`^export interface ${type}\\b[^]*?^}`, 'm').exec(source);
      for (const [, name] of body.matchAll(/^ {2}readonly (\w+)/gm)) {
        if (INTERNAL.includes(name)) continue;
        assert.match(page, `| \`${name}\` `, `${type}.${name} in a table`);
        assert.match(
          program,
          new RegExp(`[{,]\\s+${name}(:|,| })`),
          `${type}.${name} in an example`,
        );
      }
    }
});

test('the examples print what they say', async () => {
  const { path, pem } = selfSigned('localhost');
  const dir = tempDir({
    'conserver.passwd': `ci:${hashPassword('secret')}\n`,
    'ca/site.pem': pem,
    'client.pem': pem,
  });
  const token = (await gettyplex(['token', 'add', 'ci', '--tokens', 'tokens'], { cwd: dir }))
    .stdout;
  writeFileSync(join(dir, 'token'), token);
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(ROOT, join(dir, 'node_modules/gettyplex'));
  const server = await startServer(
    `config * { sslcredentials ${path}; }
     access * { allowed 127.0.0.1; }
     task r { cmd true; }
     break 1 { string "\\r"; }
     console board { master 127.0.0.1; rw *; type exec; exec "PS1='$ ' exec sh -i"; logfile log; }`,
    { dir, args: ['--history', 'history', '--tokens', 'tokens'] },
  );
  await server.fileShows('log', '$ ');
  const env = { ...process.env, GETTYPLEX_SOCKET: server.socket, PASSWORD: 'secret', TOKEN: token };
  const source = program.replace('port: 782', `port: ${server.port}`);
  const printed = [...program.matchAll(/; \/\/ (.*)$/gm)].map(([, text]) => `${text}\n`).join('');
  assert.equal(
    await run(process.execPath, ['--input-type=module', '-e', source], { cwd: dir, env }),
    {
      status: 0,
      stdout: printed,
      stderr: '',
    },
  );
});
