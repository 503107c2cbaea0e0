import { codeOf, messageOf, StoreError } from '../../core/errors.js';
import { DISK_FULL, LOCKED } from '../database.js';

export const CLOSED = 'the database is closed';

const REASONS: Record<string, string> = { '55P03': LOCKED, '53100': DISK_FULL };

export function reasonOf(error: unknown): string {
  return REASONS[codeOf(error)] ?? (messageOf(error) || codeOf(error));
}

export async function explained<T>(label: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof StoreError) throw error;
    // No cause: the driver's errors carry the connection's settings, and the values of the query.
    throw new StoreError(`${label}: ${reasonOf(error)}`);
  }
}
