import { formatCount, printable } from '../core/text.js';
import { backUp, restore } from '../store/backup.js';
import { print, TERMINAL_OBSERVER } from './terminal.js';

const domains = (count: number): string => `${formatCount(count)} domain${count === 1 ? '' : 's'}`;

export async function backupCommand(path: string, db: string): Promise<void> {
  const summary = await backUp(db, path);
  for (const table of summary.unread)
    TERMINAL_OBSERVER.onWarning(
      `the table ${table} cannot be read, so the backup lacks it: grant SELECT on it`,
    );
  await print(`backed up ${domains(summary.domains)} to ${printable(path)}\n`);
}

export async function restoreCommand(path: string, db: string, force = false): Promise<void> {
  const { domainsBefore, domainsAfter, kept } = await restore(db, path, { force });
  if (kept > 0)
    TERMINAL_OBSERVER.onWarning(
      `names that the backup lacks stay taken: ${formatCount(kept)} (to release them, restore again with --force)`,
    );
  await print(
    `restored ${printable(path)}: the database had ${domains(domainsBefore)}, and now has ${domains(domainsAfter)}\n`,
  );
}
