// `npm run bench -- [--rounds N] [WORK...]`: us and our peers, in alternating rounds.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { cleanUp, which } from '../test/support/harness';
import { gettys } from './getty';
import { fullHistory, WITH_HISTORY } from './history';
import { busyConsoles, idleConsoles, largestSite, socketConsoles } from './many-consoles';
import { echo, flood, OURS_RAW, rawTcp, SER2NET } from './one-console';
import { pauses } from './pauses';
import { SERVER_CORE } from './processes';
import { reexecPause, WITH_AND_WITHOUT_HISTORY } from './reexec';
import { Report } from './report';
import { OURS, STOCK_BEST, STOCK_DEFAULT } from './servers';

const WORKS = {
  many: {
    needs: 'conserver',
    run: busyConsoles,
    contenders: [OURS, WITH_HISTORY, STOCK_BEST],
  },
  // conserver's default of 16 consoles a process takes most of a minute to start a thousand.
  untuned: {
    needs: 'conserver',
    run: busyConsoles,
    contenders: [OURS, STOCK_DEFAULT],
    mostRounds: 2,
  },
  idle: {
    needs: 'conserver',
    run: idleConsoles,
    contenders: [OURS, WITH_HISTORY, STOCK_BEST],
    mostRounds: 2,
  },
  fanout: { needs: 'conserver', run: flood(16), contenders: [OURS, STOCK_BEST] },
  flood: { needs: 'conserver', run: flood(1), contenders: [OURS, STOCK_BEST] },
  echo: { needs: 'conserver', run: echo, contenders: [OURS, STOCK_BEST] },
  scale: { run: socketConsoles, contenders: [largestSite(), 1000] },
  pause: { run: pauses, contenders: [largestSite()], mostRounds: 5 },
  history: { run: fullHistory, contenders: [OURS], mostRounds: 5 },
  reexec: { run: reexecPause, contenders: WITH_AND_WITHOUT_HISTORY, mostRounds: 5 },
  tcp: { needs: 'ser2net', run: rawTcp, contenders: [OURS_RAW, SER2NET] },
  getty: { needs: 'agetty', asRoot: true, run: gettys, contenders: [OURS] },
};

async function main() {
  const { values, positionals } = parseArgs({
    options: { rounds: { type: 'string', default: '9' } },
    allowPositionals: true,
  });
  const unknown = positionals.find((name) => !(name in WORKS));
  if (unknown)
    throw new Error(`there is no work "${unknown}": choose from ${Object.keys(WORKS).join(', ')}`);
  const driverCore = process.env.BENCH_DRIVER_CORE ?? String(cpus().length - 1);
  execFileSync('taskset', ['-apc', driverCore, String(process.pid)]);
  console.log(
    `Node ${process.version} on ${cpus()[0].model}; server on core ${SERVER_CORE}, client and devices on core ${driverCore}`,
  );
  if (largestSite() < 10_000)
    console.log(`The open-file limit leaves room for only ${largestSite()} uds consoles.`);

  const report = new Report();
  for (const name of positionals.length > 0 ? positionals : Object.keys(WORKS)) {
    const { needs, asRoot, run, contenders, mostRounds = Infinity } = WORKS[name];
    if ((needs && !which(needs)) || (asRoot && process.getuid() !== 0)) {
      console.log(`skipped: ${name} (needs ${needs}${asRoot ? ' and root' : ''})`);
      continue;
    }
    for (let round = 0; round < Math.min(Number(values.rounds), mostRounds); round++) {
      console.error(`${name}, round ${round + 1}`);
      for (const contender of round % 2 ? contenders.toReversed() : contenders) {
        await run(contender, report).finally(cleanUp);
      }
    }
  }
  report.print();
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
