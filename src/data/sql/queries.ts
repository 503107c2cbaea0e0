import { ConfigError, messageOf } from '../../core/errors.js';
import { quote } from '../../core/text.js';
import type { Column, SqlSession } from './session.js';

/** The operator's queries, by their keys in the config. */
export interface Queries {
  names: string;
  reserved?: string;
  changes?: string;
}

/** A query, and where its rows have the name and, unless it is -1, the status. */
export interface Layout {
  query: string;
  name: number;
  status: number;
}

/** Within a snapshot. Throws a ConfigError that says what is wrong with the query, if anything is. */
export async function layoutOf(session: SqlSession, key: keyof Queries, query: string): Promise<Layout> {
  try {
    return { query, ...findColumns(await session.describe(query)) };
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(`the query "${key}": ${messageOf(error)}`) : error;
  }
}

export function checkQueries(session: SqlSession, { names, reserved, changes }: Queries): Promise<void> {
  return session.inSnapshot(async () => {
    for (const [key, query] of Object.entries({ names, reserved, changes }))
      if (query !== undefined) await layoutOf(session, key as keyof Queries, query);
  });
}

function findColumns(columns: readonly Column[]): Pick<Layout, 'name' | 'status'> {
  const headings = columns.map(({ name }) => name.toLowerCase());
  const status = headings.findIndex((heading) => /^status(?:es)?$/.test(heading));
  const others = [...headings.keys()].filter((position) => position !== status);
  const named = others.length === 1 ? others : others.filter((position) => headings[position] === 'name');
  if (columns.length === 0) throw new ConfigError('it gives no columns: write a SELECT');
  if (named.length !== 1)
    throw new ConfigError(
      `of its columns (${headings.map(quote).join(', ')}), one has to be "name": use AS name`,
    );
  if (columns[named[0]].isNumber)
    throw new ConfigError(`its column ${quote(headings[named[0]])} holds numbers, not names`);
  return { name: named[0], status };
}
