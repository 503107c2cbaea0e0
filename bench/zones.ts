import { appendFileSync, mkdirSync, readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { toAscii } from '#dchkd/core/names/name.js';
import type { ServerOptions } from '#dchkd/index.js';
import { startDchkd, type Dchkd } from './dchkd.js';
import { cpuSeconds, megabytes, note, scratch, stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure, median, spread } from './statistics.js';

const ZONES = 1200;
const NAMES = 4_000_000;
const WITH_RULES = 60;
const ROUNDS = 5;

/** As old as a download that has ended, so that the server need not wait for it to be quiet. */
function settled(path: string): string {
  const time = new Date(Date.now() - 1000);
  utimesSync(path, time, time);
  return path;
}

function delegations(zone: string, count: number, prefix = 'name'): string {
  return Array.from(
    { length: count },
    (_, n) => `${prefix}${(n * 7919).toString(36)}.${zone}. NS ns.example.\n`,
  ).join('');
}

/** Sizes fall as one over the rank, as those of real zones roughly do. The last zone has 100 names. */
function writeZones(folder: string): string[] {
  const weights = Array.from({ length: ZONES }, (_, rank) => 1 / (rank + 1));
  const total = weights.reduce((sum, weight) => sum + weight);
  mkdirSync(folder);
  return [...weights.map((weight) => Math.round((NAMES * weight) / total)), 100].map((count, rank) => {
    const zone = `zone${rank}`;
    const path = join(folder, `zone${rank}.zone`);
    writeFileSync(path, `${zone}. 60 SOA a.example. b.example. 1 2 3 4 5\n${delegations(zone, count)}`);
    return settled(path);
  });
}

async function writeRules(): Promise<ServerOptions & { reserved: string[]; premium: string[] }> {
  if (!process.env.DCHKD_REFERENCE) throw new Error('set DCHKD_REFERENCE to a folder with idn/lgr-*.xml');

  const idnTables = [resolve(process.env.DCHKD_REFERENCE, 'idn/lgr-chinese-language.xml')];
  const policy = { idnTables, blockVariants: true, reservedPatterns: ['^[0-9]+$', '^test-', 'casino|poker'] };
  const labels = Array.from(
    { length: 2000 },
    (_, n) => `${toAscii(String.fromCodePoint(0x4e00 + n, 0x570b))}\n`,
  );
  const prices = Array.from({ length: 100_000 }, (_, n) => `gold${n},USD ${100 + (n % 900)}\n`);
  return {
    reserved: [settled(await writeScratch('zones-reserved.txt', labels))],
    premium: [settled(await writeScratch('zones-premium.csv', prices))],
    policies: Object.fromEntries(
      Array.from({ length: WITH_RULES }, (_, rank) => [`zone${rank + 100}`, policy]),
    ),
  };
}

export async function zones(): Promise<void> {
  note(`writing ${figure(ZONES + 1)} zones`);
  const files = writeZones(scratch('zones'));
  const rules = await writeRules();
  const state = scratch('zones-state');
  const options = { files, state, ...rules };
  const saved = (): string[] =>
    readdirSync(state).map((name) => `${name} ${statSync(join(state, name)).mtimeMs}`);
  const server = await startDchkd(options);
  const startCpu = cpuSeconds(server.child.pid);
  const memory = megabytes(server.child);
  const share = (seconds: number): string => `${((100 * seconds) / server.readySeconds).toFixed(1)}%`;
  let sales = 0;
  const sell = (rank: number): void => {
    appendFileSync(files[rank], delegations(`zone${rank}`, 1, `sold${sales++}-`));
    settled(files[rank]);
  };
  const extend = (path: string, line: string): void => {
    appendFileSync(path, line);
    settled(path);
  };

  async function reloadRow(label: string, change: () => void, rounds = ROUNDS): Promise<string[]> {
    note(label);
    const [seconds, cpu, holds, written] = [[], [], [], []] as number[][];
    for (let round = 0; round < rounds; round++) {
      const before = new Set(saved());
      change();
      await server.probe('hold');
      const began = performance.now();
      const used = cpuSeconds(server.child.pid);
      await server.reload();
      seconds.push((performance.now() - began) / 1000);
      cpu.push(cpuSeconds(server.child.pid) - used);
      holds.push((await server.probe('hold')).holdMs);
      written.push(saved().filter((entry) => !before.has(entry)).length);
    }
    return [
      label,
      spread(seconds),
      share(median(seconds)),
      figure(median(cpu)),
      figure(Math.max(...holds)),
      figure(Math.max(...written)),
    ];
  }
  const rows = [
    ['The first start', figure(server.readySeconds), '100%', figure(startCpu), '', figure(saved().length)],
    await reloadRow('A reload with no change', () => undefined),
    await reloadRow('One more name in the smallest zone', () => sell(ZONES)),
    await reloadRow('One more name in the largest zone', () => sell(0)),
    await reloadRow('One more reserved label', () => extend(rules.reserved[0], `held${sales++}\n`)),
    await reloadRow('One more price', () => extend(rules.premium[0], `silver${sales++},USD 1\n`)),
    await reloadRow('One more name in every zone', () => files.forEach((_, rank) => sell(rank)), 2),
  ];
  await stop(server.child);
  const before = saved();
  const restarted: Dchkd = await startDchkd(options);
  const rewritten = saved().filter((entry) => !before.includes(entry)).length;
  rows.push([
    'A restart with no change',
    figure(restarted.readySeconds),
    share(restarted.readySeconds),
    figure(cpuSeconds(restarted.child.pid)),
    '',
    figure(rewritten),
  ]);
  await stop(restarted.child);
  await publish('zones', [
    table(
      ['Load', 'Seconds', 'Against the start', 'CPU, s', 'Longest hold, ms', 'State files written'],
      ...rows,
    ),
    `After the first start the process has ${figure(memory)} MB.`,
  ]);
}
