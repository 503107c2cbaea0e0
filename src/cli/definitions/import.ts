import type { Command } from 'commander';
import type { ImportFlags } from '../import.js';
import { database, withExamples, withSourceOptions } from './options.js';

export function addImportCommands(program: Command): void {
  const store = (): Promise<typeof import('../import.js')> => import('../import.js');
  const importing = program
    .command('import')
    .description('load files into a database, all or nothing')
    .argument('[file...]', 'zone files, lists, CSV or an IRIS serialization')
    .addOption(database());
  withSourceOptions(importing)
    .option('--replace', 'swap whole zones instead of merging')
    .option('--force', 'let --replace release any number of names')
    .action(async (files: string[], flags: ImportFlags) => (await store()).importCommand(files, flags));
  withExamples(importing, 'dchkd import example.zone registered.csv --db registry.db --replace');

  const exporting = program
    .command('export')
    .description('write a database as an IRIS serialization')
    .addOption(database());
  exporting.action(async ({ db }: { db: string }) => (await store()).exportCommand(db));
  withExamples(exporting, 'dchkd export --db registry.db > registry.xml');
}
