// When an alert fires again, and what is kept of its line.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { recentAlerts } from '../../src/records/alerts/fired';
import { ConsoleAlerts } from '../../src/records/alerts/watches';
import { oneConsole } from '../mux/rig';
import { assert, defer, test, until } from '../support/harness';

/** Each of `runs` is a command that goes on until its `end`. */
async function watching(condition) {
  const { console, line } = await oneConsole();
  const runs = [];
  const run = (_console, _alert, text) => new Promise((end) => runs.push({ text, end }));
  const alerts = new ConsoleAlerts(console, run);
  alerts.update([{ text: 'panic', condition, command: 'page', intervalSeconds: 0 }]);
  defer(() => alerts.close());
  return { console, line, runs };
}

test("an alert's command is not started again while it still runs", async () => {
  const { line, runs } = await watching(undefined);
  line.say('panic 1\n');
  line.say('panic 2\n');
  runs[0].end();
  await nextTurn();
  line.say('panic 3\n');
  assert.equal(
    runs.map(({ text }) => text),
    ['panic 1', 'panic 3'],
  );
});

for (const [kind, condition] of [['text'], ['pattern', { kind: 'regex' }]])
  test(`a ${kind} alerts while logging is off, but its line is not kept`, async () => {
    const { console, line, runs } = await watching(condition);
    for (const [at, text] of ['secret panic', 'public panic'].entries()) {
      console.stream.setRecording(at > 0, 'by a');
      line.say(`${text}\n`);
      (await until(() => runs[at])).end();
      await nextTurn();
    }
    assert.equal(
      recentAlerts(console).map((fired) => fired.line),
      ['public panic', ''],
    );
  });
