import type { ChildProcess } from 'node:child_process';
import { on, once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ServerOptions } from '#dchkd/index.js';
import { CLI, launch, LOOPBACK, megabytes, ROOT, scratch } from './lab.js';
import type { Command, Probed } from './probe.cjs';
import type { Target } from './subject.js';

type Listener = 'lwz' | 'beep' | 'http' | 'whois' | 'epp' | 'admin' | 'notify';

export interface Dchkd {
  child: ChildProcess;
  ports: Record<Listener, number>;
  readySeconds: number;
  /** Resolves with the UDP thread's answer; `crash` has none. */
  probe(command: Command): Promise<Probed>;
  /** Sends SIGHUP, and resolves once all is accepted. */
  reload(): Promise<void>;
  /** The sum of the samples that begin so. */
  metric(prefix: string): Promise<number>;
}

/** The rate limiter counts every packet, with a quota too high to refuse any. */
export const LIMITER_ON = { exempt: [], namesPerSecond: 100_000_000, bytesPerSecond: 1_000_000_000 };

export const udpOf = ({ child, ports }: Dchkd): Target => ({ child, port: ports.lwz });

let started = 0;

/** The command of the built checkout that BENCH_EARLIER names, which then takes turns with this one. */
export const EARLIER_CLI = process.env.BENCH_EARLIER && join(process.env.BENCH_EARLIER, 'dist/cli/main.js');

export async function startDchkd(options: ServerOptions, core?: string, cli = CLI): Promise<Dchkd> {
  const config = scratch(`dchkd-${started++}.json`);
  const any = `${LOOPBACK}:0`;
  // The last release would take `off` for a path, and keeps no state unless it is given one.
  const state = cli === CLI ? 'off' : undefined;
  writeFileSync(config, JSON.stringify({ lwz: any, beep: any, http: any, admin: any, state, ...options }));
  const began = performance.now();
  const variables = {
    NODE_OPTIONS: `--require "${join(ROOT, 'bench/build/probe.cjs')}" ${process.env.NODE_OPTIONS ?? ''}`,
  };
  const command = [process.execPath, cli, 'serve', '--config', config];
  const child = launch(command, { stdio: ['ignore', 'pipe', 'inherit', 'ipc'], core, variables });

  const lines = createInterface(child.stdout as Readable);
  const ready = await new Promise<Partial<Record<Listener, string>>>((resolve, reject) => {
    child.on('exit', () => reject(new Error('dchkd did not start')));
    lines.on('line', (line) => {
      const entry = JSON.parse(line) as Partial<Record<Listener | 'msg', string>>;
      if (entry.msg === 'ready') resolve(entry);
    });
  });
  const port = (listener: Listener): number => Number(ready[listener]?.split(':')[1]);
  return {
    child,
    ports: {
      lwz: port('lwz'),
      beep: port('beep'),
      http: port('http'),
      whois: port('whois'),
      epp: port('epp'),
      admin: port('admin'),
      notify: port('notify'),
    },
    readySeconds: (performance.now() - began) / 1000,
    async probe(probeCommand) {
      child.send(probeCommand);
      return ((await once(child, 'message')) as [Probed])[0];
    },
    async reload() {
      child.kill('SIGHUP');
      for await (const [line] of on(lines, 'line') as AsyncIterable<[string]>) {
        if (line.includes('"msg":"reloaded"')) return;
        if (line.includes('"msg":"reload failed')) throw new Error(line);
      }
    },
    async metric(prefix) {
      const samples = (await (await fetch(`http://${ready.admin}/metrics`)).text()).split('\n');
      return samples
        .filter((line) => line.startsWith(prefix))
        .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },
  };
}

/** Runs a command of dchkd to its end. */
export async function runDchkd(args: string[]): Promise<{ seconds: number; peakMegabytes: number }> {
  const began = performance.now();
  const child = launch([process.execPath, CLI, ...args]);
  let peakMegabytes = 0;
  while (child.exitCode === null && child.signalCode === null) {
    peakMegabytes = megabytes(child, 'VmHWM') || peakMegabytes;
    await sleep(20);
  }
  if (child.exitCode !== 0) throw new Error(`dchkd ${args[0]} failed`);
  return { seconds: (performance.now() - began) / 1000, peakMegabytes };
}
