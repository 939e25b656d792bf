// pyte, a terminal that shares no code with ours, as the judge of what a screen shows.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testWith } from '../support/harness';

export const testWithPyte = testWith('/usr/lib/python3/dist-packages/pyte');

const PROGRAM = `
import json, re, sys, pyte

def decode(run):
    data = run[0].encode('latin1')
    try:
        return data.decode()
    except UnicodeError:
        return data.decode('cp437')

screens = []
for output in json.load(sys.stdin):
    screen = pyte.Screen(80, 25)
    pyte.Stream(screen).feed(re.sub('[\\x80-\\xff]+', decode, output))
    cells = [[screen.buffer[row][column] for column in range(80)] for row in range(25)]
    screens.append({
        'lines': [line.rstrip() for line in screen.display],
        'cursor': {'row': screen.cursor.y + 1, 'column': min(80, screen.cursor.x + 1)},
        'hidden': screen.cursor.hidden,
        'colours': [' '.join(f'{c.fg}/{c.bg}/{c.bold:d}{c.reverse:d}' for c in row if c.data != ' ') for row in cells],
    })
json.dump(screens, sys.stdout)
`;

/** What each output leaves on a screen of 80 by 25. */
export function pyte(...outputs) {
  const input = JSON.stringify(outputs.map((output) => output.toString('latin1')));
  return JSON.parse(execFileSync('/usr/bin/python3', ['-c', PROGRAM], { input, encoding: 'utf8' }));
}

/** See firmware/capture.ts. */
export const firmware = (name) => readFileSync(join(__dirname, 'firmware', `${name}.raw`));

/** A clock that is redrawn, by default at the top right, until it has sent so many bytes. */
export function clockUpdates(bytes, draw = (time) => `\x1b7\x1b[1;70H${time}\x1b8`) {
  let text = '';
  for (let tick = 0; text.length < bytes; tick++)
    text += draw(new Date(tick * 1000).toISOString().slice(11, 19));
  return Buffer.from(text);
}
