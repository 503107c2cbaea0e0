import { expect, test } from 'vitest';
import { parseMysqlUrl } from '../../../src/db/mysql/url.js';
import { bindSince } from '../../../src/sources/sql/text.js';

test('reads a URL', () => {
  expect(parseMysqlUrl('mysql://a%20b:p%40ss@[::1]:3307/reg?ssl-mode=VERIFY_IDENTITY')).toMatchObject({
    label: 'mysql://a%20b@[::1]:3307/reg',
    host: '::1',
    port: 3307,
    user: 'a b',
    password: 'p@ss',
    database: 'reg',
    ssl: { rejectUnauthorized: true, verifyIdentity: true },
    mayBePlain: false,
  });
  expect(parseMysqlUrl('mariadb://u@/reg?socket=/run/db')).toMatchObject({
    socketPath: '/run/db',
    mayBePlain: true,
  });
});

test.each([
  'mysql://u:hush@x@db/reg',
  'mysql://u:hush/x@db/reg',
  'mysql://u:hush%@db',
  'mysql://u:hush@3306/reg',
  'mysql://db?sslmode=hush',
  'mysql://db?ssl-mode=hush',
])('refuses %s without quoting it', (url) =>
  expect(() => parseMysqlUrl(url)).toThrow(/^the MySQL URL is not valid(?!.*hush)/),
);

test(':since is a parameter only where one can stand', () => {
  const untouched = `':since' ":since" a::since :sincere /* :since */ -- it's :since\n`;
  expect(bindSince(`:since ${untouched} >=:since::date; `, '?')).toEqual({
    text: `? ${untouched} >=?::date`,
    count: 2,
  });
});
