import { DataError, messageOf } from '../core/errors.js';
import { OPEN_POLICY, type Rules, type ZonePolicy } from '../core/policy.js';
import type { IdnTable } from '../core/rules/idn-table.js';
import type { Patterns } from '../core/rules/patterns.js';
import type { Shared } from '../core/shared.js';
import { stateOf } from '../formats/input/quiet.js';
import type { RuleTask } from './rules-worker.js';
import { Threads, type ThreadContext } from '../core/threads.js';
import { firstOf } from '../zones/review.js';
import type { Config } from './config/schema.js';

const WORKER = new URL('../../dist/server/rules-worker.js', import.meta.url);

/** The config's policies, with what they name. A table or a set of patterns is compiled once, however many zones have it. */
export class Rulebook {
  private readonly threads: Threads<RuleTask, Shared<object>>;
  /** By their sources, in JSON. */
  private patterns = new Map<string, Shared<Patterns>>();
  /** By path: the last version that could be read. */
  private readonly tables = new Map<string, { stamp: string | undefined; table: Shared<IdnTable> }>();

  constructor(context: ThreadContext) {
    this.threads = new Threads(WORKER, context);
  }

  /** A pattern that is wrong makes the config a bad one. */
  async compilePatterns({ policies }: Config): Promise<void> {
    const wanted = new Map(
      Object.entries(policies)
        .reverse()
        .map(([zone, policy]) => [JSON.stringify(policy.reservedPatterns), zone]),
    );
    wanted.delete('[]');
    const compiled = [...wanted].map(async ([key, zone]) => {
      const task = { patterns: policies[zone].reservedPatterns, where: `policies.${zone}.reserved-patterns` };
      return [key, this.patterns.get(key) ?? ((await this.threads.run(task)) as Shared<Patterns>)] as const;
    });
    // Those in force stay known, since the config may yet be refused.
    this.patterns = new Map([...this.patterns, ...(await Promise.all(compiled))]);
  }

  /** Reads the tables that have changed, and calls `onRead` after each. One that cannot be read stays as it was. */
  async readTables({ policies }: Config, onRead: () => void): Promise<void> {
    const paths = new Set(Object.values(policies).flatMap(({ idnTables }) => idnTables));
    for (const path of this.tables.keys()) if (!paths.has(path)) this.tables.delete(path);
    const outcomes = await Promise.allSettled(
      [...paths].map(async (path) => {
        const { stamp } = await stateOf(path);
        if (stamp !== undefined && stamp === this.tables.get(path)?.stamp) return;
        this.tables.set(path, {
          stamp,
          table: (await this.threads.run({ table: path })) as Shared<IdnTable>,
        });
        onRead();
      }),
    );
    const problems = outcomes.flatMap((outcome) =>
      outcome.status === 'rejected' ? messageOf(outcome.reason) : [],
    );
    if (problems.length > 0) throw new DataError(firstOf(problems));
  }

  /** A zone that names a table which has never been read is off sale. */
  rulesOf({ policies, aliases, maxStaleness, definitive, retail }: Config): Rules {
    const compiled = Object.entries(policies).map(
      ([zone, { idnTables, reservedPatterns, margin, ...own }]): [string, ZonePolicy] => {
        const rest = {
          ...own,
          definitive: own.definitive ?? definitive,
          retail: margin === undefined ? retail : { ...retail, margin },
        };
        const tables = idnTables.flatMap((path) => this.tables.get(path)?.table ?? []);
        const unread = idnTables.find((path) => !this.tables.has(path));
        const patterns = this.patterns.get(JSON.stringify(reservedPatterns));
        if (unread)
          return [
            zone,
            { ...rest, patterns, blockVariants: false, problem: `${unread}: it has not been read yet` },
          ];
        const blockVariants = own.blockVariants ?? tables.length > 0;
        return [zone, { ...rest, patterns, blockVariants, tables: tables.length > 0 ? tables : undefined }];
      },
    );
    const others = { ...OPEN_POLICY, definitive, retail };
    return { policies: { '*': others, ...Object.fromEntries(compiled) }, aliases, maxStaleness };
  }
}
