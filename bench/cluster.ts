// A PostgreSQL primary and its streaming standby, on loopback.

import { execFileSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { freePort, launch, LOAD_CORE, LOOPBACK } from './lab.js';

export interface Cluster {
  /** Leads to whichever server is the primary. */
  url: string;
  /** From now on, the standby misses what the primary commits. */
  cutOff(): Promise<void>;
  /** Ends the primary without warning, and promotes the standby. */
  failOver(): Promise<void>;
}

async function ask(port: number, sql: string): Promise<void> {
  const client = new pg.Client({ host: LOOPBACK, port, user: 'owner', database: 'postgres' }).on(
    'error',
    () => undefined,
  );
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

export async function startCluster(): Promise<Cluster> {
  const programs = execFileSync('pg_config', ['--bindir'], { encoding: 'utf8' }).trim();
  const home = mkdtempSync(join(tmpdir(), 'dchkd-cluster-'));
  process.on('exit', () => rmSync(home, { recursive: true, force: true, maxRetries: 5 }));
  // PostgreSQL refuses to run as root.
  const [uid, gid] =
    process.getuid?.() === 0 ? ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody']))) : [];
  if (uid) chownSync(home, uid, gid);
  const user = { uid, gid, cwd: home };

  async function start(port: number, [creator, ...flags]: string[]): Promise<ChildProcess> {
    const folder = join(home, String(port));
    execFileSync(join(programs, creator), ['-D', folder, '-U', 'owner', '--no-sync', ...flags], user);
    const command = [
      join(programs, 'postgres'),
      '-D',
      folder,
      '-p',
      String(port),
      '-h',
      LOOPBACK,
      '-k',
      home,
    ];
    const child = launch(command, { core: LOAD_CORE, stdio: 'ignore', user });
    for (let attempt = 0; attempt < 600; attempt++) {
      if (
        await ask(port, 'SELECT 1').then(
          () => true,
          () => sleep(100, false),
        )
      )
        return child;
    }
    throw new Error('PostgreSQL did not start');
  }

  const first = await freePort();
  const primary = await start(first, ['initdb', '-A', 'trust', '-E', 'UTF8', '--locale=C']);
  const second = await freePort();
  await start(second, ['pg_basebackup', '-h', LOOPBACK, '-p', String(first), '-R', '--checkpoint=fast']);
  return {
    url: `postgres://owner@${LOOPBACK}:${first},${LOOPBACK}:${second}/postgres?target_session_attrs=primary`,
    async cutOff() {
      await ask(second, "ALTER SYSTEM SET primary_conninfo = ''");
      await ask(second, 'SELECT pg_reload_conf()');
    },
    async failOver() {
      primary.kill('SIGQUIT');
      await once(primary, 'exit');
      await ask(second, 'SELECT pg_promote()');
    },
  };
}
