// uvu's `test`, with clean-up after each test, a time limit, and skipping when a peer is missing.
import { existsSync, mkdtempSync, rmSync, writeFileSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { suite } from 'uvu';

export * as assert from 'uvu/assert';

export const ROOT = join(__dirname, '../..');
export const GETTYPLEX = join(ROOT, 'bin/gettyplex');

// Multiplies every time limit, for tests of an emulated machine.
const SLOWNESS = Number(process.env.TEST_SLOWNESS) || 1;
/** How long any single wait may take. Generous, because a busy machine must not fail a test. */
export const PATIENCE_MS = 30_000 * SLOWNESS;
const TEST_TIME_LIMIT_MS = 240_000 * SLOWNESS;

const tests = suite('');
const cleanups = [];
let scheduled = false;

/** Runs after the current test, last first, whether it passed or not. */
export function defer(cleanup) {
  cleanups.push(cleanup);
}

export async function cleanUp() {
  while (cleanups.length > 0) await cleanups.pop()();
}

/** The full path of a program, also from the sbin folders, or undefined. */
export function which(program) {
  if (program.startsWith('/')) return existsSync(program) ? program : undefined;
  const folders = [...(process.env.PATH ?? '').split(':'), '/usr/sbin', '/sbin'];
  return folders.map((folder) => join(folder, program)).find((path) => existsSync(path));
}

/** Registers a test. `TEST_ONLY=text` in the environment runs only those with that in their name. */
export function test(name, body) {
  if (!name.includes(process.env.TEST_ONLY ?? '')) return;
  tests(name, async () => {
    let timer;
    const limit = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error('the test never finished')), TEST_TIME_LIMIT_MS);
    });
    try {
      await Promise.race([body(), limit]);
    } finally {
      clearTimeout(timer);
      await cleanUp();
    }
    // For keyword-coverage.ts. The line end comes first because uvu's dots leave a line open.
    if (name.includes('[keywords: ')) console.log(`\npassed: ${name}`);
  });
  if (!scheduled) queueMicrotask(() => tests.run());
  scheduled = true;
}

/** `testWith('console', 'root')(name, body)`: needs those programs, files, or to be run as root. */
export function testWith(...needs) {
  const missing = needs.filter((need) => (need === 'root' ? process.getuid() !== 0 : !which(need)));
  if (missing.length === 0) return test;
  return (name) => {
    const reason = `needs ${missing.join(', ')}`;
    if (process.env.CI === 'true') test(name, () => Promise.reject(new Error(reason)));
    else console.log(`skipped: ${name} (${reason})`);
  };
}

/** A folder that is removed after the test, holding the given files. */
export function tempDir(files = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'gettyplex-'));
  defer(() => rmSync(dir, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), content);
  }
  return dir;
}

/** Waits for a state that announces itself by no event, such as a file's content. */
export async function until(condition, describe = () => String(condition)) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${describe()}`);
    await sleep(10);
  }
}

process.once('SIGTERM', () => cleanUp().finally(() => process.exit(1)));
