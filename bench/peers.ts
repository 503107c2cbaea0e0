import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { Resolver } from 'node:dns/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, launch, LOAD_CORE, LOOPBACK, ROOT, scratch } from './lab.js';
import type { Target } from './subject.js';
import { ZONE } from './zone.js';

export interface Peer extends Target {
  name: string;
  readySeconds: number;
}

const LOAD_LIMIT_MS = 600_000;

function versionOf(program: string, flag: string): string {
  try {
    const printed = execFileSync('sh', ['-c', `PATH="$PATH:/usr/sbin" ${program} ${flag} 2>&1`], {
      encoding: 'utf8',
    });
    return /\d+\.\d+\.\d+/.exec(printed)?.[0] ?? '';
  } catch {
    throw new Error(`${program} is not installed: apt-get install knot nsd`);
  }
}

export function peerNames(): { knot: string; nsd: string } {
  return { knot: `Knot DNS ${versionOf('knotd', '-V')}`, nsd: `NSD ${versionOf('nsd', '-v')}` };
}

async function startPeer(
  name: string,
  command: string[],
  config: (port: number, home: string) => string,
  core?: string,
): Promise<Peer> {
  const port = await freePort();
  const home = scratch(`peer-${port}`);
  mkdirSync(home);
  writeFileSync(join(home, 'config'), config(port, home));
  const resolver = new Resolver({ timeout: 50, tries: 1 });
  resolver.setServers([`${LOOPBACK}:${port}`]);

  const began = performance.now();
  const child = launch([...command, '-c', join(home, 'config')], { core });
  while (!(await resolver.resolveSoa(ZONE).catch(() => undefined))) {
    if (child.exitCode !== null || performance.now() - began > LOAD_LIMIT_MS)
      throw new Error(`${name} did not start`);
    await sleep(20);
  }
  return { name, child, port, readySeconds: (performance.now() - began) / 1000 };
}

/** As a `primary`, it takes updates and gives transfers, on the load's core. */
export function startKnot(zoneFile: string, primary = false): Promise<Peer> {
  return startPeer(
    peerNames().knot,
    ['knotd'],
    (port, home) => `
server:
  rundir: ${home}
  listen: ${LOOPBACK}@${port}
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
database:
  storage: ${home}
log:
  - target: stderr
    any: error
acl:
  - id: local
    address: ${LOOPBACK}
    action: [transfer, update]
zone:
  - domain: ${ZONE}
    file: ${zoneFile}
    ${primary ? 'acl: local' : 'journal-content: none'}
    zonefile-sync: -1
`,
    primary ? LOAD_CORE : undefined,
  );
}

export function startNsd(zoneFile: string): Promise<Peer> {
  return startPeer(
    peerNames().nsd,
    ['nsd', '-d'],
    (port, home) => `
server:
  ip-address: ${LOOPBACK}@${port}
  server-count: 1
  rrl-ratelimit: 0
  rrl-whitelist-ratelimit: 0
  receive-buffer-size: 4194304
  username: ""
  database: ""
  pidfile: ""
  log-only-syslog: yes
  zonelistfile: ${home}/zones
  xfrdfile: ${home}/state
  xfrdir: ${home}
remote-control:
  control-enable: no
zone:
  name: ${ZONE}
  zonefile: ${zoneFile}
`,
  );
}

/** One of the servers of bare.ts. */
export async function startBare(
  kind: 'native' | 'dgram' | 'http' | 'beep' | 'tcp' | 'whois' | 'tls',
  ...files: string[]
): Promise<Target> {
  const port = await freePort();
  const child = launch([process.execPath, join(ROOT, 'bench/build/bare.js'), kind, String(port), ...files]);
  await sleep(1000);
  return { child, port };
}
