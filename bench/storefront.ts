import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Client } from '#dchkd/index.js';
import { Draw, listNames, spell } from '#dchkd/loadgen/names.js';
import { LIMITER_ON, startDchkd, udpOf } from './dchkd.js';
import { LOOPBACK, stop, writeScratch } from './lab.js';
import { startBare } from './peers.js';
import { publish, table } from './publish.js';
import { spread, times } from './statistics.js';
import { interleave, pairedRatio, Subject, Timed } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf } from './zone.js';

const NAMES_PER_CALL = 1024;

/** Has wrk ask for these names in turn. */
function wrkScript(names: string[]): string {
  return `local names = {"${names.join('","')}"}
local requests, at = {}, 0
function init() for n, name in ipairs(names) do requests[n] = wrk.format("GET", "/v1/check?name=" .. name) end end
function request() at = at % #requests + 1 return requests[at] end`;
}

function wrk(port: number, script: string): Timed {
  return new Timed(async () => {
    const { stdout } = await promisify(execFile)('wrk', [
      '-t1',
      '-c64',
      '-d1s',
      '-s',
      script,
      `http://${LOOPBACK}:${port}`,
    ]);
    if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(stdout);
    return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
  });
}

export async function storefront(): Promise<void> {
  const pool = namesOf(1e6);
  const server = await startDchkd({
    files: [await writeScratch('storefront.txt', listNames(pool))],
    rateLimit: LIMITER_ON,
  });
  const bare = await startBare('http');
  const draw = new Draw(pool.count, { hitRatio: 0.5, distribution: 'uniform', seed: 1 });

  const checking = (concurrency: number): Timed => {
    const client = new Client({ server: `${LOOPBACK}:${server.ports.lwz}`, concurrency });
    return Timed.parallel(1, async () => {
      const numbers = Array.from({ length: NAMES_PER_CALL }, () => draw.next());
      const results = await client.check(numbers.map((number) => spell(pool, number)));
      const right = results.every(
        ({ availability }, position) => availability === (numbers[position] < 0 ? 'available' : 'registered'),
      );
      if (!right) throw new Error('a wrong answer');
      return results.length;
    });
  };
  const [single, several] = [checking(1), checking(8)];
  const generator = await Subject.open('dchkd bench', udpOf(server), lwz(pool, { namesPerPacket: 32 }));
  const script = await writeScratch('wrk.lua', [
    wrkScript(Array.from({ length: 20_000 }, () => spell(pool, draw.next()))),
  ]);
  const [http, bareHttp] = [wrk(server.ports.http, script), wrk(bare.port, script)];
  await interleave([single, several, generator, http, bareHttp], 15);
  await stop(server.child, bare.child);

  const row = (label: string, { rates }: Timed, peer: number[]): string[] => [
    label,
    spread(rates),
    spread(peer),
    times(pairedRatio(rates, peer)),
  ];
  await publish('storefront', [
    table(
      ['A second', 'dchkd', 'Peer', 'Ratio'],
      row('Names through `client.check`; the peer is `dchkd bench`', single, generator.rates),
      row('The same with `concurrency: 8`', several, generator.rates),
      row('Requests to `/v1/check`; the peer is a bare `node:http`', http, bareHttp.rates),
    ),
  ]);
}
