import fc from 'fast-check';
import { parseChatScript } from '../../src/config/gettytab/chat-script';
import { matcher, runChat } from '../../src/getty/chat';
import { NoCall, bringUp } from '../../src/getty/modem';
import { HungUp } from '../../src/getty/terminal';
import { CFLAG } from '../../src/os/termios-flags';
import { assert, test } from '../support/harness';
import { HAYES } from '../support/modem';
import { check } from '../support/property';
import { entryOf, failureOf, NEVER, scriptedLine } from './support';

const chat = (line, script, options = {}) =>
  runChat(line.terminal, parseChatScript(script).steps, {
    timeoutMs: 10_000,
    signal: NEVER,
    clock: line.clock,
    ...options,
  });

test('a match is found wherever it stands, overlaps included', () => {
  const text = (maxLength) =>
    fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 1, maxLength });
  check(
    fc.property(text(6), text(40), (wanted, heard) => {
      const found = matcher(Buffer.from(wanted));
      [...heard].forEach((character, index) =>
        assert.is(found(character.charCodeAt(0)), heard.slice(0, index + 1).endsWith(wanted)),
      );
    }),
  );
});

test('a script sends any byte, pauses, and reads no further than its last match', async () => {
  const line = scriptedLine().when('\xff\0', 'OOK rest');
  await chat(line, String.raw`"" a\p\pb\xff\0 OK`);
  assert.equal([line.output, line.unread(), line.clock.now], ['ab\xff\0', ' rest', 1000]);
});

test('a step times out as a whole, however much else comes', async () => {
  const line = scriptedLine();
  for (const at of [4000, 8000]) line.clock.at(at, () => line.type('\r\nERROR\x80'));
  const failure = await failureOf(chat(line, '"" AT OK'));
  assert.is(line.clock.now, 10_000);
  assert.is(
    failure.message,
    String.raw`step 3: expected "OK" within 10 s, got "\r\nERROR\x80\r\nERROR\x80"`,
  );
});

test('a hang-up and a line that takes no output are told apart', async () => {
  const ended = scriptedLine();
  ended.hangUp();
  assert.is((await failureOf(chat(ended, 'OK'))).reason, 'ended');
  const stalled = Object.assign(scriptedLine(), { stalled: true });
  const failure = await failureOf(chat(stalled, '"" secret'));
  assert.is(failure.message, 'step 2: the line took no output for 10 s');
});

/** A modem that has been set up, with nobody calling yet. */
const modem = () =>
  scriptedLine({ carrier: false }).when('V1\r', '\r\nOK\r\n').when('S0=0\r', '\r\nOK\r\n');

function connect(line) {
  line.carrier = true;
  line.type('\r\nCONNECT');
  line.clock.after(20, () => line.type(' 33600\r\n'));
}

test('a modem waits out noise for longer than ct, and then answers', async () => {
  const line = modem();
  line.when('ATA\r', () => {
    assert.ok(line.terminal.modes().cflag & CFLAG.CLOCAL, 'carrier is ignored during the chat');
    connect(line);
  });
  line.clock.at(5000, () => line.type('\xf3~\r\nNO CARRIER\r\n'));
  line.clock.at(6000, () => line.type('\xf3~'));
  line.clock.at(600_000, () => line.type('\r\nRRING\r\n'));
  await bringUp(line, entryOf(HAYES), NEVER);
  assert.is(line.output, 'ATE0Q0V1\rATS0=0\rATA\r');
  assert.is(line.unread(), '', 'the speed after CONNECT cannot become a name');
  assert.not(line.terminal.modes().cflag & CFLAG.CLOCAL);
});

test('a script that answers at any input is not set off by the last reply', async () => {
  const line = scriptedLine({ carrier: false }).when('ATZ\r', () =>
    line.clock.after(30, () => line.type('\r\nOK\r\n')),
  );
  line.when('ATA\r', () => connect(line)).clock.at(9000, () => line.type('2\r'));
  await bringUp(line, entryOf(String.raw`ic="" ATZ\r:ac="" ATA\r CONNECT`), NEVER);
  assert.ok(line.clock.now > 9000);
});

test('a script may wait for a bare carriage return', async () => {
  const line = scriptedLine();
  line.clock.at(90_000, () => line.type('\r'));
  await bringUp(line, entryOf('nc:ac=\\r:rt#100'), NEVER);
  assert.ok(line.clock.now >= 90_000);
});

