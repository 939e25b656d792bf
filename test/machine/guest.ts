// What a scenario can do with the running guest: commands as root, its UARTs, and QEMU's monitor.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer, test, until } from '../support/harness';
import { ACCOUNTS } from '../support/namespace';
import { dial } from '../support/peers';

const FOLDER = process.env.GUEST;
if (!FOLDER) throw new Error('there is no guest: "npm run test:machine" boots one');

// ttyS0 is the kernel's console, ttyS1 takes our commands, ttyS2 and ttyS3 are the scenarios'.
const TERMINALS = ['ttyS4', 'ttyS5', 'ttyS6', 'ttyS7'];

export const quote = (text) => `'${text.replaceAll("'", `'\\''`)}'`;

/** The far end of a UART, or of the USB `adapter`, for the rest of this scenario. */
export const cable = (name) => dial(join(FOLDER, name));

/** One of the files that QEMU writes: `trace`, or all that a UART has sent, as in `ttyS0.log`. */
export const record = (name) => readFileSync(join(FOLDER, name), 'latin1');

let control;
let monitor;
let freeTerminals;

/** Runs shell text as root. Gives the status, and both outputs as one text without the last newline. */
export async function attempt(script) {
  const id = randomUUID();
  const report = `printf '<${id}>%s %s</${id}>' $? "$output"`;
  const line = `{ output=$(eval ${quote(script)} 2>&1 </dev/null); ${report}; } &\n`;
  control.send(Buffer.from(line));
  const answer = new RegExp(`<${id}>(\\d+) (.*)</${id}>`, 's');
  const [, status, output] = answer.exec(await control.expect(answer));
  return { status: Number(status), output };
}

/** As `attempt`, but the first command that fails fails the scenario. Gives the output. */
export async function sh(script) {
  const { status, output } = await attempt(`set -e\n${script}`);
  if (status !== 0) throw new Error(`status ${status} from: ${script}\n${output}`);
  return output;
}

/** Waits until shell text succeeds, and gives its output. */
export const eventually = (script) =>
  sh(`tries=0; until { ${script}\n}; do [ $((tries += 1)) -lt 100 ]; sleep 0.2; done`);

/** Runs shell text when the scenario is over. All scenarios share the guest, so they tidy up. */
export const afterwards = (script) => defer(() => attempt(script));

/** The files are removed when the scenario is over. */
export async function writeFiles(files) {
  afterwards(`rm -f ${Object.keys(files).map(quote).join(' ')}`);
  const write = ([path, text]) => `printf %s ${quote(text)} >${quote(path)}`;
  await sh(Object.entries(files).map(write).join('\n'));
}

export async function startUnit(name) {
  afterwards(`systemctl stop ${name}`);
  await sh(`systemctl start ${name}`);
}

export const unitProperty = (name, property) => sh(`systemctl show -P ${property} ${name}`);

/** Runs shell text as root on a terminal, at most four at once. Gives a transcript with `send`. */
export async function onTerminal(script) {
  const name = freeTerminals.shift();
  const terminal = await cable(name);
  const command = `stty sane 115200; ${script}`;
  const pid = await sh(`
    env --default-signal TERM=vt100 setsid -c sh -c ${quote(command)} <>/dev/${name} >&0 2>&0 &
    echo $!`);
  afterwards(`kill -KILL -${pid}`);
  return terminal;
}

/** A command of QEMU's machine protocol. */
export async function qemu(execute, args = {}) {
  monitor.send(`${JSON.stringify({ execute, arguments: args })}\n`);
  const text = await monitor.expect(/^\{"(return|error)".*\r\n/m);
  const reply = JSON.parse(text.trim().split('\n').at(-1));
  if (reply.error) throw new Error(`${execute}: ${reply.error.desc}`);
  return reply.return;
}

export const qemuEvent = (text) => until(() => monitor.text.includes(text));

/** Answers a login prompt that has been shown, and waits for the shell's. */
export async function logIn(line, user) {
  line.send(`${user}\r`);
  await line.expect('Password: ');
  line.send(`${ACCOUNTS[user].password}\r`);
  await line.expect(/\n[$#] $/);
}

/** Runs a command in the shell that is logged in on `line`, and gives what it printed. */
export async function ask(line, command) {
  line.send(`${command}\r`);
  await line.expect('\n');
  return (await line.expect(/^[$#] $/m)).slice(0, -2).replaceAll('\r', '').trim();
}

/** `test`, with the guest connected. A failure comes with the end of the guest's journal. */
export function scenario(name, body) {
  test(name, async () => {
    const started = Date.now();
    [control, monitor] = [await cable('ttyS1'), await cable('monitor')];
    freeTerminals = [...TERMINALS];
    await qemu('qmp_capabilities');
    try {
      await body();
    } catch (error) {
      console.log(`\n${(await attempt('journalctl -n 30 -o short-monotonic')).output}`);
      throw error;
    }
    console.log(`ok   ${name} (${Math.round((Date.now() - started) / 1000)} s)`);
  });
}
