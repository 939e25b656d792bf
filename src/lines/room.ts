// A chat room: a line with no device, on which what each user types comes back under their name.
import { StringDecoder } from 'node:string_decoder';
import { printable } from '../config/text';
import type { LineOpener } from '../mux/line';

// A longer line goes out in parts of this length.
const MAX_LINE_LENGTH = 4096;
// Past this many users with an unfinished line, the oldest such line is sent as it is.
const MAX_DRAFTS = 256;
const ERASE_KEYS = '\b\x7f';
const KILL_KEY = '\x15';

interface Draft {
  readonly decoder: StringDecoder;
  readonly characters: string[];
}

export const openRoom: LineOpener<'room'> = (_, { events }) => {
  const drafts = new Map<string, Draft>();

  function finish(user: string, { characters }: Draft, lineEnd = '\n'): string {
    const text = printable(characters.splice(0).join(''));
    return text && `[${user}] ${text}${lineEnd}`;
  }

  function type(user: string, draft: Draft, character: string): string {
    if (character === '\n') return finish(user, draft);
    // A return comes from a raw terminal, which needs one back.
    if (character === '\r') return finish(user, draft, '\r\n');
    if (ERASE_KEYS.includes(character)) draft.characters.pop();
    else if (character === KILL_KEY) draft.characters.length = 0;
    else if (draft.characters.push(character) >= MAX_LINE_LENGTH) return finish(user, draft);
    return '';
  }

  function write(bytes: Buffer, user = 'server'): boolean {
    const draft = drafts.get(user) ?? { decoder: new StringDecoder(), characters: [] };
    drafts.delete(user);
    drafts.set(user, draft);
    let said = '';
    for (const character of draft.decoder.write(bytes)) said += type(user, draft, character);
    for (const [name, oldest] of drafts) {
      if (drafts.size <= MAX_DRAFTS) break;
      said += finish(name, oldest);
      drafts.delete(name);
    }
    if (said) events.data(Buffer.from(said));
    return true;
  }

  const close = (): Promise<void> => Promise.resolve();
  return Promise.resolve({ details: {}, write, pause() {}, resume() {}, close });
};
