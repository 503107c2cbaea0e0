// One label in a registrar's whole catalogue: estimated from the DNS, and confirmed through a reseller's module.

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isPublicSuffix } from '#dchkd/core/names/suffix.js';
import type { CheckResult } from '#dchkd/index.js';
import { LIMITER_ON, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { LOOPBACK, scratch, stop, writeScratch } from './lab.js';
import { startKnot } from './peers.js';
import { publish, table } from './publish.js';
import { figure, percent, spread } from './statistics.js';
import { interleave, ROUNDS, Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED, writeZone } from './zone.js';

const ZONES = 400;
const WARMING = 10;
/** Enough that no search meets a label again. */
const LABELS = 3 * (ROUNDS + WARMING);
const MODULE = `export default () => ({
  async check(names) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    return names.map((name) => ({ name, availability: 'available', standard: { currency: 'USD', price: '10' } }));
  },
});`;

const isTaken = (label: number, zone: number): boolean => (label + zone) % 10 === 0;

function listSuffixes(): string[] {
  const letters = [...'abcdefghijklmnopqrstuvwxyz'];
  const codes = letters.flatMap((first) => letters.map((second) => first + second));
  const candidates = ['', 'com.', 'org.'].flatMap((level) => codes.map((code) => level + code));
  return candidates.filter((zone) => isPublicSuffix(zone) && !isPublicSuffix(`idea.${zone}`)).slice(0, ZONES);
}

function writeZones(zones: string[]): string {
  const folder = scratch('catalogue');
  mkdirSync(folder);
  zones.forEach((zone, position) => {
    const labels = Array.from({ length: LABELS }, (_, label) => label).filter((label) =>
      isTaken(label, position),
    );
    const owners = ['@', ...labels.map((label) => `idea${label}`)];
    const records = owners.map((owner) => `${owner} 60 NS ns.invalid.\n`).join('');
    writeFileSync(
      join(folder, `${zone}.txt`),
      `@ 60 SOA ns.invalid. admin.invalid. 1 60 60 60 60\n${records}`,
    );
  });
  return folder;
}

let searches = 0;

/** The milliseconds for a new label in all zones. It throws if any answer is wrong. */
async function search({ ports }: Dchkd, zones: string[], confirm: boolean): Promise<number> {
  const label = searches++;
  const began = performance.now();
  const query = `q=idea${label}&limit=${ZONES}&confirm=${confirm}`;
  const response = await fetch(`http://${LOOPBACK}:${ports.http}/v1/search?${query}`);
  const { results } = (await response.json()) as { results: CheckResult[] };
  const elapsed = performance.now() - began;
  zones.forEach((zone, position) => {
    const result = results.find(({ name }) => name === `idea${label}.${zone}`);
    const isRight = isTaken(label, position)
      ? result?.availability === 'registered'
      : result?.availability === 'available' && result.definitive === confirm;
    if (!isRight) throw new Error(`the answer in ${zone} is ${JSON.stringify(result)}`);
  });
  return elapsed;
}

export async function catalogue(): Promise<void> {
  const zones = listSuffixes();
  const knot = await startKnot(writeZones(zones), { primary: true });
  const pool = namesOf(1e6, VARIED);
  const server = await startDchkd({
    files: [await writeZone(pool)],
    upstreams: [
      { dns: `${LOOPBACK}:${knot.port}`, zones },
      { module: await writeScratch('reseller.mjs', [MODULE]), zones: ['*'] },
    ],
    search: { zones },
    rateLimit: LIMITER_ON,
  });

  const rows: string[][] = [];
  for (const confirm of [false, true]) {
    const waits: number[] = [];
    while (waits.length < WARMING + ROUNDS) waits.push(await search(server, zones, confirm));
    const label = confirm ? 'Confirmed by the module' : 'Estimated from the DNS';
    rows.push([label, spread(waits.slice(WARMING)), figure(waits[0])]);
  }

  const busy = await Subject.open('With a confirmed search in each run', udpOf(server), lwz(pool));
  const quiet = await Subject.open('With no search', udpOf(server), lwz(pool));
  const searching = {
    run: () => Promise.all([busy.run(), search(server, zones, true)]),
    measure: async () => {
      await Promise.all([busy.measure(), search(server, zones, true)]);
    },
  };
  await interleave([searching, quiet]);
  await stop(server.child, knot.child);

  await publish('catalogue', [
    table([`One label in ${zones.length} zones`, 'Milliseconds', 'The first search'], ...rows),
    table(
      ['Local answers over UDP', 'Share'],
      ...[busy, quiet].map((subject) => [subject.label, percent(subject.ratioTo(quiet))]),
    ),
  ]);
}
