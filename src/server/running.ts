import type { Change, ChangeResult } from '../store/live/change.js';
import type { Config, ServerOptions } from './config/schema.js';
import type { Address } from './config/values.js';

/** The settings that hold an address to listen on. */
export type ListenerName = {
  [Key in keyof Config]-?: Config[Key] extends Address ? Key : never;
}[keyof Config];

export interface RunningServer {
  /** `HOST:PORT` of each listener that is on, with the real port where 0 was asked for. */
  readonly addresses: Partial<Record<ListenerName | 'notify', string>>;
  /** Reads the data and certificates again, with new options if given. If it rejects, the old names stay taken. `force` counts only in the call that gives it. */
  reload(options?: ServerOptions): Promise<void>;
  /**
   * Makes up to 10,000 changes in the database, in order, all or none. Resolves once they are durable and in this
   * server's answers. A `ChangeError` names a bad change. After a `StoreError`, give the same changes again.
   */
  apply(changes: readonly Change[]): Promise<ChangeResult[]>;
  /** Answers what was already taken in, then stops. */
  close(): Promise<void>;
}
