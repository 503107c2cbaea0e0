import { numbered } from './files.js';

export const QUERIES = {
  names: 'SELECT name, status FROM domain',
  reserved: 'SELECT label AS name FROM reserved',
  changes: 'SELECT name, status FROM domain WHERE updated_at >= :since',
};

export const insert = (...names) =>
  `INSERT INTO domain (name) VALUES ${names.map((name) => `('${name}')`).join(',')}`;

/** A database in which `count` names were sold long ago, and the config of a feed that follows it. */
export async function createRegistry(system, count = 30) {
  const url = await system.createDatabase();
  const sql = (text) => system.query(url, text);
  const time = url.startsWith('mysql') ? 'datetime(3) DEFAULT now(3)' : 'timestamptz DEFAULT now()';
  await sql(`CREATE TABLE domain (name varchar(300), status varchar(200), updated_at ${time});
    CREATE TABLE reserved (label varchar(300)); INSERT INTO reserved VALUES ('nic');
    ${count > 0 ? insert(...numbered(count)) : 'SELECT 1'}; UPDATE domain SET updated_at = '2020-01-01'`);
  const config = (feed = {}, rest = {}) => ({
    zones: ['test'],
    feeds: [{ sql: url, ...QUERIES, poll: '50ms', ...feed }],
    ...rest,
  });
  return { url, sql, config };
}
