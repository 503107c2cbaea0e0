import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { vi } from 'vitest';
import { freePort, later } from './server.js';
import { findTool } from './tools.js';

/** PostgreSQL refuses to run as root. */
function owner() {
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
}

/** A real PostgreSQL server on loopback, or undefined if none is installed. */
export async function startPostgres() {
  const initdb = findTool('initdb');
  if (!initdb) return undefined;
  const home = mkdtempSync(join(tmpdir(), 'dchkd-postgres-'));
  const as = { ...owner(), cwd: home };
  if (as.uid) chownSync(home, as.uid, as.gid);
  execFileSync(
    initdb,
    ['-D', home, '-U', 'owner', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'],
    as,
  );
  const port = await freePort();
  const url = (database, user = 'owner') => `postgres://${user}@127.0.0.1:${port}/${database}`;
  let child;
  let databases = 0;

  async function query(location, sql) {
    const connection = new pg.Client(location).on('error', () => undefined);
    await connection.connect();
    return connection.query(sql).finally(() => connection.end());
  }
  async function start() {
    const settings = ['-D', home, '-p', String(port), '-h', '127.0.0.1', '-k', ''];
    // After a kill, it refuses to start for as long as an old backend is left.
    const attempt = () => {
      if (!child || child.exitCode !== null || child.signalCode)
        child = spawn(join(dirname(initdb), 'postgres'), settings, { ...as, stdio: 'ignore' });
      return query(url('postgres'), 'SELECT 1').then(
        () => true,
        () => false,
      );
    };
    await vi.waitUntil(attempt, 60_000);
  }
  async function kill() {
    const backends = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'latin1')
      .split(' ')
      .filter(Boolean);
    child.kill('SIGKILL');
    for (const pid of backends) execFileSync('sh', ['-c', `kill -9 ${pid} 2>/dev/null || true`]);
    await once(child, 'exit');
  }

  later(async () => {
    if (child.kill('SIGQUIT')) await once(child, 'exit');
    rmSync(home, { recursive: true, force: true });
  });
  await start();
  return {
    start,
    kill,
    query,
    async createDatabase() {
      const name = `registry${databases++}`;
      await query(url('postgres'), `CREATE DATABASE ${name}`);
      return url(name);
    },
  };
}