test('rt ends the wait for a call, but not a call that rang in time', async () => {
  const idle = modem();
  assert.instance(await failureOf(bringUp(idle, entryOf(`rt#60:${HAYES}`), NEVER)), NoCall);
  assert.is(Math.round(idle.clock.now / 1000), 60);

  const late = modem();
  late.when('ATA\r', () => late.clock.after(20_000, () => connect(late)));
  late.clock.at(59_000, () => late.type('RING\r'));
  await bringUp(late, entryOf(`rt#60:${HAYES}`), NEVER);
});

test('a caller who gives up during the handshake frees the line at once', async () => {
  const line = modem().when('ATA\r', '\r\nNO CARRIER');
  line.clock.at(1000, () => line.type('RING\r'));
  const { message } = await failureOf(bringUp(line, entryOf(HAYES), NEVER));
  assert.is(message, String.raw`ac failed at step 3: expected "CONNECT", got "\r\nNO CARRIER"`);
  assert.ok(line.clock.now < 2000);
});

test('an answered call without carrier does not hold the line for ever', async () => {
  const line = modem().when('ATA\r', 'CONNECT');
  line.clock.at(1000, () => line.type('RING\r'));
  assert.match((await failureOf(bringUp(line, entryOf(HAYES), NEVER))).message, 'no carrier came');
});

test('a caller left over from before is dropped by DTR before ic, unless hc', async () => {
  for (const [fields, dtr] of [
    [
      '',
      [
        [0, false],
        [500, true],
      ],
    ],
    ['hc', []],
  ]) {
    const line = scriptedLine().when('AT\r', 'OK');
    await bringUp(line, entryOf(String.raw`ic="" AT\r OK:${fields}`), NEVER);
    assert.equal(line.dtr, dtr);
  }
});

test('carrier is waited for, unless the class has nc or CLOCAL', async () => {
  const line = scriptedLine({ carrier: false });
  line.clock.at(60_000, () => (line.carrier = true));
  await bringUp(line, entryOf('np'), NEVER);
  assert.ok(line.clock.now >= 60_000 && line.clock.now < 61_000);
  assert.match(line.logged.join(), 'waiting for carrier: add nc');
  for (const fields of ['nc', 'c0#0xcb00:i0#0:l0#0:o0#0']) {
    await bringUp(scriptedLine({ carrier: false }), entryOf(fields), NEVER);
  }
});

test('a console keeps what comes with the carrier, and a stand-in class does not wait for it', async () => {
  const line = scriptedLine({ carrier: false });
  line.clock.at(1000, () => {
    line.carrier = true;
    line.type('Booting\r\n');
  });
  await bringUp(line, entryOf('np'), NEVER, { forConsole: true });
  assert.is(line.unread(), 'Booting\r\n');

  const bare = scriptedLine({ carrier: false });
  await bringUp(bare, entryOf('np'), NEVER, { waitsForCarrier: false });
  assert.is(bare.clock.now, 0);
});

test('carrier that goes before the kernel watches it is noticed', async () => {
  const line = modem();
  line.when('ATA\r', () => {
    connect(line);
    line.clock.after(50, () => (line.carrier = false));
  });
  line.clock.at(1000, () => line.type('RING\r'));
  assert.instance(await failureOf(bringUp(line, entryOf(HAYES), NEVER)), HungUp);
});

test('de waits and drops what came meanwhile', async () => {
  const line = scriptedLine();
  line.clock.at(1500, () => line.type('PROTOCOL: LAPM\r\n'));
  await bringUp(line, entryOf('de#2'), NEVER);
  assert.equal([line.clock.now, line.unread()], [2000, '']);
});

test('each bit of dc logs its own part of a chat', async () => {
  const logs = {
    0: [],
    1: ['step 3: received "O"', 'step 3: received "K"'],
    2: ['step 2: sending "AT"'],
    4: ['step 3: expecting "OK"'],
    8: ['starts: "" AT OK', 'succeeded'],
  };
  for (const [bit, expected] of Object.entries(logs)) {
    const line = scriptedLine().when('AT', 'OK');
    await bringUp(line, entryOf(`nc:dc#${bit}:ic="" AT OK`), NEVER);
    assert.equal(
      line.logged,
      expected.map((text) => `debug: ic ${text}`),
    );
  }
});
