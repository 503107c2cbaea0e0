import { spawn } from 'node:child_process';
import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { vi } from 'vitest';
import { file } from './files.js';
import { freePort, later } from './server.js';
import { findTool } from './tools.js';

/** A real Knot DNS on loopback that is the primary of `test`; or undefined if none is installed. Returns its port. */
export async function startKnot(zone, settings = []) {
  const knotd = findTool('knotd');
  if (!knotd) return undefined;
  const [home, port] = [file('knot'), await freePort()];
  mkdirSync(home);
  const config = `
server:
  rundir: ${home}
  listen: 127.0.0.1@${port}
database:
  storage: ${home}
acl:
  - id: local
    address: 127.0.0.1
    action: transfer
policy:
  - id: hashed
    nsec3: on
zone:
  - domain: test
    file: ${file('test.zone', zone)}
    acl: local
    zonefile-sync: -1
${settings.map((line) => `    ${line}\n`).join('')}`;
  const child = spawn(knotd, ['-c', file('knot.conf', config)], { stdio: 'ignore' });
  later(() => child.kill('SIGKILL') && once(child, 'exit'));
  const resolver = new Resolver({ timeout: 200, tries: 1 });
  resolver.setServers([`127.0.0.1:${port}`]);
  await vi.waitUntil(() => resolver.resolveSoa('test').catch(() => false), 60_000);
  return port;
}
