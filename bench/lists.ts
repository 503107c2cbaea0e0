import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDchkd } from './dchkd.js';
import { scratch, stop } from './lab.js';
import { publish, table } from './publish.js';
import { figure, times } from './statistics.js';

const FEW = 300;
const MANY = 1200;
const ENTRIES = Array.from({ length: 20 }, (_, position) => position);

/** A folder with a file for each zone, all of which have been quiet for a minute. */
function writeFolder(name: string, zones: readonly string[], linesOf: (zone: string) => string[]): string {
  const folder = scratch(name);
  const time = new Date(Date.now() - 60_000);
  mkdirSync(folder);
  for (const zone of zones) {
    const path = join(folder, `of ${zone}.txt`);
    writeFileSync(path, `${linesOf(zone).join('\n')}\n`);
    utimesSync(path, time, time);
  }
  return folder;
}

async function secondsToStart(count: number, isBare: boolean): Promise<number> {
  const zones = Array.from({ length: count }, (_, position) => `zone${position}`);
  const entriesOf = (word: string, zone: string): string[] =>
    ENTRIES.map((position) => (isBare ? `${word}${position}-${zone}` : `${word}${position}.${zone}`));
  const home = `lists-${count}-${isBare}`;
  const server = await startDchkd({
    files: writeFolder(`${home}-zones`, zones, (zone) => [
      `${zone}. 60 SOA a. b. 1 2 3 4 5`,
      ...ENTRIES.map((position) => `name${position}.${zone}. NS ns.example.`),
    ]),
    reserved: writeFolder(`${home}-reserved`, zones, (zone) => entriesOf('held', zone)),
    premium: writeFolder(`${home}-premium`, zones, (zone) =>
      entriesOf('gold', zone).map((entry) => `${entry},USD 100`),
    ),
  });
  await stop(server.child);
  return server.readySeconds;
}

export async function lists(): Promise<void> {
  const rows = [];
  for (const isBare of [false, true]) {
    const few = await secondsToStart(FEW, isBare);
    const many = await secondsToStart(MANY, isBare);
    rows.push([isBare ? 'Bare labels' : 'Whole names', figure(few), figure(many), times(many / few)]);
  }
  const head = ['The lists have', `${FEW} zones, s`, `${figure(MANY)} zones, s`, 'For four times the zones'];
  await publish('lists', [table(head, ...rows)]);
}
