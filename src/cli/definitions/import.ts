import type { Command } from 'commander';
import type { ImportFlags } from '../import.js';
import { database, withExamples, withSourceOptions } from './options.js';

export function addImportCommands(program: Command): void {
  const store = (): Promise<typeof import('../import.js')> => import('../import.js');
  const importing = program
    .command('import')
    .description('load files into a database')
    .argument('[file...]', 'zone files, lists, CSV or an IRIS serialization')
    .addOption(database());
  withSourceOptions(importing)
    .option('--replace', 'also release the names that the files no longer have')
    .option(
      '--as-of <time>',
      "when the export began, such as 2030-01-02T03:00Z (default: the oldest file's time)",
    )
    .option('--dry-run', 'list what would be added, changed and released, and write nothing')
    .option('--force', 'let --replace release any number of names, also from older files')
    .action(async (files: string[], flags: ImportFlags) => (await store()).importCommand(files, flags));
  withExamples(importing, 'dchkd import example.zone registered.csv --db registry.db --replace');

  const exporting = program
    .command('export')
    .description('write a database as an IRIS serialization')
    .addOption(database());
  exporting.action(async ({ db }: { db: string }) => (await store()).exportCommand(db));
  withExamples(exporting, 'dchkd export --db registry.db > registry.xml');
}
