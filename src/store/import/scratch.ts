import type { Database, Session } from '../../db/database.js';

/** The temporary tables of one piece of work. Only what it made is dropped, so a table of the same name is safe. */
export class Scratch {
  private readonly tables = new Set<string>();

  constructor(
    readonly session: Session,
    private readonly ddl: Database['ddl'],
  ) {}

  /** The first column is text that sorts by its octets. */
  async create(
    table: string,
    first: string,
    others: readonly string[],
    { keyed = true } = {},
  ): Promise<void> {
    const columns = [`${first} ${this.ddl.text}${keyed ? ' PRIMARY KEY' : ''}`, ...others].join(', ');
    await this.session.run(`CREATE TEMP TABLE ${table} (${columns}) ${keyed ? this.ddl.keyed : ''}`);
    this.tables.add(table);
  }

  async drop(tables: Iterable<string> = [...this.tables]): Promise<void> {
    for (const table of tables) if (this.tables.delete(table)) await this.session.run(`DROP TABLE ${table}`);
  }
}
