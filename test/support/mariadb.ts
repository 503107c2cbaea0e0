import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import { vi } from 'vitest';
import { freePort, later } from './server.js';
import { findTool } from './tools.js';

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

/** A real MariaDB server on loopback, or undefined if none is installed. `flags` go to the server. */
export async function startMariadb(...flags) {
  const [program, installer] = ['mariadbd', 'mariadb-install-db'].map(findTool);
  if (!program || !installer) return undefined;
  const home = mkdtempSync(join(tmpdir(), 'dchkd-mariadb-'));
  const port = await freePort();
  const common = [
    '--no-defaults',
    `--datadir=${home}`,
    `--user=${userInfo().username}`,
    '--innodb-log-file-size=8M',
  ];
  await promisify(execFile)(installer, [
    ...common,
    '--auth-root-authentication-method=normal',
    '--skip-test-db',
  ]);
  const url = (database) => `mysql://root@127.0.0.1:${port}/${database}`;
  let child;
  let databases = 0;

  async function start() {
    const place = [
      `--port=${port}`,
      '--bind-address=127.0.0.1',
      `--socket=${join(home, 'socket')}`,
      '--skip-name-resolve',
    ];
    child = spawn(
      program,
      [...common, ...place, `--server-id=${port}`, '--character-set-server=utf8mb4', ...flags],
      { stdio: 'ignore' },
    );
    await vi.waitUntil(() => query(url(''), 'SELECT 1').catch(() => false), 60_000);
  }
  const kill = async () => child.kill('SIGKILL') && (await once(child, 'exit'));

  later(async () => {
    await kill();
    rmSync(home, { recursive: true, force: true });
  });
  await start();
  return {
    port,
    home,
    start,
    kill,
    query,
    connect,
    ask: (sql) => query(url(''), sql),
    async createDatabase(name = `registry${databases++}`) {
      await query(url(''), `CREATE DATABASE ${name}`);
      return url(name);
    },
  };
}
