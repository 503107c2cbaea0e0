import type { Command } from 'commander';
import { database, withExamples } from './options.js';

export function addBackupCommands(program: Command): void {
  const store = (): Promise<typeof import('../backup.js')> => import('../backup.js');
  const backingUp = program
    .command('backup')
    .description('copy a database to one file, also while it is in use')
    .argument('<file>', 'the backup to write')
    .addOption(database())
    .action(async (path: string, { db }: { db: string }) => (await store()).backupCommand(path, db));
  withExamples(backingUp, 'dchkd backup monday.db --db registry.db');

  const restoring = program
    .command('restore')
    .description('put a backup in place of what a database holds; running servers follow')
    .argument('<file>', 'the backup to read')
    .addOption(database())
    .option('--force', 'also release the names that the backup lacks')
    .action(async (path: string, { db, force }: { db: string; force?: boolean }) =>
      (await store()).restoreCommand(path, db, force),
    );
  withExamples(restoring, 'dchkd restore monday.db --db registry.db');
}
