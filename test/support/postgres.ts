import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import {
  appendFileSync,
  chownSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { vi } from 'vitest';
import { openDatabase } from '../../src/db/drivers.js';
import { tcpRelay } from './relay.js';
import { freePort, later } from './server.js';
import { onceForRun, sharedServer } from './shared.js';
import { findTool } from './tools.js';

const execute = promisify(execFile);

/** PostgreSQL refuses to run as root. */
function owner() {
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
}

async function connect(location) {
  const connection = new pg.Client(location).on('error', () => undefined);
  await connection.connect();
  return connection;
}

async function query(location, sql) {
  const connection = await connect(location);
  return connection.query(sql).finally(() => connection.end());
}

/** A database's URL with other hosts: anything that has a `port` on loopback, such as a server or a relay. */
export const via = (db, ...servers) =>
  db.replace(/@[^/]*/, `@${servers.map(({ port }) => `127.0.0.1:${port}`).join(',')}`);

/**
 * A real PostgreSQL server on loopback, or undefined if none is installed. `settings` go into its postgresql.conf,
 * and `files` into its folder, which also holds its Unix socket.
 */
export async function startPostgres({ settings = {}, files = {}, isShared = false } = {}) {
  const initdb = findTool('initdb');
  if (!initdb) return undefined;
  const programs = dirname(realpathSync(initdb));
  return startServer(programs, (home, as) => createCluster(programs, home, as), settings, files, isShared);
}

/** The server that all test files share, for those that need no settings and no roles, and never stop it. */
export async function sharedPostgres() {
  if (!findTool('initdb')) return undefined;
  const start = () => startPostgres({ settings: { max_connections: 500 }, isShared: true });
  return clientOf(await sharedServer('postgres', 'SIGQUIT', start));
}

/** A copy takes a tenth of the time of initdb. */
async function createCluster(programs, home, as) {
  const template = await onceForRun('postgres-template', async (folder) => {
    const flags = ['-U', 'owner', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'];
    await execute(join(programs, 'initdb'), ['-D', home, ...flags], as);
    // The tests kill processes and never the machine, so nothing that was written is lost.
    appendFileSync(join(home, 'postgresql.conf'), 'fsync = off\n');
    await execute('cp', ['-a', `${home}/.`, folder]);
    return folder;
  });
  await execute('cp', ['-a', `${template}/.`, home]);
}

function clientOf(port) {
  const url = (database) => `postgres://owner@127.0.0.1:${port}/${database}`;
  return {
    port,
    query,
    connect,
    /** The first value of a query's result, in the database `postgres`. */
    ask: async (sql) => Object.values((await query(url('postgres'), sql)).rows[0] ?? {})[0],
    async createDatabase() {
      const name = `registry${randomInt(2 ** 40)}`;
      await query(url('postgres'), `CREATE DATABASE ${name}`);
      return url(name);
    },
  };
}

async function startServer(programs, create, settings, files = {}, isShared = false) {
  const home = mkdtempSync(join(tmpdir(), 'dchkd-postgres-'));
  const as = { ...owner(), cwd: home };
  const own = (path) => as.uid && chownSync(path, as.uid, as.gid);
  own(home);
  await create(home, as);
  for (const [name, value] of Object.entries(settings))
    appendFileSync(join(home, 'postgresql.conf'), `${name} = '${value}'\n`);
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(home, name), text, { mode: 0o600 });
    own(join(home, name));
  }
  const port = await freePort();
  const { ask } = clientOf(port);
  let child;

  async function start() {
    const flags = ['-D', home, '-p', String(port), '-h', '127.0.0.1', '-k', home];
    // After a kill, it refuses to start for as long as an old backend is left.
    const attempt = () => {
      if (!child || child.exitCode !== null || child.signalCode)
        child = spawn(join(programs, 'postgres'), flags, { ...as, stdio: 'ignore' });
      return ask('SELECT true').catch(() => false);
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

  /** A streaming standby, which has all that this server has now. */
  async function startStandby(settings = {}) {
    const link = await tcpRelay(port);
    const source = ['-h', '127.0.0.1', '-p', String(port), '-U', 'owner'];
    const standby = await startServer(
      programs,
      (copy, as) =>
        execute(
          join(programs, 'pg_basebackup'),
          ['-D', copy, ...source, '--checkpoint=fast', '--no-sync'],
          as,
        ),
      { primary_conninfo: `host=127.0.0.1 port=${link.port} user=owner`, ...settings },
      { 'standby.signal': '' },
    );
    return {
      ...standby,
      /** Waits until it has replayed what its primary has flushed. */
      async caughtUp() {
        const end = await ask('SELECT pg_current_wal_flush_lsn()');
        await vi.waitUntil(() => standby.ask(`SELECT pg_last_wal_replay_lsn() >= '${end}'`), 60_000);
      },
      /** Silently: neither side is told. */
      cutOff: link.freeze,
      reconnect: link.thaw,
      /** What the primary committed after `cutOff` is lost. */
      promote: () => standby.ask('SELECT pg_promote()'),
    };
  }

  async function remove() {
    if (child.kill('SIGQUIT')) await once(child, 'exit');
    rmSync(home, { recursive: true, force: true });
  }

  if (!isShared) later(remove);
  await start();
  return { ...clientOf(port), home, pid: child.pid, start, kill, startStandby };
}

/** The driver alone, closed when the test file is done. */
export async function open(db, mode = 'read') {
  const database = await openDatabase(db, mode);
  later(() => database.close());
  return database;
}

/** The first value of a query's result. */
export const valueOf = async (sql, text) => (await sql.all(text))[0]?.[0];
