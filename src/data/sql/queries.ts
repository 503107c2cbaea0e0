import { ConfigError, messageOf } from '../../core/errors.js';
import { quote } from '../../core/text.js';
import type { Column, SqlSession } from './session.js';

/** The operator's queries, by their keys in the config. */
export interface Queries {
  names: string;
  reserved?: string;
  changes?: string;
  premium?: string;
}

/** A query, and where its rows have each column. Any but the name may be -1. */
export interface Layout {
  query: string;
  name: number;
  status: number;
  price: number;
  currency: number;
}

/** Within a snapshot. Throws a ConfigError that says what is wrong with the query, if anything is. */
export async function layoutOf(session: SqlSession, key: keyof Queries, query: string): Promise<Layout> {
  try {
    return { query, ...findColumns(await session.describe(query)) };
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(`the query "${key}": ${messageOf(error)}`) : error;
  }
}

export function checkQueries(session: SqlSession, queries: Queries): Promise<void> {
  return session.inSnapshot(async () => {
    for (const [key, query] of Object.entries<string | undefined>({ ...queries }))
      if (query !== undefined) await layoutOf(session, key as keyof Queries, query);
  });
}

function findColumns(columns: readonly Column[]): Omit<Layout, 'query'> {
  const headings = columns.map(({ name }) => name.toLowerCase());
  const status = headings.findIndex((heading) => /^status(?:es)?$/.test(heading));
  const [price, currency] = [headings.indexOf('price'), headings.indexOf('currency')];
  const others = [...headings.keys()].filter((position) => ![status, price, currency].includes(position));
  const named = others.length === 1 ? others : others.filter((position) => headings[position] === 'name');
  if (columns.length === 0) throw new ConfigError('it gives no columns: write a SELECT');
  if (named.length !== 1)
    throw new ConfigError(
      `of its columns (${headings.map(quote).join(', ')}), one has to be "name": use AS name`,
    );
  if (columns[named[0]].isNumber)
    throw new ConfigError(`its column ${quote(headings[named[0]])} holds numbers, not names`);
  return { name: named[0], status, price, currency };
}
