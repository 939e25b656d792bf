// `C NAME`, as on Plan 9: attaches to a console.
import type { Command } from 'commander';
import { DEFAULT_ESCAPE } from '../../client/handshake';
import { standardKeyboard } from '../../client/keyboard';
import { UserScreen } from '../../client/screen';
import { InteractiveClient } from '../../client/interactive';
import { Masters } from '../../client/masters';
import { addConnectionFlags, type ConnectionFlags } from '../client-flags';
import { clientSettings, loadPreferences } from '../client-setup';
import { newProgram } from '../program';

export function attachProgram(name: string): Command {
  const program = newProgram(
    name,
    'Attach to a console. ^Ec. leaves it, and ^Ec? lists the commands.',
  )
    .argument('<NAME>', 'a console, or the start of its name')
    .option('-r', 'keep the return before each newline in output that goes to a file or pipe');
  return addConnectionFlags(program);
}

export async function run(args: string[], name: string): Promise<number> {
  const program = attachProgram(name).parse(args, { from: 'user' });
  const flags = program.opts<ConnectionFlags & { r?: true }>();

  const keyboard = standardKeyboard();
  try {
    const { values, terminal } = await loadPreferences(flags);
    const settings = clientSettings(flags, values, keyboard);
    // A Plan 9 window shows returns, so C drops them. A terminal needs them.
    const screen = new UserScreen(!flags.r && !process.stdout.isTTY);
    const masters = new Masters(settings);
    const client = new InteractiveClient(masters, keyboard, screen, {
      mode: 'attach',
      escape: values.escape ?? DEFAULT_ESCAPE,
      user: settings.user,
      stripHigh: flags[7] ?? values.striphigh ?? false,
      confined: false,
      reconnects: true,
      terminal,
    });
    await client.run(program.args[0] ?? '').finally(() => masters.close());
    return 0;
  } finally {
    keyboard.close();
  }
}
