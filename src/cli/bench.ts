import { lookup } from 'node:dns/promises';
import { wholeNumber } from '../client/options.js';
import { ConfigError, ConnectionError } from '../core/errors.js';
import { parseRemote } from '../protocol/iris/uri.js';
import { LIMITS } from '../core/limits.js';
import { LwzWorkload } from '../loadgen/lwz-workload.js';
import {
  ListedNames,
  listNames,
  MIN_LENGTH,
  SeededNames,
  type Lengths,
  type Mix,
  type NamePool,
} from '../loadgen/names.js';
import { openPort } from '../loadgen/open-port.js';
import type { Clients } from '../loadgen/port.js';
import { findTopRate, runLoad, type Pace, type Report } from '../loadgen/run.js';
import { LWZ_PORT, type Dialect } from '../protocol/lwz/wire.js';
import { MAX_LABEL } from '../core/names/key.js';
import { toAscii } from '../core/names/name.js';
import { formatCount, quote } from '../core/text.js';
import { durationFlag, timeoutFlag } from './client-flags.js';
import { print, showProgress, showStatus, toJson } from './terminal.js';

export interface BenchFlags extends Mix {
  server: string;
  names?: string;
  count: number;
  zone: string;
  lengths?: string;
  clients: Clients;
  printNames?: boolean;
  namesPerPacket: number;
  deflate?: boolean;
  dialect?: Dialect;
  duration: string;
  timeout: string;
  outstanding: number;
  rate?: number;
  ramp?: boolean;
  json?: boolean;
}

function lengthsOf(text: string | undefined): Lengths | undefined {
  if (text === undefined) return undefined;
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  const [least, most] = [Number(first), Number(last)];
  if (least >= MIN_LENGTH && least <= most && most <= MAX_LABEL) return [least, most];
  throw new ConfigError(
    `--lengths: ${quote(text)} is not a range within ${MIN_LENGTH}-${MAX_LABEL}, such as 5-18`,
  );
}

async function poolOf({ names: path, count, seed, zone, lengths }: BenchFlags): Promise<NamePool> {
  const ascii = toAscii(zone);
  if (!ascii) throw new ConfigError(`--zone: ${quote(zone)} is not a zone`);
  if (!path) return new SeededNames(wholeNumber('--count', count, 1), seed, ascii, lengthsOf(lengths));
  const { Sources } = await import('../data/files/sources.js');
  const options = {
    files: [path],
    reserved: [],
    zones: [],
    skipInvalid: false,
    namesOnly: true,
  };
  const sources = new Sources(options, { onWarning: () => undefined, onProgress: showProgress });
  const taken = new Set<string>();
  for await (const { records } of sources.read()) {
    for (const { type, name } of records)
      if (name && type !== 'address' && type !== 'reserved') taken.add(name);
  }
  if (taken.size === 0) throw new ConfigError(`${path} holds no registered name`);
  return new ListedNames(taken, seed, [...sources.rules.zones.keys()][0]);
}

function summarize({ seconds, packetsPerSecond, loss, results }: Report): string {
  return `${seconds.toFixed(1)} s: ${formatCount(packetsPerSecond)} packets/s, ${(100 * loss).toFixed(3)}% lost, ${results.wrong} wrong`;
}

function describe(report: Report & { rate?: number }): string {
  const { results, latencyMicros: latency } = report;
  const rows = [
    ...(report.rate ? [['Top rate', `${formatCount(report.rate)} packets a second`]] : []),
    [
      'Packets',
      `${formatCount(report.packetsPerSecond)} a second (${formatCount(report.received)} in ${report.seconds.toFixed(1)} s)`,
    ],
    ['Names', `${formatCount(report.namesPerSecond)} a second, rightly answered`],
    ['Lost', `${formatCount(report.lost)} (${(100 * report.loss).toFixed(3)}%)`],
    [
      'Results',
      Object.entries(results)
        .map(([kind, count]) => `${formatCount(count as number)} ${kind}`)
        .join(', '),
    ],
    [
      'Latency',
      `p50 ${latency.p50} µs, p99 ${latency.p99} µs, p99.9 ${latency.p999} µs, max ${latency.max} µs`,
    ],
  ];
  return rows.map(([label, text]) => `${label.padEnd(10)}${text}\n`).join('');
}

function warn(report: Report): void {
  const { wrong, error, registered, available } = report.results;
  const warnings = [
    report.generatorLimited &&
      'the generator was the limit, not the server: give it a core of its own, or run several',
    wrong > 0 && 'some answers were wrong: does the server hold the names of --names, or of --print-names?',
    error > 0 && 'some names got an error: an unserved zone, a rate limit, or more than fits 1500 octets',
  ];
  for (const warning of warnings) if (warning) process.stderr.write(`dchkd: ${warning}\n`);
  if (wrong > 0 || registered + available === 0) process.exitCode = 1;
}

export async function bench(flags: BenchFlags): Promise<void> {
  const pool = await poolOf(flags);
  if (flags.printNames) {
    for (const chunk of listNames(pool)) await print(chunk);
    return;
  }
  const server = parseRemote(flags.server);
  if (!server) throw new ConfigError(`--server: ${quote(flags.server)} is not HOST:PORT`);
  if (flags.hitRatio > 1) throw new ConfigError('--hit-ratio is from 0 to 1');
  const namesPerPacket = wholeNumber('--names-per-packet', flags.namesPerPacket, 1, LIMITS.searchSets);
  const limits = {
    durationMs: durationFlag('duration', flags.duration),
    timeoutMs: timeoutFlag(flags.timeout),
  };
  const closedLoop = { ...limits, outstanding: wholeNumber('--outstanding', flags.outstanding, 1, 32_768) };
  const pace =
    flags.rate === undefined ? closedLoop : { ...limits, rate: wholeNumber('--rate', flags.rate, 1) };

  const { address } = await lookup(server.host).catch(() =>
    Promise.reject(new ConnectionError(`${server.host}: no such host`)),
  );
  const port = await openPort(address, server.port ?? LWZ_PORT, undefined, flags.clients);
  try {
    const workload = new LwzWorkload(port, pool, {
      ...flags,
      namesPerPacket,
      deflate: !!flags.deflate,
      dialect: flags.dialect ?? 'rfc4993',
    });
    const run = (chosen: Pace): Promise<Report> =>
      runLoad(port, workload, chosen, (report) => showStatus(summarize(report)));
    const first = await run(pace);
    if (first.received === 0)
      throw new ConnectionError(`${flags.server} did not answer within ${flags.timeout} (--timeout)`);
    const report = flags.ramp
      ? await findTopRate(first.packetsPerSecond, (rate) => run({ ...limits, rate }))
      : first;
    if (!report) throw new ConnectionError('every rate that was tried lost 0.1% or more');
    showStatus('');
    await print(flags.json ? toJson(report) : describe(report));
    warn(report);
  } finally {
    showStatus('');
    port.close();
  }
}
