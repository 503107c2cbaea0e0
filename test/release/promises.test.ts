// The folder beside this file was made by the commit that it is named for. Nothing in it ever changes.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { file } from '../support/files.js';
import { startPostgres } from '../support/postgres.js';
import { freePort, run, spawnServer } from '../support/server.js';
import { observe } from './observe.js';

const read = (name) => readFileSync(join(import.meta.dirname, '5826474', name));
const EXPORT = read('export.xml').toString();
const postgres = await startPostgres();
const observed = await observe();

test.each(Object.entries(JSON.parse(read('surface.json'))))('the released %s still hold', (kind, facts) => {
  expect(facts.filter((fact) => !observed[kind].includes(fact))).toEqual([]);
});

test('a config with every released key still serves, and variables still override it', async () => {
  const folder = file('config');
  const { cert, key } = certificate('CN=test');
  const config = read('config.yaml')
    .toString()
    .replace('PORT', await freePort());
  const contents = { 'dchkd.yaml': config, 'names.txt': 'taken.test\n', 'reserved.txt': 'nic\n' };
  mkdirSync(folder);
  for (const [name, text] of Object.entries({ ...contents, 'cert.pem': cert, 'key.pem': key }))
    writeFileSync(join(folder, name), text);
  const variables = { DCHKD_CONFIG: join(folder, 'dchkd.yaml'), DCHKD_OPERATOR_NAME: 'From a variable' };
  const server = await spawnServer([], { env: { ...process.env, ...variables } });
  expect(await server.check('taken.test', 'nic.test', 'free.test', 'ab.test')).toEqual([
    'registered',
    'reserved',
    'available',
    'invalid',
  ]);
  expect((await server.client.lookup('iris', 'id')).results[0].operatorName).toBe('From a variable');
  expect(await server.metric('upstream_up')).toBe(0);
});

const databases = {
  'the SQLite database': async () => file('registry.db', gunzipSync(read('sqlite.db.gz'))),
  async 'the export, imported'() {
    const db = file('registry.db');
    await run(['import', file('export.xml', EXPORT), '--db', db]);
    return db;
  },
  ...(postgres && {
    async 'the PostgreSQL database'() {
      const db = await postgres.createDatabase();
      await postgres.query(db, read('postgres.sql').toString());
      return db;
    },
  }),
};

describe.each(Object.entries(databases))('%s of format 1', (_, restore) => {
  test('exports the same bytes', async () => {
    expect((await run(['export', '--db', await restore()])).stdout).toBe(EXPORT);
  });

  test('serves its names and records, and takes a change', async () => {
    const db = await restore();
    const server = await spawnServer(['--db', db]);
    const names = ['tea.test', 'sold.example', 'away.test', 'www.test', 'premium.example', 'gone.test'];
    const expected = ['registered', 'registered', 'registered', 'reserved', 'reserved', 'available'];
    expect(await server.check(...names)).toEqual(expected);
    const { results } = await server.client.search({
      kind: 'findDomainsByName',
      namePart: { endsWith: 'pot.example' },
    });
    expect(results.map(({ domainName }) => domainName)).toEqual(['teapot.example']);

    expect((await run(['set', 'new.test', '--db', db])).code).toBe(0);
    await expect.poll(() => server.check('new.test', ...names)).toEqual(['registered', ...expected]);
    const lines = (await run(['export', '--db', db])).stdout.split('\n');
    expect(lines.filter((line) => !line.includes('>new.test<')).join('\n')).toBe(EXPORT);
  });
});
