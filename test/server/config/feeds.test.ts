import { spawn } from 'node:child_process';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { namesOf } from '../../../src/server/config/feeds.js';
import { ConfigSource } from '../../../src/server/config/load.js';
import { parseConfig } from '../../../src/server/config/schema.js';
import { file, ROOT, SAMPLE } from '../../support/files.js';
import { ANY_PORTS, finish } from '../../support/server.js';

const SQL = { sql: 'postgres://reader@db.example/registry', names: 'SELECT name FROM domain' };
const TRANSFER = { transfer: '192.0.2.1', zone: 'test' };
const load = (text) => new ConfigSource({ config: file('config.yaml', text) }, {}).load();

test('in a file, the paths of a feed are relative to it, and its queries are not paths', () => {
  const { feeds } = load(`zones: [example]
feeds:
  - { sql: 'mysql://db.example/r', password-file: secret, names: SELECT 1, reserved: SELECT 2, premium: SELECT 3 }
  - { transfer: ['192.0.2.1', '2001:db8::1', 'ns.example:5353'], zone: Example., tsig: { name: k, secret-file: key } }`);
  const folder = dirname(file('any'));
  expect(feeds).toMatchObject([
    {
      passwordFile: join(folder, 'secret'),
      reserved: 'SELECT 2',
      premium: 'SELECT 3',
      poll: 1000,
      refresh: 900_000,
    },
    {
      transfer: [
        { host: '192.0.2.1', port: 53 },
        { host: '2001:db8::1', port: 53 },
        { host: 'ns.example', port: 5353 },
      ],
      zone: 'example',
      tsig: { algorithm: 'hmac-sha256', secretFile: join(folder, 'key') },
    },
  ]);
});

test('feeds with no name are numbered', () => {
  expect(namesOf(parseConfig({ feeds: [SQL, TRANSFER, SQL] }).feeds)).toEqual([
    'sql',
    'transfer-test',
    'sql-2',
  ]);
});

test.each([
  [{ feeds: [{ names: 'SELECT 1' }] }, 'feeds.0: a feed needs "sql" or "transfer"'],
  [{ feeds: [SQL] }, 'an SQL feed needs zones'],
  [{ feeds: [{ ...SQL, pol: '1s' }] }, 'unknown key "feeds.0.pol"'],
  [{ feeds: [{ ...SQL, sql: 'oracle://db' }] }, 'feeds.0.sql: expected a URL'],
  [{ feeds: [{ ...SQL, changes: "SELECT ':since'" }] }, 'feeds.0.changes: it has to use :since'],
  [{ feeds: [{ ...SQL, names: 'SELECT :since' }] }, 'only "changes" has :since'],
  [{ feeds: [{ ...TRANSFER, name: '../up' }] }, 'feeds.0.name'],
  [
    {
      feeds: [
        { ...TRANSFER, name: 'a' },
        { ...TRANSFER, name: 'a' },
      ],
    },
    'two are named a',
  ],
  [{ feeds: [{ ...TRANSFER, zones: ['contest'] }] }, 'have to lie under its zone'],
  [{ feeds: [{ ...TRANSFER, tsig: { name: 'k' } }] }, 'give one of secret'],
  [
    { feeds: [{ ...TRANSFER, tsig: { name: 'k', secret: 'aGk=', algorithm: 'hmac-md5' } }] },
    'feeds.0.tsig.algorithm',
  ],
  [{ feeds: [TRANSFER], zones: ['example'] }, 'no feed has the names of example'],
  [{ feeds: [SQL], zones: ['test'], notify: '127.0.0.1:53' }, 'notify needs a feed'],
  ...[53, '53', '0x7f', '127.1', '192.0.2.1:0', '192.0.2.300', false, ''].map((transfer) => [
    { feeds: [{ ...TRANSFER, transfer }] },
    'feeds.0.transfer',
  ]),
])('%j is refused', (options, message) => {
  expect(() => parseConfig(options)).toThrow(message);
});

test('a secret that is not valid YAML is not quoted', () => {
  expect(() => load('feeds:\n  - tsig: { secret: *hush-hush }')).toThrow(
    /the value of secret is not valid YAML(?!.*hush)/,
  );
});

test.each([
  ['#dchkd/index.js', { transfer: '127.0.0.1:1', zone: 'test' }, '../sources/transfer/feed.js'],
  ['dchkd', { sql: 'postgres://127.0.0.1:1/registry', names: 'SELECT 1' }, 'pg'],
])('a server from %s with no feeds loads none of their code', async (entry, feed, first) => {
  const hooks = file(
    'hooks.mjs',
    'export const resolve = (name, context, next) => (/^(pg|mysql2)|\\/(sql|transfer|remote)\\/(?!text)/.test(name) ? Promise.reject(new Error(name)) : next(name, context));',
  );
  const source = `(await import('node:module')).register('file://${hooks}');
    const { startServer } = await import('${entry}');
    const options = ${JSON.stringify({ ...SAMPLE, ...ANY_PORTS, logLevel: 'silent' })};
    await (await startServer(options)).close();
    await startServer({ ...options, zones: ['test'], feeds: [${JSON.stringify(feed)}] }).catch((error) => console.log(error.message));`;
  const child = spawn(process.execPath, ['--input-type=module'], { cwd: ROOT });
  expect(await finish(child, source)).toMatchObject({ code: 0, stdout: `${first}\n` });
});
