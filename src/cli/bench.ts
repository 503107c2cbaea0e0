import { lookup } from 'node:dns/promises';
import { writeFile } from 'node:fs/promises';
import { wholeNumber } from '../client/options.js';
import { ConfigError, ConnectionError, messageOf } from '../core/errors.js';
import { LIMITS } from '../core/limits.js';
import { parseRemote } from '../core/net/host-port.js';
import { quote } from '../core/text.js';
import { readPem } from '../listeners/certificates.js';
import type { ASKERS } from '../loadgen/askers.js';
import { LwzWorkload } from '../loadgen/lwz-workload.js';
import { listNames, type Mix, type NamePool } from '../loadgen/names.js';
import { openPort } from '../loadgen/open-port.js';
import { writePage } from '../loadgen/page.js';
import type { Clients, Wire } from '../loadgen/port.js';
import { findTopRate, type Step } from '../loadgen/ramp.js';
import { runLoad, type Pace, type Report, type Second } from '../loadgen/run.js';
import type { Workload } from '../loadgen/workload.js';
import { LWZ_PORT, type Dialect } from '../protocol/lwz/wire.js';
import { poolOf, type NameFlags } from './bench-names.js';
import { describeSecond, failuresOf, summaryOf, tableOf, warningsOf } from './bench-report.js';
import { durationFlag, timeoutFlag } from './client-flags.js';
import { print, showStatus, tabulate, toJson, warn } from './terminal.js';

export interface BenchFlags extends Mix, NameFlags {
  server?: string;
  protocol: 'lwz' | keyof typeof ASKERS;
  clients: Clients;
  printNames?: boolean;
  namesPerPacket: number;
  confirm?: boolean;
  deflate?: boolean;
  dialect?: Dialect;
  duration: string;
  timeout: string;
  outstanding?: number;
  connections: number;
  user?: string;
  ca?: string;
  cert?: string;
  key?: string;
  rate?: number;
  ramp?: boolean;
  minRate?: number;
  maxP99?: string;
  report?: string;
  json?: boolean;
}

interface Load {
  server: string;
  wire: Wire & { problem?: string };
  workload: Workload;
  close(): unknown;
}

async function openLoad(flags: BenchFlags, pool: NamePool, timeoutMs: number): Promise<Load> {
  const {
    protocol,
    clients,
    confirm = false,
    deflate = false,
    dialect,
    user = '',
    ca,
    cert,
    key = cert,
  } = flags;
  const asker = protocol === 'lwz' ? undefined : (await import('../loadgen/askers.js')).ASKERS[protocol];
  const { server = `127.0.0.1:${asker?.port ?? 7150}` } = flags;
  const remote = parseRemote(server);
  if (!remote) throw new ConfigError(`--server: ${quote(server)} is not HOST:PORT`);
  const namesPerPacket = wholeNumber(
    '--names-per-packet',
    flags.namesPerPacket,
    1,
    protocol === 'whois' ? 1 : LIMITS.searchSets,
  );
  if (asker && (deflate || dialect || clients !== 'one'))
    throw new ConfigError('--deflate, --dialect and --clients are for --protocol lwz');
  const password = process.env.DCHKD_EPP_PASSWORD ?? '';
  if (protocol === 'epp' && !(user && password))
    throw new ConfigError('EPP needs --user, and the password in DCHKD_EPP_PASSWORD');
  if (asker && !asker.canEstimate && !confirm)
    throw new ConfigError(
      `${protocol.toUpperCase()} cannot ask for an estimate, so each free name would spend the quota of the server's upstreams, if it has any: give --confirm to allow that`,
    );
  const { address } = await lookup(remote.host).catch(() =>
    Promise.reject(new ConnectionError(`${remote.host}: no such host`)),
  );
  if (!asker) {
    const wire = await openPort(address, remote.port ?? LWZ_PORT, undefined, clients);
    const workload = new LwzWorkload(wire, pool, {
      ...flags,
      namesPerPacket,
      deflate,
      dialect: dialect ?? 'rfc4993',
      isEstimate: !confirm,
    });
    return { server, wire, workload, close: () => wire.close() };
  }
  const read = (path: string | undefined): Buffer | undefined => (path ? readPem(path) : undefined);
  const opened = await asker.open({
    // A certificate is for the name.
    host: protocol === 'epp' ? remote.host : address,
    port: remote.port ?? asker.port,
    timeoutMs,
    connections: wholeNumber('--connections', flags.connections, 1, 1024),
    confirm,
    user,
    password,
    tls: { ca: read(ca), cert: read(cert), key: read(key) },
  });
  const load = new (await import('../loadgen/asked-load.js')).AskedLoad(opened, pool, flags, namesPerPacket);
  return { server, wire: load, workload: load, close: () => opened.close() };
}

