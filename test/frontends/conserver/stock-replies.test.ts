// The same words go to the stock server and to ours, on the same file, and the replies are compared.
import { assert, testWith } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { OPEN_SITE, startServer } from '../../support/server';
import { ESC, greeted, logIn } from '../../support/session';
import { runStockClient, startStock } from '../../support/stock';

const site = (device) => `${OPEN_SITE}
  access 127.0.0.1 { limited guest; }
  break 5 { string "\\d"; delay 1; confirm yes; }
  break b { string "\\z"; delay 20; }
  task t { cmd true; description "say so"; }
  task u { cmd "exit 3"; confirm yes; }
  console mute1 {
    type exec; exec "cat >/dev/null"; aliases uno, m-one; logfile mute1.log; timestamp 1hab;
    motd "be kind"; idletimeout 5m; break b; rw !reader; ro reader;
  }
  console mute2 {
    type exec; exec ""; timestamp 5l; initcmd "true"; rw ""; rw operator;
    options ondemand, striphigh, unloved, ixany, reinitoncc;
  }
  console a-name-that-is-longer-than-its-column {
    type device; device ${device.path}; baud 9600; parity even; options hupcl, cstopb, crtscts;
  }
  console far { type host; host 127.0.0.1; port 1; options !autoreinit; }
  console local { type uds; uds absent; options !autoreinit; }
  console nothing { type noop; }
  console shut { type noop; motd "back on Monday"; }
`;

/** Leaves out what differs from one run to the next, and keeps the columns. */
const steady = (text) =>
  text
    .replace(/\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}/g, 'DATE')
    .replace(/(\/dev\/pts\/\d+|\(null\)|\(inactive\))(@[\d.]+)? */g, (all, _, at = '') =>
      all.endsWith(' ') ? `PTY${at}`.padEnd(all.length) : 'PTY',
    )
    .replace(/,\d+,\d+:(.):/g, ',PID,PORT:$1:')
    .replace(/,[1-9]\d*,PTY/g, ',PID,PTY')
    .replace(/(PTY|9600e|act,\w+,\w+,-?\d+),\d+:/g, '$1,FD:')
    .replace(/@localhost@\d+/g, '@localhost@IDLE')
    .replace(/ctl_\d+/, 'ctl_PORT');

/** Runs `talk` against each server. It calls `note` with what it wants compared. */
async function compare(talk) {
  const [theirs, ours] = await Promise.all(
    [startStock, startServer].map(async (start) => {
      const { port } = await start(site(fakeDevice()));
      const groups = await (await logIn(port)).ask('groups');
      const notes = [];
      const note = (text) => notes.push(steady(text));
      await talk({ port, groupPort: Number(groups) || port, note });
      return notes;
    }),
  );
  assert.ok(theirs.length > 0);
  assert.equal(ours, theirs);
}

/** Everything that the commands bring, up to the hang-up. */
async function replies(port, commands, user = 'operator') {
  const peer = await greeted(port);
  peer.send([...(user ? [`login ${user}`] : []), ...commands, 'exit', ''].join('\r\n'));
  await peer.closed;
  return peer.text;
}

const test = testWith('conserver', 'console');

test("commands get the stock server's replies", () =>
  compare(async ({ port, groupPort, note }) => {
    const clear = await greeted(port, { tls: false });
    for (const line of ['login operator', 'master', '', 'LOGIN x']) note(await clear.ask(line));
    note(await replies(port, ['login', 'call uno', 'ssl?'], ''));
    note(await replies(port, ['master', 'call', 'call absent', 'call m', 'call:MUTE', 'login x']));
    note(await replies(port, ['quit', 'reconfig', 'restart', 'up', 'newlogs'], 'watcher'));
    for (const command of ['hosts', 'examine', 'info', 'group'])
      note(
        await replies(
          groupPort,
          ['', ' UNO', ' fa', ' absent'].map((name) => command + name),
        ),
      );
    note(await replies(groupPort, ['broadcast', 'broadcast hi', 'textmsg a', 'textmsg a hi']));
    note(await replies(groupPort, ['disconnect', 'disconnect nobody@far']));
    note(await replies(groupPort, ['disconnect operator'], 'watcher'));
    for (const name of ['nothing', 'SHU', 'mute2']) {
      const peer = await logIn(groupPort, { user: 'watcher' });
      note(await peer.ask(`call ${name}`));
      await peer.closed;
    }
    for (const flags of [
      '-u',
      '-x',
      '-I',
      '-w',
      '-u uno',
      '-x far',
      '-i nothing',
      '-b hi',
      'absent',
    ])
      note((await runStockClient(port, flags.split(' '))).stdout);
    for (const command of ['up', 'newlogs', 'reconfig', 'quit'])
      note(await (await logIn(port)).ask(command));
  }));

test("escapes get the stock server's replies", () =>
  compare(async ({ groupPort, note }) => {
    async function join(user) {
      const peer = await logIn(groupPort, { user });
      note(await peer.ask('call uno'));
      /** Sends the keys, and notes all that comes up to `end`. */
      const type = async (keys, end = ']\r\n') => {
        peer.send(keys);
        note(`${user}: ${await peer.expect(end)}`);
      };
      const escapes = async (...list) => {
        for (const keys of list) await type(ESC + keys);
      };
      /** A listing has no end of its own. */
      const listing = (keys) => type(`${ESC}${keys}${ESC} `, '[ignored]\r\n');
      await escapes('=', '\xd6', 'm', 'P9\r', 'R\r', ';');
      return { type, escapes, listing };
    }

    const first = await join('operator');
    await first.escapes('=', 'Q', '\r', 'a', 'f', 'c', 'c', 'L', 'a', 'L', 's', 'a');
    await first.escapes('R12x3456\r', 'P5\x7f7\r', 'nhi\x7fo\x15a \x01note\r', '\\9');
    await first.escapes('l0', 'l1', 'l5y', 'l5n', 'lz', 'l-', '!.', '!z', '!-', '!un');
    await first.type(`${ESC}!t`, 'terminated: exit(0)]\r\n');
    await first.type(`${ESC}!uy`, 'terminated: exit(3)]\r\n');
    await first.type(`${ESC}\\001`, '^A');
    await first.type(`${ESC}e\x01 \x01 e\\^\\^e\x05c`, '^E c  ok]\r\n');
    for (const keys of ['l?', '!?', '\x12', 'w', 'g', 'u', 'x', 'i']) await first.listing(keys);

    const second = await join('watcher');
    await second.type('typed\r');
    await second.escapes('a', ...'ocdLl!|\\');
    for (const keys of 'wgui') await second.listing(keys);
    await second.type(`${ESC}bhello\r`, 'hello]\r\n[watcher@localhost: hello]\r\n');
    await first.type('');
    await second.escapes('f');
    await first.type('');
    await second.escapes('l1');
    await first.type('');
    await second.type(`${ESC}|`, '\xffE');
    await second.type('\xffE');
    await second.type(`\xff.${ESC}z`, '\xffZ');
    await first.type('');
    await second.type('x');
    await second.escapes('a');
    await first.type(`${ESC};`, '\xffG');
    await second.type('');
    await second.escapes('.');
    await first.type('\n');

    const reader = await join('reader');
    await reader.escapes('a', 'f', '.');
    const guest = await join('guest');
    await guest.escapes(';', 'z', '\x1a');
    await first.escapes('d', 'd', 'c');
    await guest.type('');
    await first.type('typed\r');
    await first.escapes('o', '\x04');
  }));
