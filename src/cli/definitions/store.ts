import { Option, type Command } from 'commander';
import type { ImportFlags } from '../import.js';
import type { ZonesFlags } from '../zones.js';
import { addCommand, collect, database, withSourceOptions } from './options.js';

interface Flags {
  db: string;
  force?: boolean;
  status?: string[];
}

const RESERVING = [
  ['reserve', 'keep names off sale'],
  ['unreserve', 'lift the reservations of names'],
] as const;

const imports = (): Promise<typeof import('../import.js')> => import('../import.js');
const changes = (): Promise<typeof import('../changes.js')> => import('../changes.js');
const backups = (): Promise<typeof import('../backup.js')> => import('../backup.js');

/** The commands that work on a database. */
export function addStoreCommands(program: Command): void {
  const add = (name: string, description: string, ...examples: string[]): Command =>
    addCommand(program, name, description, ...examples).addOption(database());

  withSourceOptions(
    add(
      'import',
      'load files into a database',
      'dchkd import example.zone registered.csv --db registry.db --replace',
    ),
  )
    .argument('[file...]', 'zone files, lists, CSV or an IRIS serialization')
    .option('--replace', 'also release the names that the files no longer have')
    .option(
      '--as-of <time>',
      "when the export began, such as 2030-01-02T03:00Z (default: the oldest file's time)",
    )
    .option('--dry-run', 'list what would be added, changed and released, and write nothing')
    .option('--force', 'let --replace release any number of names, also from older files')
    .action(async (files: string[], flags: ImportFlags) => (await imports()).importCommand(files, flags));

  add(
    'export',
    'write a database as an IRIS serialization',
    'dchkd export --db registry.db > registry.xml',
  ).action(async ({ db }: Flags) => (await imports()).exportCommand(db));

  add(
    'set',
    'register a name, or replace its statuses',
    'dchkd set tea.example --status clientHold --db registry.db',
  )
    .argument('<name>')
    .option(
      '--status <status>',
      'in EPP, RDAP, dchk1 or dreg1 words; repeat it for more (default: active)',
      collect,
    )
    .action(async (name: string, { status, db }: Flags) => (await changes()).setCommand(name, status, db));

  add('remove', 'remove a domain, or a reserved name', 'dchkd remove tea.example --db registry.db')
    .argument('<name>')
    .action(async (name: string, { db }: Flags) => (await changes()).removeCommand(name, db));

  for (const [op, description] of RESERVING)
    add(op, description, `dchkd ${op} nic whois.example --db registry.db`)
      .argument('<name...>', 'a name, or a bare label for every zone')
      .action(async (names: string[], { db }: Flags) => (await changes()).reserveCommand(op, names, db));

  add(
    'apply',
    'make the changes on standard input: a JSON object on each line',
    'dchkd apply --db registry.db < changes.jsonl',
    `echo '{"op":"set","name":"tea.example","statuses":["clientHold"]}' | dchkd apply --db registry.db`,
  ).action(async ({ db }: Flags) => (await changes()).applyCommand(db));

  add(
    'zones',
    "list a database's zones, or drop one",
    'dchkd zones --db registry.db',
    'dchkd zones --drop old.example --db registry.db',
  )
    .addOption(new Option('--json', 'print a JSON object on a line for each zone').conflicts('drop'))
    .option('--drop <zone>', 'stop serving this zone')
    .option('--force', 'let --drop remove the domains of the zone')
    .action(async (flags: ZonesFlags) => (await import('../zones.js')).zonesCommand(flags));

  add(
    'backup',
    'copy a database to one file, also while it is in use',
    'dchkd backup monday.db --db registry.db',
  )
    .argument('<file>', 'the backup to write')
    .action(async (path: string, { db }: Flags) => (await backups()).backupCommand(path, db));

  add(
    'restore',
    'put a backup in place of what a database holds; running servers follow',
    'dchkd restore monday.db --db registry.db',
  )
    .argument('<file>', 'the backup to read')
    .option('--force', 'also release the names that the backup lacks')
    .action(async (path: string, { db, force }: Flags) => (await backups()).restoreCommand(path, db, force));
}
