// Checks that the users and groups exist that commands are to run as.
import type { Command, ConsoleSpec } from '../../config/console';
import { describeSystemError, type Diagnostic } from '../../config/diagnostic';
import { resolveIdentity } from '../../os/spawn';

function commandsOf({
  line,
  initCommand,
  tasks,
}: ConsoleSpec): [keyword: string, Omit<Command, 'text'> | undefined][] {
  return [
    ['execrunas', line.kind === 'exec' ? line.command : undefined],
    ['initrunas', initCommand],
    ...[...tasks.values()].map(({ command }): [string, Command] => ['runas', command]),
  ];
}

/** Each name is reported once, at the first console that uses it. */
export async function checkIdentities(consoles: readonly ConsoleSpec[]): Promise<Diagnostic[]> {
  const found: Diagnostic[] = [];
  const seen = new Set<string>();
  for (const spec of consoles) {
    for (const [keyword, { user, group } = {}] of commandsOf(spec)) {
      const key = `${user}:${group}`;
      if (seen.has(key)) continue;
      seen.add(key);
      await resolveIdentity({ user, group }).catch((error: unknown) => {
        const message = `console "${spec.name}": ${keyword}: ${describeSystemError(error)}`;
        found.push({ severity: 'error', place: spec.place, message });
      });
    }
  }
  return found;
}
