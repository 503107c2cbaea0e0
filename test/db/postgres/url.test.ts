import { expect, test } from 'vitest';
import { parseUrl } from '../../../src/db/postgres/url.js';

test.each([
  ['postgres://a.test/d', {}, ['a.test 5432']],
  ['postgresql://u@a.test:1,b.test,[::1]:3/d', {}, ['a.test 1', 'b.test 5432', '::1 3']],
  ['postgres://a.test,b.test/d', { PGPORT: '7' }, ['a.test 7', 'b.test 7']],
  ['postgres://ignored.test/d?host=a.test,/run/pg&port=1,2', {}, ['a.test 1', '/run/pg 2']],
  ['postgres://%2Frun%2Fpg:9/d', {}, ['/run/pg 9']],
  ['postgres://a.test/d?hostaddr=127.0.0.2', {}, ['127.0.0.2 5432']],
  ['postgres:///d', { PGHOST: 'a.test,b.test', PGPORT: '1,2' }, ['a.test 1', 'b.test 2']],
  ['postgres://u@/d', {}, ['localhost 5432', '/var/run/postgresql 5432']],
])('the hosts of %s', (url, env, expected) => {
  expect(parseUrl(url, env).hosts.map(({ address, port }) => `${address} ${port}`)).toEqual(expected);
});

test.each([
  ['postgres://u:p%40%2F%C3%A9@a.test/d', 'p@/é'],
  ['postgres://u:p@s:s #100%@a.test/d', 'p@s:s #100%'],
  ['postgres://u:old@a.test/d?password=a+b=@', 'a+b=@'],
  ['postgres://u@a.test/d?schema=public', 'inherited'],
])('the password of %s is not in its label', (url, password) => {
  expect(parseUrl(url, { PGPASSWORD: 'inherited' })).toMatchObject({
    label: 'postgres://a.test/d',
    parameters: { user: 'u', dbname: 'd', password },
  });
});

test.each([
  ['', {}, 'prefer'],
  ['', { PGSSLMODE: 'verify-ca' }, 'verify-ca'],
  ['sslmode=disable', { PGSSLMODE: 'require' }, 'disable'],
  ['ssl=true', { PGSSLMODE: 'disable' }, 'verify-full'],
  ['ssl=0', {}, 'disable'],
  ['ssl=no-verify', {}, 'require'],
  ['sslrootcert=root.crt', {}, 'require'],
  ['sslrootcert=system', {}, 'verify-full'],
  ['uselibpqcompat=true&sslmode=require', {}, 'require'],
])('the sslmode of "%s" with %j is %s', (query, env, sslmode) => {
  expect(parseUrl(`postgres://a.test/d?${query}`, env).sslmode).toBe(sslmode);
});

test('connect_timeout is in seconds', () => {
  const queries = ['', 'connect_timeout=10', 'connect_timeout=0'];
  expect(queries.map((query) => parseUrl(`postgres://a.test?${query}`, {}).connectMs)).toEqual([
    3000, 10_000, 0,
  ]);
});

test.each([
  ['u:12/sesame@a.test/d', 'malformed'],
  ['u:12?sesame@a.test/d', 'malformed'],
  ['u:12?x=sesame@a.test/d', 'malformed'],
  ['u:sesame/d', 'malformed'],
  ['a.test/d?options=%00', 'malformed'],
  ['a.test:70000/d', 'a port must be'],
  ['a.test,b.test/d?port=1,2,3', 'one for each host'],
  ['a.test/d?sslmode=sesame', 'sslmode must be one of disable, allow'],
  ['a.test/d?sslmod=require', 'sslmod is not supported'],
  ['a.test/d?require_auth=scram-sha-256', 'require_auth is not supported'],
  ['a.test/d?service=registry', 'service is not supported'],
  ['a.test/d?password=open&ssl-sesame', 'after the password'],
  ['a.test/d?gssencmode=require', 'gssencmode must be'],
  ['a.test/d?sslrootcert=system&sslmode=require', 'needs sslmode=verify-full'],
  ['a.test/d?target_session_attrs=master', 'target_session_attrs must be'],
  ['a.test/d?connect_timeout=3s', 'whole number'],
])('%s is refused', (rest, reason) => {
  const parse = () => parseUrl(`postgres://${rest}`, {});
  expect(parse).toThrow(reason);
  expect(parse).not.toThrow('sesame');
});

test('a variable that asks for a protection that is missing is refused', () => {
  expect(() => parseUrl('postgres://a.test/d', { PGREQUIREAUTH: 'md5' })).toThrow(
    'PGREQUIREAUTH is not supported',
  );
});
