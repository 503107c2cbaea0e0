import { Option, type Command } from 'commander';
import type { ZonesFlags } from '../zones.js';
import { collect, database, withExamples } from './options.js';

const RESERVING = [
  ['reserve', 'keep names off sale'],
  ['unreserve', 'lift the reservations of names'],
] as const;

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

  for (const [op, description] of RESERVING) {
    const reserving = program
      .command(op)
      .description(description)
      .argument('<name...>', 'a name, or a bare label for every zone')
      .addOption(database())
      .action(async (names: string[], { db }: { db: string }) =>
        (await store()).reserveCommand(op, names, db),
      );
    withExamples(reserving, `dchkd ${op} nic whois.example --db registry.db`);
  }

  const applying = program
    .command('apply')
    .description('make the changes on standard input: a JSON object on each line')
    .addOption(database())
    .action(async ({ db }: { db: string }) => (await store()).applyCommand(db));
  withExamples(
    applying,
    'dchkd apply --db registry.db < changes.jsonl',
    `echo '{"op":"set","name":"tea.example","statuses":["clientHold"]}' | dchkd apply --db registry.db`,
  );

  const zones = program
    .command('zones')
    .description("list a database's zones, or drop one")
    .addOption(new Option('--json', 'print a JSON object on a line for each zone').conflicts('drop'))
    .option('--drop <zone>', 'stop serving this zone')
    .option('--force', 'let --drop remove the domains of the zone')
    .addOption(database())
    .action(async (flags: ZonesFlags) => (await import('../zones.js')).zonesCommand(flags));
  withExamples(zones, 'dchkd zones --db registry.db', 'dchkd zones --drop old.example --db registry.db');
}
