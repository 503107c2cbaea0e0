// Searches and single checks over HTTP, beside a bare server, and beside an earlier build if BENCH_EARLIER names its folder.

import { Draw, SeededNames, spell } from '#dchkd/loadgen/names.js';
import { EARLIER_CLI, LIMITER_ON, startDchkd } from './dchkd.js';
import { LOOPBACK, stop, writeScratch } from './lab.js';
import { startBare } from './peers.js';
import { MANUAL, publish, table } from './publish.js';
import { SIGNED_ZONES, writeSignedZones } from './signed.js';
import { pairedRatio, spread, times } from './statistics.js';
import { interleave, ROUNDS } from './subject.js';
import { wrk, wrkScript } from './wrk.js';
import { namesOf, VARIED, writeZone } from './zone.js';

/** No label comes twice in a run. */
const TEXTS = 60_000;

interface Case {
  label: string;
  path: string;
  texts: string[];
  /** Whether the bare server sends the same reply, and not an empty object. */
  sendsReply: boolean;
}

async function measure(source: string, cases: Case[]): Promise<string[][]> {
  const options = { files: [source], rateLimit: LIMITER_ON };
  const servers = [await startDchkd(options)];
  if (EARLIER_CLI) servers.push(await startDchkd(options, undefined, EARLIER_CLI));
  const rows: string[][] = [];
  for (const { label, path, texts, sendsReply } of cases) {
    const reply = await (await fetch(`http://${LOOPBACK}:${servers[0].ports.http}${path}${texts[0]}`)).text();
    const bare = await startBare('http', ...(sendsReply ? [await writeScratch('reply.json', [reply])] : []));
    const script = await wrkScript('get.lua', texts, `"GET", "${path}" .. text`);
    const [theirs, ours, ...earlier] = [bare.port, ...servers.map(({ ports }) => ports.http)].map((port) =>
      wrk(port, script),
    );
    await interleave([theirs, ours, ...earlier], Math.min(ROUNDS, 9));
    await stop(bare.child);
    const ratios = [theirs, ...earlier].map(({ rates }) => times(pairedRatio(ours.rates, rates)));
    rows.push([label, spread(ours.rates), ...ratios]);
  }
  await stop(...servers.map(({ child }) => child));
  return rows;
}

export async function http(): Promise<void> {
  const pool = namesOf(1e6, VARIED);
  const draw = new Draw(pool.count, { hitRatio: 0.5, distribution: 'uniform', seed: 1 });
  const names = Array.from({ length: TEXTS }, () => spell(pool, draw.next()));
  const fresh = new SeededNames(TEXTS, 2, 'test', VARIED);
  const labels = Array.from({ length: TEXTS }, (_, number) => spell(fresh, number).split('.')[0]);
  const search = (label: string, limit: number): Case => ({
    label,
    path: `/v1/search?limit=${limit}&q=`,
    texts: labels,
    sendsReply: true,
  });
  await publish(
    'http',
    [
      table(
        [
          'Requests a second',
          'dchkd',
          'Against a bare `node:http`',
          ...(EARLIER_CLI ? ['Against the last release'] : []),
        ],
        ...(await measure(await writeZone(pool), [
          { label: '`GET /v1/check`, one name', path: '/v1/check?name=', texts: names, sendsReply: false },
        ])),
        ...(await measure(await writeSignedZones(), [
          search(`\`/v1/search\`, a new label in ${SIGNED_ZONES} zones`, SIGNED_ZONES),
          search('The same with `limit=20`', 20),
        ])),
      ),
    ],
    MANUAL,
  );
}
