// Processes and scratch files for a benchmark. Servers run on one core and the load on another, all on loopback.

import {
  execFileSync,
  spawn,
  type ChildProcess,
  type SpawnOptions,
  type StdioOptions,
} from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

export const LOOPBACK = '127.0.0.1';
const SERVER_CORE = '0';
export const LOAD_CORE = '1';
export const ALL_CORES = `0-${cpus().length - 1}`;

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');

const directory = mkdtempSync(join(tmpdir(), 'dchkd-bench-'));
const children = new Set<ChildProcess>();

process.on('exit', () => {
  for (const child of children) child.kill();
  rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

export function pinLoad(): void {
  execFileSync('taskset', ['-acp', LOAD_CORE, String(process.pid)]);
}

export function scratch(name: string): string {
  return join(directory, name);
}

export async function writeScratch(name: string, chunks: Iterable<string>): Promise<string> {
  await pipeline(chunks, createWriteStream(scratch(name)));
  return scratch(name);
}

export function launch(
  command: string[],
  {
    stdio = ['ignore', 'ignore', 'inherit'],
    core = SERVER_CORE,
    variables,
    user,
  }: {
    stdio?: StdioOptions;
    core?: string;
    variables?: object;
    user?: Pick<SpawnOptions, 'uid' | 'gid' | 'cwd'>;
  } = {},
): ChildProcess {
  const env = { ...process.env, ...variables, PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('taskset', ['-c', core, ...command], { stdio, env, ...user });
  children.add(child);
  return child.on('exit', () => children.delete(child));
}

export async function stop(...processes: ChildProcess[]): Promise<void> {
  await Promise.all(
    processes.filter((child) => children.has(child) && child.kill()).map((child) => once(child, 'exit')),
  );
}

/** The URL in a variable, which has to be that of a database on loopback. */
export function databaseIn(variable: string): string {
  const url = process.env[variable];
  if (url && URL.parse(url)?.hostname === LOOPBACK) return url;
  throw new Error(`set ${variable} to the URL of an empty database on ${LOOPBACK}`);
}

export async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, LOOPBACK), 'listening');
  const { port } = server.address() as AddressInfo;
  server.close();
  return port;
}

/** Resident memory now, or at its peak. */
export function megabytes(child: ChildProcess, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const kibibytes = new RegExp(`${field}:\\s*(\\d+)`).exec(
    readFileSync(`/proc/${child.pid}/status`, 'latin1'),
  )?.[1];
  return (Number(kibibytes) * 1024) / 1e6;
}

/** The processor time that a process and its children have used. */
export function cpuSeconds(pid: number | undefined): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ').slice(11, 13);
  const offspring = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').split(' ').filter(Boolean);
  return (
    (Number(user) + Number(system)) / 100 +
    offspring.reduce((sum, child) => sum + cpuSeconds(Number(child)), 0)
  );
}

export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}
