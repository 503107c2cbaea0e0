import { Client } from '../client/client.js';
import { DEFAULT_SERVER, toTarget } from '../client/options.js';
import type { CheckResult } from '../core/check-result.js';
import { ConfigError, DataError } from '../core/errors.js';
import { toAscii } from '../core/names/name.js';
import { describeOffer } from '../core/rules/prices.js';
import { printable, quote } from '../core/text.js';
import type { Availability } from '../core/verdict.js';
import { toClientOptions, type ClientFlags } from './client-flags.js';
import { paint, print, toJson, warn, widthOf, type Colour } from './terminal.js';

export interface CheckFlags extends ClientFlags {
  server?: string[];
  tld?: string[];
  concurrency?: number;
  json?: boolean;
  confirm?: boolean | string;
}

const COLOURS: Record<Availability, Colour> = {
  available: 'green',
  registered: 'red',
  reserved: 'yellow',
  invalid: 'magenta',
  unknown: 'bold',
};

/** UTS 46 reads each of these as a dot. */
const DOT = /[.。．｡]/;

/** How many names share one deadline. The default rate limit allows them within a second. */
const NAMES_PER_CALL = 256;

/** Standard input, a line for each name. */
async function* readInput(): AsyncGenerator<string[]> {
  const { isUndecoded, MARK_OCTETS, NOT_UTF8 } = await import('../core/encoding.js');
  const { decodeText, splitLines } = await import('../formats/input/decode.js');
  const fatal = (line: number, reason: string): Error => new DataError(`standard input:${line}: ${reason}`);
  const text = decodeText(process.stdin as AsyncIterable<Buffer>, 'utf-8', MARK_OCTETS);
  let passed = 0;
  for await (const lines of splitLines(text, { fatal })) {
    const names = lines.map((line) => line.trim()).map((line) => (line.startsWith('#') ? '' : line));
    const undecoded = names.findIndex(isUndecoded);
    if (undecoded >= 0) throw fatal(passed + undecoded + 1, NOT_UTF8);
    passed += lines.length;
    yield names.filter(Boolean);
  }
}

function readZones(flags: string[] = []): string[] {
  const zones = flags.flatMap((flag) => flag.split(',')).map((zone) => zone.trim().replace(/^[.。．｡]/, ''));
  const wrong = zones.find((zone) => !toAscii(zone));
  if (wrong !== undefined) throw new ConfigError(`--tld: ${quote(wrong)} is not a zone`);
  return zones;
}

function isUnanswered({ code }: CheckResult): boolean {
  return code === 'unreachable' || code === 'timed-out';
}

function noteOf(result: CheckResult): string {
  const { statuses, hold, code = '', reason, definitive } = result;
  if (definitive !== undefined)
    return [describeOffer(result), !definitive && 'estimate'].filter(Boolean).join(', ');
  if (isUnanswered(result)) return code;
  return reason ?? [...(hold && process.stdout.isTTY ? [hold] : []), ...statuses].join(', ');
}

/** What is said once on standard error, however many names it concerns. */
function adviceOn(result: CheckResult): string[] {
  if (isUnanswered(result) && result.reason) return [result.reason];
  const isBare = result.code === 'not-served' && !DOT.test(result.name);
  return isBare ? ['a name needs its zone: write it in full, or add --tld ZONE'] : [];
}

/** Aligned and coloured on a terminal; in a pipe, three columns with tabs between them. */
function formatRow(result: CheckResult, width: number): string {
  const { name, availability } = result;
  const shown = printable(name);
  const note = printable(noteOf(result));
  if (!process.stdout.isTTY) return `${shown}\t${availability}\t${note}\n`;
  const padding = ' '.repeat(Math.max(0, width - widthOf(shown)));
  return `${shown}${padding}  ${paint(COLOURS[availability], availability.padEnd(10))}  ${paint('dim', note)}\n`;
}

export async function check(args: string[], flags: CheckFlags): Promise<void> {
  const fromInput = args.length === 0 || (args.length === 1 && args[0] === '-');
  if (args.length === 0 && process.stdin.isTTY)
    throw new ConfigError('give names as arguments, or on standard input');
  const zones = readZones(flags.tld);
  const expand = (name: string): string[] =>
    zones.length === 0 || DOT.test(name) ? [name] : zones.map((zone) => `${name}.${zone}`);
  const options = toClientOptions(flags);
  const client = new Client({
    ...options,
    server: flags.server,
    concurrency: flags.concurrency,
  });

  if (
    options.tls &&
    (flags.server ?? [DEFAULT_SERVER]).some((server) => toTarget(server, 'lwz').transport === 'lwz')
  )
    warn(
      'checks at an LWZ address go over UDP, which --tls does not secure: give --server iris.beep:dchk1//HOST:PORT',
    );

  const said = new Set<string>();
  let width = 0;
  try {
    for await (const given of fromInput ? readInput() : [args]) {
      const names = given.flatMap(expand);
      width = names.reduce((widest, name) => Math.max(widest, Math.min(48, widthOf(printable(name)))), width);
      for (let start = 0; start < names.length; start += NAMES_PER_CALL) {
        const results = await client.check(names.slice(start, start + NAMES_PER_CALL), {
          confirm: String(flags.confirm) !== 'false',
        });
        if (results.some(({ availability }) => availability === 'unknown')) process.exitCode = 1;
        for (const advice of results.flatMap(adviceOn)) {
          if (!said.has(advice)) warn(advice);
          said.add(advice);
        }
        await print(
          results.map((result) => (flags.json ? toJson(result) : formatRow(result, width))).join(''),
        );
      }
    }
    if (width === 0 && fromInput) throw new ConfigError('standard input holds no names');
  } finally {
    await client.close();
  }
}
