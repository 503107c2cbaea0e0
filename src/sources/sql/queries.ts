import { ConfigError, ConnectionError, messageOf } from '../../core/errors.js';
import { PRICE_OF, PRICED_COMMANDS, type PricedCommand } from '../../core/rules/prices.js';
import { quote } from '../../core/text.js';
import { rowsOf, type Column, type Described, type Moment, type SqlSession } from './session.js';
import { comparedColumns } from './text.js';

/** The operator's queries, by their keys in the config. */
export interface Queries {
  names: string;
  reserved?: string;
  changes?: string;
  premium?: string;
  closed?: string;
  heartbeat?: string;
}

/** A query, and where its rows have each column. Any but the name may be -1. */
export interface Layout extends Described {
  key: keyof Queries;
  name: number;
  status: number;
  prices: [PricedCommand, column: number][];
  currency: number;
}

export type Layouts = Partial<Record<keyof Queries, Layout>>;

/** An origin's clock may be so far ahead of its replica's. More is a wrong time zone. */
const MAX_SKEW_MS = 60_000;
const NO_TIME_OF_DAY =
  /^(?:date|year|time(?: with.*)?|(?:tiny|small|medium|big)?int(?:eger)?|numeric|decimal|real|float|double.*)$/i;

/** Settles as `work` does, with the query's key in its error. */
export function inQuery<T>(key: keyof Queries, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    const Kind = [ConfigError, ConnectionError].find((kind) => error instanceof kind);
    throw Kind ? new Kind(`the query "${key}": ${messageOf(error)}`) : error;
  });
}

/** Within a snapshot. Throws a ConfigError that says what is wrong with the query, if anything is. */
export function layoutOf(session: SqlSession, key: keyof Queries, query: string): Promise<Layout> {
  const find = key === 'heartbeat' ? findTime : findColumns;
  return inQuery(
    key,
    session.describe(query).then((columns) => ({ key, query, columns, ...find(columns) })),
  );
}

export function layoutsOf(session: SqlSession, queries: Partial<Queries>): Promise<Layouts> {
  return session.inSnapshot(async () => {
    const layouts: Layouts = {};
    for (const [key, query] of Object.entries(queries) as [keyof Queries, string | undefined][]) {
      if (query === undefined) continue;
      layouts[key] = await layoutOf(session, key, query).catch(async (error: unknown) => {
        // PostgreSQL names only the types that it cannot compare.
        const unfit =
          key === 'changes' && error instanceof ConfigError && (await findUnfitColumn(session, query));
        throw unfit ? new ConfigError(unfit) : error;
      });
    }
    return layouts;
  });
}

/** The database's own measure, or the heartbeat where that is older. */
export async function momentOf(session: SqlSession, { heartbeat }: Layouts): Promise<Moment> {
  const moment = await session.now();
  if (!heartbeat) return moment;
  const { query, columns } = heartbeat;
  const present = moment.time + moment.lagMs;
  const read = async (): Promise<number> => {
    const rows = await session.inSnapshot(() =>
      rowsOf(session, columns[0].isNumber ? query : session.secondsQuery(query)),
    );
    const beat = 1000 * Number(rows.length === 1 ? (rows[0][0] ?? NaN) : NaN);
    if (!(beat > 0)) throw new ConnectionError('it has to give one row, with a time');
    if (beat > present + MAX_SKEW_MS)
      throw new ConfigError('its time lies in the future: check its time zone');
    return Math.floor(beat);
  };
  const time = Math.min(moment.time, await inQuery('heartbeat', read()));
  return { ...moment, time, lagMs: present - time };
}

/** Within a snapshot. Why `changes` must miss sales, if the type of a column that it compares with `:since` shows that. */
export async function findUnfitColumn(session: SqlSession, changes: string): Promise<string | undefined> {
  const words = new Set(changes.toLowerCase().match(/\w+/g));
  for (const column of comparedColumns(changes)) {
    const query = `SELECT table_name, data_type FROM information_schema.columns WHERE lower(column_name) = lower('${column}')`;
    const types = (await rowsOf(session, `${query} AND ${session.isOwnSchema}`))
      .filter(([table]) => words.has(table?.toLowerCase() ?? ''))
      .map(([, type]) => type ?? '');
    if (types.length > 0 && types.every((type) => NO_TIME_OF_DAY.test(type)))
      return `the query "changes": its column ${quote(column)} has the type ${types[0]}, which cannot be compared with :since, a time to the second`;
  }
  return undefined;
}

function findTime(columns: readonly Column[]): Omit<Layout, keyof Described | 'key'> {
  if (columns.length !== 1) throw new ConfigError('it has to give one column, with a time');
  return { name: -1, status: -1, prices: [], currency: -1 };
}

function findColumns(columns: readonly Column[]): Omit<Layout, keyof Described | 'key'> {
  const headings = columns.map(({ name }) => name.toLowerCase());
  const status = headings.findIndex((heading) => /^status(?:es)?$/.test(heading));
  const currency = headings.indexOf('currency');
  const prices = PRICED_COMMANDS.map((command): [PricedCommand, number] => [
    command,
    headings.findIndex((heading) => heading === command || heading === PRICE_OF[command]),
  ]).filter(([, column]) => column >= 0);
  const known = [status, currency, ...prices.map(([, column]) => column)];
  const others = [...headings.keys()].filter((position) => !known.includes(position));
  const named = others.length === 1 ? others : others.filter((position) => headings[position] === 'name');
  if (columns.length === 0) throw new ConfigError('it gives no columns: write a SELECT');
  if (named.length !== 1)
    throw new ConfigError(
      `of its columns (${headings.map(quote).join(', ')}), one has to be "name": use AS name`,
    );
  const { type, isNumber } = columns[named[0]];
  if (type !== undefined)
    throw new ConfigError(
      `its column ${quote(headings[named[0]])} holds ${isNumber ? 'numbers' : `the type ${type}`}, not names: give one of text`,
    );
  return { name: named[0], status, prices, currency };
}
