import { ConfigError } from '../core/errors.js';
import { quote } from '../core/text.js';
import { readStatusCell } from '../data/files/table/status-cell.js';
import { Store } from '../data/store/store.js';
import { canonical } from './names.js';

export async function setCommand(text: string, statuses = ['active'], db: string): Promise<void> {
  const name = canonical(text);
  const { stated, unknown } = readStatusCell(statuses.join(','));
  if (unknown.length > 0)
    throw new ConfigError(`${quote(unknown[0])} is not a status of EPP, RDAP, dchk1 or dreg1`);
  await Store.use(db, 'write', (store) => store.set(name, stated));
}

export async function removeCommand(text: string, db: string): Promise<void> {
  const name = canonical(text);
  await Store.use(db, 'write', (store) => store.remove(name));
}
