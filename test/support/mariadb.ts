import { execFile, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import { vi } from 'vitest';
import { freePort, later } from './server.js';
import { onceForRun, sharedServer } from './shared.js';
import { findTool } from './tools.js';

const execute = promisify(execFile);

async function connect(uri) {
  const connection = await mysql.createConnection({ uri, multipleStatements: true });
  return connection.on('error', () => undefined);
}

async function query(location, sql) {
  const connection = await connect(location);
  return connection
    .query(sql)
    .then(([rows]) => rows)
    .finally(() => connection.end());
}

function clientOf(port) {
  const url = (database) => `mysql://root@127.0.0.1:${port}/${database}`;
  return {
    port,
    query,
    connect,
    ask: (sql) => query(url(''), sql),
    async createDatabase(name = `registry${randomInt(2 ** 40)}`) {
      await query(url(''), `CREATE DATABASE ${name}`);
      return url(name);
    },
  };
}

const isInstalled = () => findTool('mariadbd') && findTool('mariadb-install-db');
const flagsFor = (home) => [
  '--no-defaults',
  `--datadir=${home}`,
  `--user=${userInfo().username}`,
  '--innodb-log-file-size=8M',
];

/** A real MariaDB server on loopback, or undefined if none is installed. `flags` go to the server. */
export async function startMariadb(...flags) {
  return isInstalled() && startServer(flags, false);
}

/** The server that all test files share, for those that need no settings and no users, and never stop it. */
export async function sharedMariadb() {
  return isInstalled() && clientOf(await sharedServer('mariadb', 'SIGKILL', () => startServer([], true)));
}

/** A copy takes far less time than an installation. */
async function install(home) {
  const template = await onceForRun('mariadb-template', async (folder) => {
    const flags = [...flagsFor(folder), '--auth-root-authentication-method=normal', '--skip-test-db'];
    await execute(findTool('mariadb-install-db'), flags);
    return folder;
  });
  await execute('cp', ['-a', `${template}/.`, home]);
}

async function startServer(flags, isShared) {
  const home = mkdtempSync(join(tmpdir(), 'dchkd-mariadb-'));
  await install(home);
  const port = await freePort();
  const client = clientOf(port);
  let child;

  async function start() {
    const place = [
      `--port=${port}`,
      '--bind-address=127.0.0.1',
      `--socket=${join(home, 'socket')}`,
      '--skip-name-resolve',
    ];
    child = spawn(
      findTool('mariadbd'),
      [...flagsFor(home), ...place, `--server-id=${port}`, '--character-set-server=utf8mb4', ...flags],
      { stdio: 'ignore' },
    );
    await vi.waitUntil(() => client.ask('SELECT 1').catch(() => false), 60_000);
  }
  const kill = async () => child.kill('SIGKILL') && (await once(child, 'exit'));

  async function remove() {
    await kill();
    rmSync(home, { recursive: true, force: true });
  }

  if (!isShared) later(remove);
  await start();
  return { ...client, home, pid: child.pid, start, kill };
}
