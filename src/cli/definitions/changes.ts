import type { Command } from 'commander';
import { collect, database, withExamples } from './options.js';

export function addChangeCommands(program: Command): void {
  const store = (): Promise<typeof import('../changes.js')> => import('../changes.js');
  const setting = program
    .command('set')
    .description('register a name, or replace its statuses')
    .argument('<name>')
    .option(
      '--status <status>',
      'in EPP, RDAP, dchk1 or dreg1 words; repeat it for more (default: active)',
      collect,
    )
    .addOption(database())
    .action(async (name: string, flags: { db: string; status?: string[] }) =>
      (await store()).setCommand(name, flags.status, flags.db),
    );
  withExamples(setting, 'dchkd set tea.example --status clientHold --db registry.db');

  const removing = program
    .command('remove')
    .description('remove a domain, or a reserved name')
    .argument('<name>')
    .addOption(database());
  removing.action(async (name: string, { db }: { db: string }) => (await store()).removeCommand(name, db));
  withExamples(removing, 'dchkd remove tea.example --db registry.db');
}
