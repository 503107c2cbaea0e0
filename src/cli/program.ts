// The command line. Each command's code loads only when it runs, so `check` starts without the server's.

import { Command, Option } from 'commander';
import { LOST_AFTER_MS } from '../core/limits.js';
import { VERSION } from '../core/version.js';
import type { BenchFlags } from './bench.js';
import type { CheckFlags } from './check.js';
import type { QueryFlags } from './query.js';
import { addAdminCommands } from './definitions/admin.js';
import {
  addCommand,
  choice,
  collect,
  dialect,
  examples,
  number,
  withSourceOptions,
} from './definitions/options.js';
import { addStoreCommands } from './definitions/store.js';

function withClientOptions(command: Command): Command {
  return command
    .option('--beep <host:port>', 'the same service over BEEP, for what does not fit a datagram')
    .option('--authority <name>', 'the authority to ask')
    .addOption(dialect())
    .option('--timeout <time>', 'how long to wait, such as 500ms or 10s (default: 5s)')
    .option('--tls', 'secure BEEP with TLS')
    .option('--ca <file>', 'the roots to trust; implies --tls')
    .option('--cert <file>', 'a client certificate to log in with; implies --tls')
    .option('--key <file>', 'its private key')
    .option('--dns <ip[:port]>', 'a name server for finding the service; repeat it for more', collect)
    .option('--verbose', 'show the decoded packets on standard error');
}

function addServe(program: Command): void {
  const command = addCommand(
    program,
    'serve',
    'answer availability checks',
    'dchkd serve example.zone registered.csv --reserved reserved.txt',
    'dchkd serve zones/ --state /var/lib/dchkd',
    'dchkd serve --db registry.db --lwz [::]:715',
  ).argument('[file...]', 'zone files, lists, tables, a zip of them, or a folder to follow');
  withSourceOptions(command)
    .option('--db <path|url>', 'serve the full registry from SQLite or PostgreSQL')
    .option('--premium <file>', 'a list of premium names or labels, with prices; repeat it for more', collect)
    .option(
      '--state <dir|off>',
      'where a restart finds the last good index (default: under ~/.local/state/dchkd)',
    )
    .option('--config <file>', 'a YAML config file')
    .option('--check-config', 'try the config with its files, database and upstreams, and exit')
    .option('--lwz <addr>', 'UDP, as HOST:PORT or off (default: 127.0.0.1:7150)')
    .option('--beep <addr>', 'BEEP (default: 127.0.0.1:7020)')
    .option('--http <addr>', 'JSON, RDAP and the search page (default: 127.0.0.1:8715)')
    .option('--whois <addr>', 'WHOIS and DAS (default: off)')
    .option('--epp <addr>', 'EPP checks over TLS; it needs a config with accounts (default: off)')
    .option('--admin <addr>', 'metrics and probes (default: 127.0.0.1:9715)')
    .option('--upstream <iris-uri>', 'an IRIS upstream for what is not held here')
    .option('--workers <n>', 'UDP threads (default: 1)')
    .addOption(choice('--engine <name>', 'the UDP engine (default: auto)', ['auto', 'native', 'dgram']))
    .addOption(choice('--dialect <name>', 'the LWZ dialect (default: auto)', ['auto', 'rfc4993', 'draft']))
    .option(
      '--max-staleness <time>',
      'call no name available from data older than this (default: 7d for files, 5m for a database)',
    )
    .option('--definitive', 'declare that the files hold every taken name, so "available" is no estimate')
    .option('--replace', 'with --db: release the names that the files no longer have')
    .option('--details', 'serve dates, status details and variants from the database')
    .option('--force', 'let the start release any number of names, also from older files')
    .option('--log-level <level>', 'debug, info, warn, error or silent (default: info)')
    .action(async (files: string[], flags: Record<string, unknown>) =>
      (await import('./serve.js')).serve(files, flags),
    );
}

function addCheck(program: Command): void {
  const command = addCommand(
    program,
    'check',
    'ask whether names are available',
    'dchkd check tea.example coffee.example',
    'dchkd check tea --tld example,test',
    'dchkd check --json < names.txt',
  )
    .argument('[name...]', 'with none, or "-", names come from standard input')
    .option('--server <host:port|uri>', 'repeat it for failover (default: 127.0.0.1:7150)', collect)
    .option(
      '--tld <zone>',
      'try each bare label under this zone; repeat it, or use commas, for more',
      collect,
    )
    .option(
      '--concurrency <n>',
      'requests outstanding at once (default: 16, or 1 at a public address)',
      number,
    )
    .addOption(
      choice('--confirm <true|false>', 'whether the server may ask a registry (default: true)', [
        'true',
        'false',
      ]),
    )
    .option('--no-confirm', 'the same as --confirm false: the quick estimate')
    .option('--json', 'print a JSON object on a line for each name');
  withClientOptions(command).action(async (names: string[], flags: CheckFlags) =>
    (await import('./check.js')).check(names, flags),
  );
}

