import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ConfigSource } from '../../../src/server/config/load.js';
import { ConfigError } from '../../../src/core/errors.js';
import { file, rewrite } from '../../support/files.js';

const load = (yaml, flags = {}, environment = {}) =>
  new ConfigSource({ config: file('dchkd.yaml', `files: [a.zone]\n${yaml}`), ...flags }, environment).load();

test('flags win over variables, and those over the file', () => {
  const config = load(
    'workers: 2\nengine: dgram\nlwz: off\nrate-limit: { names-per-second: 5, ipv4-prefix: 20 }',
    { workers: '4', engine: undefined },
    {
      DCHKD_WORKERS: '3',
      DCHKD_ENGINE: 'native',
      DCHKD_RATE_LIMIT_NAMES_PER_SECOND: '7',
      DCHKD_ZONES: 'A.test, ü',
      DCHKD_DETAILS: 'false',
    },
  );
  expect(config).toMatchObject({
    workers: 4,
    engine: 'native',
    lwz: 'off',
    zones: ['a.test', 'xn--tda'],
    rateLimit: { namesPerSecond: 7, ipv4Prefix: 20 },
  });
});

test('the defaults are on loopback', () => {
  const { lwz, beep, http, admin } = load('');
  expect([lwz, beep, http, admin]).toEqual(
    [7150, 7020, 8715, 9715].map((port) => ({ host: '127.0.0.1', port })),
  );
});

test("paths are relative to the file, and the operator's own names stay as they are", () => {
  const path = file(
    'dchkd.yaml',
    'files: [a.zone]\ndb: postgres://db.test/x\npolicies: { my-zone.test: { min-length: 3 } }\nmax-staleness: 1.5h',
  );
  expect(new ConfigSource({}, { DCHKD_CONFIG: path }).load()).toMatchObject({
    files: [join(dirname(path), 'a.zone')],
    db: 'postgres://db.test/x',
    policies: { 'my-zone.test': { minLength: 3 } },
    maxStaleness: 5_400_000,
  });
});

test.each([
  ['wrokers: 2', 'unknown key "wrokers"'],
  ['rate-limit: { names-per-minute: 1 }', 'unknown key "rate-limit.names-per-minute"'],
  ['lwz: 715', 'lwz: expected HOST:PORT'],
  ['rate-limit: { deny: [192.0.2.0/33] }', 'rate-limit.deny.0: expected an address'],
  ['policies: { test: { min-length: 9, max-length: 3 } }', 'min-length is more than max-length'],
  ['upstream: a.test', 'not an IRIS URI'],
  ['details: true', 'give --db'],
  ['db: [postgres://u:sesame@db.test/x', /dchkd.yaml:2: (?!.*sesame)/],
])('%s is refused', (yaml, message) => {
  expect(() => load(yaml)).toThrow(ConfigError);
  expect(() => load(yaml)).toThrow(message);
});

test('a variable that would secure the sibling is refused, and not passed over', () => {
  for (const variable of ['DCHKD_SIBLING_TLS', 'DCHKD_SIBLING_CA'])
    expect(() => load('', {}, { [variable]: 'true' })).toThrow('in an entry of upstreams');
});

const PATTERN = "files: [a.zone]\n# Für Bücher\npolicies:\n  test: { reserved-patterns: ['^bücher'] }\n";
const loadBytes = (bytes) => new ConfigSource({ config: file('dchkd.yaml', bytes) }, {}).load();

test('a file in UTF-16 means what it does in UTF-8', () => {
  const wide = Buffer.from(`\ufeff${PATTERN}`, 'utf16le');
  for (const bytes of [wide, Buffer.from(wide).swap16()])
    expect(loadBytes(bytes).policies).toEqual(loadBytes(PATTERN).policies);
});

test('a setting in a code page is refused, since a garbled pattern reserves nothing', () => {
  expect(() => loadBytes(Buffer.from(PATTERN, 'latin1'))).toThrow(
    /dchkd.yaml:4: this is not UTF-8: save the file as UTF-8$/,
  );
  expect(loadBytes(Buffer.from(PATTERN.replace('^bücher', '^x'), 'latin1')).policies).toHaveProperty('test');
});

test('a name that looks like a number stays as it is written', () => {
  const { eppAccounts } = load('epp-accounts: { 0012: { password: sesame }, 1e3: { password: sesame } }');
  expect(Object.keys(eppAccounts)).toEqual(['0012', '1e3']);
});

test('a reload parses the file on a thread, and only if it has changed', async () => {
  const path = file('dchkd.yaml', 'files: [a.zone]\nmax-loss: 5%');
  const source = new ConfigSource({ config: path, force: true }, {});
  const [running, stopped] = [{ stopping: new AbortController().signal }, { stopping: AbortSignal.abort() }];
  const first = source.load();
  // Once the server is stopping, no thread starts.
  expect(await source.reload(stopped)).toEqual({ ...first, force: false });
  rewrite(path, 'files: [a.zone]\nmax-loss: 6%');
  await expect(source.reload(stopped)).rejects.toThrow('stopped');
  for (const context of [running, stopped])
    expect(await source.reload(context)).toEqual({ ...first, force: false, maxLoss: 0.06 });
  rewrite(path, 'files: [a.zone]\n\tmax-loss: 6%');
  for (let again = 0; again < 2; again++)
    await expect(source.reload(running)).rejects.toMatchObject({
      code: 'DCHKD_CONFIG',
      message: expect.stringContaining('dchkd.yaml:2: '),
    });
});