function microsIn(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?) ?(us|µs|ms|s)$/.exec(text) ?? [];
  if (!count) throw new ConfigError('--max-p99 takes a time such as 500us, 2.5ms or 1s');
  return Number(count) * (unit === 's' ? 1e6 : unit === 'ms' ? 1000 : 1);
}

async function save(path: string, page: string): Promise<void> {
  await writeFile(path, page).catch((error) =>
    Promise.reject(new ConfigError(`--report: ${messageOf(error)}`)),
  );
}

export async function bench(flags: BenchFlags): Promise<void> {
  const pool = await poolOf(flags);
  showStatus('');
  if (flags.printNames) {
    for (const chunk of listNames(pool)) await print(chunk);
    return;
  }
  if (flags.hitRatio > 1) throw new ConfigError('--hit-ratio is from 0 to 1');
  const stop = new AbortController();
  const limits = {
    durationMs: durationFlag('duration', flags.duration),
    timeoutMs: timeoutFlag(flags.timeout),
    signal: stop.signal,
  };
  const queues = {
    minRate: flags.minRate,
    maxP99Micros: flags.maxP99 === undefined ? undefined : microsIn(flags.maxP99),
  };
  const outstanding = wholeNumber(
    '--outstanding',
    flags.outstanding ?? (flags.protocol === 'lwz' ? 128 : flags.connections),
    1,
    32_768,
  );
  const pace =
    flags.rate === undefined
      ? { ...limits, outstanding }
      : { ...limits, rate: wholeNumber('--rate', flags.rate, 1) };
  const load = await openLoad(flags, pool, limits.timeoutMs);
  const series: Second[] = [];
  const steps: Step[] = [];
  const onSecond = (own: Second): void => {
    series.push({ ...own, second: series.length + 1 });
    process.stderr.write(`${describeSecond(series[series.length - 1])}\n`);
  };
  const run = (chosen: Pace): Promise<Report> => runLoad(load.wire, load.workload, chosen, onSecond);
  // Once: a second signal ends the process with no report.
  process.once('SIGINT', () => stop.abort());
  let first: Report, top: Awaited<ReturnType<typeof findTopRate>>;
  try {
    first = await run(pace);
    if (first.received === 0)
      throw new ConnectionError(
        `${load.server} did not answer within ${flags.timeout} (--timeout)${load.wire.problem ? `: ${load.wire.problem}` : ''}`,
      );
    if (flags.ramp)
      top = await findTopRate(first.packetsPerSecond, (rate) => run({ ...limits, rate }), steps);
  } finally {
    await load.close();
  }

  const report = { ...(top ?? first), interrupted: stop.signal.aborted };
  const failures = failuresOf(report, [first, ...steps], queues);
  if (!top && steps.length > 0)
    failures.push(
      steps.at(-1)?.outcome === 'generator'
        ? 'the generator could not keep up any rate that was tried'
        : 'the server kept up no rate that was tried',
    );
  const tables = [...(steps.length > 0 ? [tableOf(steps)] : []), summaryOf(report)];
  const notes = [...warningsOf(report), ...failures];
  const json = { ...report, series, ...(flags.ramp && { steps }), passed: failures.length === 0, failures };
  await print(flags.json ? toJson(json) : tables.map((rows) => `${tabulate(rows).join('\n')}\n`).join('\n'));
  notes.forEach(warn);
  if (flags.report)
    await save(flags.report, writePage(`${flags.protocol} load on ${load.server}`, tables, notes, series));
  if (failures.length > 0) process.exitCode = 1;
}
