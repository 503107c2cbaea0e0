import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { Resolver } from 'node:dns/promises';
import { cpus } from 'node:os';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ALL_CORES, freePort, launch, LOAD_CORE, LOOPBACK, ROOT, scratch } from './lab.js';
import type { Target } from './subject.js';
import { ZONE } from './zone.js';

export interface Peer extends Target {
  name: string;
  readySeconds: number;
}

const LOAD_LIMIT_MS = 600_000;

function versionOf(program: string, flag: string): string {
  try {
    const script = `PATH="$PATH:/usr/sbin"; command -v ${program} && (${program} ${flag} 2>&1 || true)`;
    const printed = execFileSync('sh', ['-c', script], { encoding: 'utf8' });
    return /\d+\.\d+\.\d+/.exec(printed)?.[0] ?? '';
  } catch {
    throw new Error(`${program} is not installed: apt-get install knot nsd gdnsd`);
  }
}

export function peerNames(): Record<'knot' | 'nsd' | 'gdnsd', string> {
  return {
    knot: `Knot DNS ${versionOf('knotd', '-V')}`,
    nsd: `NSD ${versionOf('nsd', '-v')}`,
    gdnsd: `gdnsd ${versionOf('gdnsd', '-h')}`,
  };
}

async function startPeer(
  name: string,
  command: (home: string) => string[],
  config: (port: number, home: string) => string,
  { core, zones = [ZONE] }: { core?: string; zones?: string[] } = {},
): Promise<Peer> {
  const port = await freePort();
  const home = scratch(`peer-${port}`);
  mkdirSync(home);
  writeFileSync(join(home, 'config'), config(port, home));
  const resolver = new Resolver({ timeout: 50, tries: 1 });
  resolver.setServers([`${LOOPBACK}:${port}`]);

  const began = performance.now();
  const child = launch(command(home), { core });
  for (const zone of zones)
    while (!(await resolver.resolveSoa(zone).catch(() => undefined))) {
      if (child.exitCode !== null || performance.now() - began > LOAD_LIMIT_MS)
        throw new Error(`${name} did not start`);
      await sleep(20);
    }
  return { name, child, port, readySeconds: (performance.now() - began) / 1000 };
}

/** `source` is a zone file, or a folder of `ZONE.txt`. As a `primary`, it takes updates and gives transfers, on the load's core. */
export function startKnot(source: string, { primary = false, onAllCores = false } = {}): Promise<Peer> {
  const isFolder = statSync(source).isDirectory();
  const zones = isFolder ? readdirSync(source).map((file) => basename(file, '.txt')) : [ZONE];
  return startPeer(
    peerNames().knot,
    (home) => ['knotd', '-c', join(home, 'config')],
    (port, home) => `
server:
  rundir: ${home}
  listen: ${LOOPBACK}@${port}
  udp-workers: 1
  tcp-workers: 1
  background-workers: ${onAllCores ? cpus().length : 1}
database:
  storage: ${home}
log:
  - target: stderr
    any: error
acl:
  - id: local
    address: ${LOOPBACK}
    action: [transfer, update]
template:
  - id: default
    file: ${isFolder ? `${source}/%s.txt` : source}
    ${primary ? 'acl: local' : 'journal-content: none'}
    zonefile-sync: -1
zone:
${zones.map((zone) => `  - domain: ${zone}`).join('\n')}
`,
    { core: primary ? LOAD_CORE : onAllCores ? ALL_CORES : undefined, zones },
  );
}

export function startNsd(zoneFile: string): Promise<Peer> {
  return startPeer(
    peerNames().nsd,
    (home) => ['nsd', '-d', '-c', join(home, 'config')],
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

export function startGdnsd(zoneFile: string): Promise<Peer> {
  const config = (port: number, home: string): string => {
    mkdirSync(join(home, 'zones'));
    copyFileSync(zoneFile, join(home, 'zones', ZONE));
    return `options => {
  listen => [ ${LOOPBACK}:${port} ]
  udp_threads => 1
  tcp_threads => 1
  udp_rcvbuf => 1048576
  run_dir => ${home}/run
  state_dir => ${home}/state
}`;
  };
  return startPeer(peerNames().gdnsd, (home) => ['gdnsd', '-c', home, 'start'], config);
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
