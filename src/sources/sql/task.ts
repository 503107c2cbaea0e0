import type { Queries } from './queries.js';
import type { RowOptions } from './rows.js';
import type { SqlSource } from './session.js';

/** What every reader of a feed's database needs. It can be sent to another thread. */
export interface SqlTask extends RowOptions {
  source: SqlSource;
  queries: Queries;
}