function addQuery(program: Command): void {
  const command = addCommand(
    program,
    'query',
    'look up an entity, or run a dreg1 search. In a PATTERN, * stands for the start, the end or the middle',
    'dchkd query tea.example',
    'dchkd query iris.beep:dreg1//127.0.0.1:7020/domain-name/tea.example',
    "dchkd query iris.beep:dreg1//127.0.0.1:7020 --domains-by-name 'te*'",
  )
    .argument('[name|iris-uri]', 'a name, or iris[.lwz|.beep]:REGISTRY//AUTHORITY[/CLASS/NAME]')
    .option(
      '--server <host:port|uri>',
      'without a URI: whom to ask, as for check (default: 127.0.0.1:7150)',
      collect,
    )
    .option('--class <name>', 'without a URI: the entity class of the name (default: domain-name)')
    .option('--domains-by-name <pattern>', 'find domains by their name')
    .option('--domains-by-idn <name>', 'find a domain and its variants')
    .option(
      '--domains-by-host <host>',
      'find domains by a name server: its name, an address, or handle=HANDLE',
    )
    .option(
      '--domains-by-contact <field=pattern>',
      'find domains by a contact: handle, or a field as for --contacts',
    )
    .option(
      '--contacts <field=pattern>',
      'find contacts by name, organization, email (or email=@DOMAIN), city, region or postal-code',
    )
    .option('--registrars [pattern]', 'find registrars')
    .option('--base-domain <name>', 'keep to the domains under this one')
    .option('--role <role>', 'keep to contacts in this role, such as registrant')
    .option('--language <tag>', 'a hint for the search; repeat it for more', collect)
    .option('--follow', 'follow referrals')
    .addOption(new Option('--json', 'print JSON').conflicts('xml'))
    .addOption(new Option('--xml', 'print the response as it came').conflicts('follow'));
  withClientOptions(command).action(async (subject: string | undefined, flags: QueryFlags) =>
    (await import('./query.js')).query(subject, flags),
  );
}

function addHashPassword(program: Command): void {
  addCommand(
    program,
    'hash-password',
    'read a password from standard input, and print its hash for epp-accounts',
    'dchkd hash-password < password.txt',
  ).action(async () => (await import('./hash-password.js')).printPasswordHash());
}

function addBench(program: Command): void {
  addCommand(
    program,
    'bench',
    'load-test a server, and check its answers',
    'dchkd bench --print-names > names.txt && dchkd serve names.txt',
    'dchkd bench --rate 50000 --duration 5s --max-p99 5ms',
    'dchkd bench --protocol http --queries asked.txt --report load.html',
  )
    .option('--server <host:port>', "the server (default: the protocol's port on 127.0.0.1)")
    .addOption(
      choice('--protocol <name>', 'how to ask', ['lwz', 'http', 'whois', 'epp', 'beep']).default('lwz'),
    )
    .option('--names <file...>', 'names that are taken, in any formats that serve reads')
    .option(
      '--queries <file>',
      'ask the names of this list, in its order; with --names, the answers are checked',
    )
    .option('--count <n>', 'without --names: how many names the seed makes', number, 1_000_000)
    .option('--seed <n>', 'for the names and their order', number, 1)
    .option(
      '--zone <name>',
      'a zone for the names that the seed makes; repeat it for more (default: test)',
      collect,
    )
    .option('--lengths <least-most>', 'the letters in the labels that the seed makes (default: 11)')
    .option('--print-names', 'print the names that the seed makes, for a server to load, and exit')
    .option('--hit-ratio <share>', 'the share of names that are taken', number, 0.5)
    .addOption(choice('--distribution <name>', 'how names are drawn', ['uniform', 'zipf']).default('uniform'))
    .option('--names-per-packet <n>', 'names in each request', number, 1)
    .addOption(
      choice('--clients <shape>', 'one busy client, or a new source for each packet', [
        'one',
        'many',
      ]).default('one'),
    )
    .option('--confirm', 'let the server ask its upstreams, which spends their quotas; WHOIS and EPP need it')
    .option('--deflate', 'deflate the requests')
    .addOption(dialect())
    .option('--duration <time>', 'of the run, or of each step of a ramp', '10s')
    .option('--timeout <time>', 'a request with no reply by then is lost', `${LOST_AFTER_MS}ms`)
    .option(
      '--outstanding <n>',
      'closed loop: requests in flight (default: 128, or on TCP one for each connection)',
      number,
    )
    .option('--connections <n>', 'for HTTP and EPP', number, 8)
    .option('--user <id>', 'for EPP, whose password is in DCHKD_EPP_PASSWORD')
    .option('--ca <file>', 'for EPP: the roots to trust')
    .option('--cert <file>', 'for EPP: a client certificate')
    .option('--key <file>', 'its private key')
    .addOption(
      new Option('--rate <n>', 'send this many packets a second, whatever comes back').argParser(number),
    )
    .addOption(new Option('--ramp', 'find the highest rate that loses under 0.1%').conflicts('rate'))
    .option('--min-rate <n>', 'exit with 1 if fewer names a second are rightly answered', number)
    .option(
      '--max-p99 <time>',
      'exit with 1 if the 99th percentile is longer; a lost request counts as the slowest',
    )
    .option('--report <file>', 'write a page of HTML with plots')
    .option('--json', 'print the report as JSON')
    .action(async (flags: BenchFlags) => (await import('./bench.js')).bench(flags));
}

export function createProgram(): Command {
  const program = new Command('dchkd')
    .description('A domain-availability appliance.')
    .version(VERSION)
    .exitOverride();
  addServe(program);
  addAdminCommands(program);
  addCheck(program);
  addQuery(program);
  addStoreCommands(program);
  addHashPassword(program);
  addBench(program);
  return program.addHelpText('after', examples('dchkd serve example.zone', 'dchkd check tea.example'));
}
