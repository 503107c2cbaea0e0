import type { Command } from 'commander';
import type { AdminFlags } from '../admin.js';
import { addCommand } from './options.js';

const TOKEN = '; it needs DCHKD_WRITE_TOKEN';
const TOKEN_IF_SET = '; it needs DCHKD_WRITE_TOKEN if the server has a write-token';

const operate = (): Promise<typeof import('../operate.js')> => import('../operate.js');

/** The commands for a running server. */
export function addAdminCommands(program: Command): void {
  const add = (name: string, description: string, example: string): Command =>
    addCommand(program, name, description, example)
      .option('--admin <host:port>', "the server's admin port", '127.0.0.1:9715')
      .option('--json', 'print JSON');
  add(
    'status',
    `show what is wrong with a running server, and then its upstreams and zones${TOKEN_IF_SET}`,
    'dchkd status --problems',
  )
    .option('--problems', 'print only what is wrong, and exit with 1 if anything is')
    .action(async (flags: AdminFlags) => (await operate()).statusCommand(flags));
  add(
    'explain',
    `show the verdict on a name, and all that bears on it${TOKEN_IF_SET}`,
    'dchkd explain tea.example',
  )
    .argument('<name>')
    .action(async (name: string, flags: AdminFlags) => (await operate()).explainCommand(name, flags));
  add('quotas', `show who uses the rate limit, and who is refused${TOKEN_IF_SET}`, 'dchkd quotas').action(
    async (flags: AdminFlags) => (await operate()).quotasCommand(flags),
  );
  add('reload', `reload as SIGHUP does, and exit with the outcome${TOKEN}`, 'dchkd reload').action(
    async (flags: AdminFlags) => (await operate()).reloadCommand(flags),
  );
  add(
    'accept',
    `let a zone's refused snapshots through, once${TOKEN}`,
    'dchkd accept example --admin 127.0.0.1:9715',
  )
    .argument('<zone>', 'or "*" for the reserved and premium lists that several zones share')
    .action(async (zone: string, flags: AdminFlags) => (await operate()).acceptCommand(zone, flags));
  add(
    'drain',
    `fail the probes and go on answering, for a balancer to take the node out${TOKEN}`,
    'dchkd drain --undo',
  )
    .option('--undo', 'pass the probes again')
    .action(async (flags: AdminFlags) => (await operate()).drainCommand(flags));
}
