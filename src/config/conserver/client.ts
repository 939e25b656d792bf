// Reads console.cf or .consolerc, the client's settings.
import type { Diagnostic } from '../diagnostic';
import type { Source } from '../source';
import { finish } from '../steps';
import { readBlocks, type Grammar, type KeywordShape } from './blocks';
import { CLIENT_BLOCKS, type ClientValues, type TerminalValues } from './client-keywords';
import { Report } from '../report';
import { applyStatements } from './statements';
import { substitute } from './substitution';
import { parseSteps } from './values';

/** Blocks are in file order. A value that is present but undefined was cleared with `""`. */
export interface ClientConfig {
  readonly configs: { readonly machine: string; readonly values: ClientValues }[];
  readonly terminals: { readonly type: string; readonly values: TerminalValues }[];
  readonly diagnostics: Diagnostic[];
}

const GRAMMAR: Grammar = new Map<string, ReadonlyMap<string, KeywordShape>>(
  Object.entries(CLIENT_BLOCKS),
);

function restrictUnknown({ values }: { values: ClientValues }, keyword: string): void {
  if (/ssl|tls|cert|^ca/.test(keyword)) values.checkUnknown = true;
}

export function parseClientConfig(source: Source): ClientConfig {
  const report = new Report();
  const config: ClientConfig = { configs: [], terminals: [], diagnostics: report.diagnostics };
  for (const block of finish(readBlocks(source, GRAMMAR, report))) {
    if (block.type === 'terminal') {
      const values: TerminalValues = {};
      applyStatements(block, CLIENT_BLOCKS.terminal, { values }, report);
      config.terminals.push({ type: block.name, values });
    } else {
      const values: ClientValues = block.incomplete ? { checkUnknown: true } : {};
      applyStatements(block, CLIENT_BLOCKS.config, { values }, report, restrictUnknown);
      config.configs.push({ machine: (block.type && block.name) || '*', values });
    }
  }
  return config;
}

/** The bytes to print on attaching to a console or on leaving it. */
export function terminalString(
  values: TerminalValues,
  when: 'attach' | 'detach',
  names: { readonly user: string; readonly console: string },
): Buffer {
  const substitution = values[`${when}subst`] ?? new Map();
  // A name is text, even if it holds a `\` or `^`.
  const text = substitute(values[when] ?? '', substitution, (letter) =>
    (letter === 'u' ? names.user : names.console).replace(/[\\^]/g, '\\$&'),
  );
  // There is no line here to pause or break, so \d and \z are plain letters.
  const steps = parseSteps(text, 0).map((step) =>
    step === 'break' ? Buffer.from('z') : 'bytes' in step ? step.bytes : Buffer.from('d'),
  );
  return Buffer.concat(steps);
}
