import { chmodSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { file } from '../../support/files.js';
import { open, startPostgres, valueOf, via } from '../../support/postgres.js';
import { freePort } from '../../support/server.js';

const root = certificate('CN=root');
const otherRoot = certificate('CN=other');
const own = certificate('CN=localhost', root, ['localhost']);
const holder = certificate('CN=holder', root);
const plain = await startPostgres();
const secure = await startPostgres({
  settings: { ssl: 'on', ssl_ca_file: 'root.crt' },
  files: {
    'server.crt': own.cert,
    'server.key': own.key,
    'root.crt': root.cert,
    'pg_hba.conf': `local all all trust
      host all owner 127.0.0.1/32 trust
      hostssl all tls_only 127.0.0.1/32 trust
      hostnossl all plain_only 127.0.0.1/32 trust
      hostssl all holder 127.0.0.1/32 cert
      host all cleartext 127.0.0.1/32 password
      host all scram 127.0.0.1/32 scram-sha-256\n`,
  },
});
for (const role of ['tls_only', 'plain_only', 'holder', 'cleartext', 'scram'])
  await secure?.ask(`CREATE ROLE ${role} LOGIN PASSWORD 'open:sesame'`);

const url = (server, query = '', user = 'owner') =>
  `postgres://${user}@127.0.0.1:${server.port}/postgres?${query}`;
const ask = async (db, sql) => valueOf(await open(db), sql);
const usesTls = (db) => ask(db, 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');

afterEach(() => void vi.unstubAllEnvs());

describe.skipIf(!plain)('connecting to PostgreSQL', () => {
  test.each([
    ['', 'owner', true],
    ['', 'plain_only', false],
    ['sslmode=disable', 'owner', false],
    ['sslmode=allow', 'owner', false],
    ['sslmode=allow', 'tls_only', true],
    ['sslmode=prefer', 'owner', true],
    ['sslmode=require', 'owner', true],
    ['sslmode=no-verify', 'owner', true],
    ['sslmode=require&channel_binding=require', 'scram:open%3Asesame', true],
  ])('"%s" as %s: TLS is %s', async (query, user, expected) => {
    expect(await usesTls(url(secure, query, user))).toBe(expected);
  });

  test('a server without TLS will do unless TLS is required', async () => {
    expect(await usesTls(url(plain))).toBe(false);
    await expect(usesTls(url(plain, 'sslmode=require'))).rejects.toThrow('does not support SSL');
    vi.stubEnv('PGSSLMODE', 'require');
    await expect(usesTls(url(plain))).rejects.toThrow('does not support SSL');
  });

  test('verify-ca checks the issuer, and verify-full the name too', async () => {
    const check = (mode, { paths }, more = '') =>
      usesTls(url(secure, `sslmode=${mode}&sslrootcert=${paths.cert}${more}`));
    expect(await check('verify-ca', root)).toBe(true);
    expect(await check('verify-full', root, '&host=localhost&hostaddr=127.0.0.1')).toBe(true);
    await expect(check('verify-full', root)).rejects.toThrow('does not match');
    for (const mode of ['require', 'verify-ca', 'verify-full'])
      await expect(check(mode, otherRoot)).rejects.toThrow('certificate');
    for (const mode of ['verify-ca', 'verify-full'])
      await expect(usesTls(url(secure, `sslmode=${mode}`))).rejects.toThrow('certificate');
    await expect(check('require', { paths: { cert: `${root.paths.cert}.gone` } })).rejects.toThrow(
      'sslrootcert',
    );
  });

  test('a client certificate logs in', async () => {
    const query = `sslmode=require&sslcert=${holder.paths.cert}&sslkey=${holder.paths.key}`;
    expect(await ask(url(secure, query, 'holder'), 'SELECT current_user')).toBe('holder');
  });

  test.each(['owner', 'cleartext:open%3Asesame'])(
    'channel_binding=require refuses the login of %s',
    async (user) => {
      await expect(usesTls(url(secure, 'channel_binding=require', user))).rejects.toThrow('channel binding');
    },
  );

  test('a Unix socket takes no TLS', async () => {
    for (const db of [
      `postgres://owner@${encodeURIComponent(secure.home)}:${secure.port}/postgres?sslmode=require`,
      `postgres://owner@/postgres?host=${secure.home}&port=${secure.port}`,
    ])
      expect(await ask(db, 'SELECT inet_server_addr()')).toBe(null);
  });

  test('options and the PG variables apply', async () => {
    expect(await ask(url(plain, 'options=-c%20work_mem%3D5MB'), 'SHOW work_mem')).toBe('5MB');
    const env = { PGHOST: '127.0.0.1', PGPORT: secure.port, PGUSER: 'scram', PGPASSWORD: 'open:sesame' };
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, String(value));
    expect(await ask('postgres:///postgres', 'SELECT current_user')).toBe('scram');
  });

  test('the password file counts if it is private', async () => {
    const path = file('pgpass', `# note\n*:1:*:*:wrong\n127.0.0.1:${secure.port}:*:scram:open\\:sesame\n`);
    vi.stubEnv('PGPASSFILE', path);
    chmodSync(path, 0o644);
    await expect(usesTls(url(secure, '', 'scram'))).rejects.toThrow('chmod 600');
    chmodSync(path, 0o600);
    expect(await usesTls(url(secure, '', 'scram'))).toBe(true);
  });

  test("passfile names the password file, which is searched by the host's name", async () => {
    const path = file('named-pgpass', `localhost:${secure.port}:*:scram:open\\:sesame\n`);
    chmodSync(path, 0o600);
    expect(await usesTls(url(secure, `passfile=${path}&host=localhost&hostaddr=127.0.0.1`, 'scram'))).toBe(
      true,
    );
  });

  test('hosts are tried in turn, and a failure names each but no password', async () => {
    const down = { port: await freePort() };
    expect(await ask(via(url(plain), down, plain, secure), 'SELECT inet_server_port()')).toBe(plain.port);
    const error = await usesTls(via(url(secure, '', 'scram:sesame'), down, secure)).catch((error) => error);
    expect(error.message).toMatch(/ECONNREFUSED.*password authentication failed/);
    expect(error.stack).not.toContain('sesame');
  });
});
