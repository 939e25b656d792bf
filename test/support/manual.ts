// The manual as data, and a reader who does what one of its pages says, block by block.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { assert, ROOT, until } from './harness';

export const pagesIn = (folder = ROOT) => [
  'README.md',
  ...readdirSync(join(folder, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file}`),
];

const BLOCK = /^( *)```(\w*).*\n([^]*?)^ *```$/gm;

export function blocksIn(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(BLOCK)].map(({ 1: indent, 2: tag, 3: body, index }) => ({
    where: `${page}:${text.slice(0, index).split('\n').length}`,
    tag,
    body: body.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));
}

/** The links of README.md and docs/ that lead to no file, or to no heading in it. */
export function deadLinks(folder) {
  const prose = (path) => readFileSync(path, 'utf8').replace(BLOCK, '');
  const anchors = (path) =>
    [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  return pagesIn(folder).flatMap((page) =>
    [...prose(join(folder, page)).matchAll(/\]\((([^)#:]*)(?:#([^)]*))?)\)/g)]
      .filter(([, , file, anchor]) => {
        const path = file ? join(folder, dirname(page), file) : join(folder, page);
        return !existsSync(path) || (anchor && !anchors(path).includes(anchor));
      })
      .map(([, link]) => `${page}: ${link}`),
  );
}

/** Starts the shell that a `Reader` types at. Background jobs stay in its process group. */
export const READERS_SHELL = "stty -echo; PS1='<<$?>>' PS2= exec sh +m -i";
/** Ends that shell, which ignores SIGTERM, and its jobs; a server only reloads at SIGHUP. */
export const endShell = ({ pid }) =>
  ['SIGTERM', 'SIGHUP'].forEach((signal) => process.kill(-pid, signal));
const PROMPT = /<<(\d+)>>/;

/** Its lines must come in order. Numbers and spacing may differ, and `...` is anything. */
function asPattern(sample) {
  const line = (text) =>
    text
      .trim()
      .split('...')
      .map((part) =>
        part
          .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
          .replace(/\d+/g, '\\d+')
          .replace(/ +/g, ' +'),
      )
      .join('.*');
  return new RegExp(sample.trim().split('\n').map(line).join('[^]*?'));
}

/**
 * A block whose first line is `# PATH` is added to that file. Any other `sh` block is pasted whole,
 * and each of its commands must succeed. A `text` block is what the block before it prints.
 * No block can be passed over in silence: each method first does those before the one that it names.
 */
export class Reader {
  #blocks;
  #printed = '';
  #pasted;
  #hasPrompt = false;

  /** `terminal` runs `READERS_SHELL`. `adapt` is for a value that a test cannot leave as it is. */
  constructor(page, terminal, adapt = (body) => body) {
    this.#blocks = blocksIn(page).map((block) => ({ ...block, body: adapt(block.body) }));
    this.terminal = terminal;
  }

  /** Does the next block that has these words, and gives what it printed. */
  async upTo(words) {
    await this.#do(await this.#reach(words));
    return this.#printed;
  }

  /** Pastes that block and gives the terminal, for a command that waits for keys. Then call `end`. */
  async begin(words) {
    const block = await this.#reach(words);
    const last = block.body.trim().split('\n').at(-1);
    assert.match(last, words, `${block.where}: it would read the pasted lines after it`);
    await this.#paste(block.body, block.where);
    return this.terminal;
  }

  /** Waits until what was pasted has ended with this status, and gives what it printed. */
  async end(status = 0) {
    await this.terminal.expect(PROMPT);
    this.#hasPrompt = true;
    const { where, from } = this.#pasted;
    const [printed, got] = this.terminal.text.slice(from).split(PROMPT);
    this.#printed = printed.replaceAll('\r', '');
    assert.is(Number(got), status, `${where} ended with ${got}:\n${this.#printed}`);
    return this.#printed;
  }

  /** Runs a command that the page gives in its prose. */
  async type(command, status = 0) {
    await this.#paste(`${command}\n`, command);
    return this.end(status);
  }

  /** Waits until the next block shows on a terminal or a cable. */
  async sees(transcript) {
    const { body, where } = this.#blocks.shift();
    await until(
      () => asPattern(body).test(transcript.text),
      () => `${where} in:\n${transcript.text}`,
    );
  }

  /** Gives that block's text instead of doing it. */
  async take(words) {
    return (await this.#reach(words)).body;
  }

  async finish() {
    while (this.#blocks.length > 0) await this.#do(this.#blocks.shift());
  }

  async #reach(words) {
    const index = this.#blocks.findIndex(({ body }) => body.includes(words));
    assert.ok(index >= 0, `no further block has "${words}"`);
    for (const block of this.#blocks.splice(0, index)) await this.#do(block);
    return this.#blocks.shift();
  }

  async #paste(script, where) {
    if (!this.#hasPrompt) await this.terminal.expect(PROMPT);
    this.#hasPrompt = false;
    this.#pasted = { where, from: this.terminal.text.length };
    this.terminal.send(Buffer.from(`(set -e\n${script})\n`));
  }

  async #do({ where, tag, body }) {
    if (tag === 'text')
      return assert.match(this.#printed, asPattern(body), `${where} is not in:\n${this.#printed}`);
    const [, file] = /^# (\S+)\n/.exec(body) ?? [];
    assert.ok(file || tag === 'sh', `${where} names no file`);
    await this.#paste(file ? `cat >>${file} <<'END'\n${body}END\n` : body, where);
    await this.end();
  }
}
