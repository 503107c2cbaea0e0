import { Client } from '#dchkd/index.js';
import { Draw, spell } from '#dchkd/loadgen/names.js';
import { LIMITER_ON, startDchkd } from './dchkd.js';
import { LOOPBACK, stop } from './lab.js';
import { startKnot } from './peers.js';
import { publish, table } from './publish.js';
import { pairedRatio, spread, times } from './statistics.js';
import { interleave, Subject, Timed } from './subject.js';
import { dns } from './workloads.js';
import { wrk, wrkScript } from './wrk.js';
import { namesOf, VARIED, writeZone } from './zone.js';

const NAMES_PER_CALL = 1024;
const NAMES_PER_POST = 100;

export async function storefront(): Promise<void> {
  const pool = namesOf(1e6, VARIED);
  const zoneFile = await writeZone(pool);
  const server = await startDchkd({ files: [zoneFile], rateLimit: LIMITER_ON });
  const peer = await startKnot(zoneFile);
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
  const single = checking(1);
  const several = checking(8);
  const knot = await Subject.open(peer.name, peer, dns(pool));
  const names = (length: number): string[] => Array.from({ length }, () => spell(pool, draw.next()));
  const bodies = Array.from({ length: 5000 }, () => JSON.stringify({ names: names(NAMES_PER_POST) }));
  const posts = await wrkScript('post.lua', bodies, '"POST", "/v1/check", nil, text');
  const posting = wrk(server.ports.http, posts, NAMES_PER_POST);
  await interleave([single, several, knot, posting], 15);
  await stop(server.child, peer.child);

  const row = (label: string, { rates }: Timed, peer: number[]): string[] => [
    label,
    spread(rates),
    spread(peer),
    times(pairedRatio(rates, peer)),
  ];
  await publish('storefront', [
    table(
      ['A second', 'dchkd', 'Peer', 'Ratio'],
      row('Names through `client.check`; the peer is Knot DNS', single, knot.rates),
      row('The same with `concurrency: 8`', several, knot.rates),
      row(
        `Names through \`POST /v1/check\`, ${NAMES_PER_POST} in each; the peer is Knot DNS`,
        posting,
        knot.rates,
      ),
    ),
  ]);
}
