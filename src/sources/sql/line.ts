import { ConnectionError } from '../../core/errors.js';
import { SerialQueue } from '../../core/steps.js';
import { openSession } from './drivers.js';
import { layoutsOf, type Layouts, type Queries } from './queries.js';
import type { SqlSession, SqlSource } from './session.js';

export interface OpenLine {
  session: SqlSession;
  layouts: Layouts;
  /** Restarts the timeout. Call it whenever the database has answered. */
  heard: () => void;
}

/** A connection that stays open. Its calls run one after another, and one that fails makes the next connect again. */
export class Line {
  private readonly queue = new SerialQueue();
  private session: SqlSession | undefined;
  private layouts: Layouts | undefined;

  constructor(
    private readonly source: SqlSource,
    private readonly queries: Partial<Queries>,
    private readonly stopping: AbortSignal,
  ) {}

  /** The call fails if the database is silent for `timeoutMs`. */
  use<T>(timeoutMs: number, work: (line: OpenLine) => Promise<T>): Promise<T> {
    return this.queue.run(async () => {
      this.session ??= await openSession(this.source, this.stopping);
      const session = this.session;
      let isLate = false;
      const timer = setTimeout(() => {
        isLate = true;
        session.close();
      }, timeoutMs);
      try {
        this.layouts ??= await layoutsOf(session, this.queries);
        const layouts = this.layouts;
        return await work({ session, layouts, heard: () => void timer.refresh() });
      } catch (error) {
        this.close();
        throw isLate ? new ConnectionError(`the database has not answered for ${timeoutMs / 1000} s`) : error;
      } finally {
        clearTimeout(timer);
      }
    });
  }

  close(): void {
    this.session?.close();
    this.session = undefined;
    this.layouts = undefined;
  }
}
