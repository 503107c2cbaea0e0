// Live sales on two nodes of each database, among nightly imports, a backup and restore, and a failover.

import { setTimeout as sleep } from 'node:timers/promises';
import { SerialQueue } from '#dchkd/core/steps.js';
import { Store } from '#dchkd/store/store.js';
import { Client } from '#dchkd/index.js';
import { listNames, Random } from '#dchkd/loadgen/names.js';
import { startCluster, type Cluster } from './cluster.js';
import { runDchkd, startDchkd, type Dchkd } from './dchkd.js';
import { LOOPBACK, scratch, writeScratch } from './lab.js';
import { every, SECONDS } from './soak-clock.js';
import { namesOf } from './zone.js';

const TOKEN = 'a-token-for-the-soak-and-nothing-else';
const CHANGING = 400;
/** The stated delay from a commit to the answers of a node that did not take the change itself. */
const DELAY_MS = 1000;
/** A name that is free may count as taken while a node loads again. */
const RELOAD_MS = 10_000;

const random = new Random(2);
const steady = [...listNames(namesOf(20_000))];

interface Entry {
  name: string;
  taken: boolean;
  /** When it became so. Infinity while only the database knows whether it is taken. */
  since: number;
  /** Whether the writing node has acknowledged it. */
  acknowledged: boolean;
  /** Its sale has failed, so the writing node has to keep it reserved until a change of it is stored. */
  isHeld?: boolean;
}

/** One registry, its two nodes, and the model of its sales. */
class Registry {
  readonly stats = {
    checked: 0,
    unknown: 0,
    wrong: 0,
    changes: 0,
    refused: 0,
    imports: 0,
    restores: 0,
    failovers: 0,
    rolledBack: 0,
  };
  private readonly entries: Entry[] = Array.from({ length: CHANGING }, (_, n) => ({
    name: `changing${n}.test`,
    taken: false,
    since: 0,
    acknowledged: false,
  }));
  /** The model changes one step at a time, as a registration system's own tables would. */
  private readonly steps = new SerialQueue();
  private nodes: { node: Dchkd; client: Client }[] = [];
  private inDoubt = false;

  constructor(
    readonly label: string,
    private readonly db: string,
    private readonly cluster?: Cluster,
  ) {}

  async start(): Promise<void> {
    await runDchkd(['import', await writeScratch(`${this.label}.txt`, steady), '--db', this.db]);
    const nodes = await Promise.all([
      startDchkd({ db: this.db, writeToken: TOKEN }),
      startDchkd({ db: this.db }),
    ]);
    this.nodes = nodes.map((node) => ({
      node,
      client: new Client({ server: `${LOOPBACK}:${node.ports.lwz}` }),
    }));
  }

  async run(end: number): Promise<void> {
    const backup = scratch(`${this.label}-backup.db`);
    const events = [
      () => runDchkd(['backup', backup, '--db', this.db]),
      () => this.restore(backup),
      () => this.failOver(),
    ];
    const due = (left: number): number => end - (1000 * SECONDS * (left + 0.5)) / 4;
    await Promise.all([
      every(end, 10, () => this.steps.run(() => this.flip())),
      every(end, 100, () => Promise.all([this.check(0), this.check(1)])),
      every(end, 2000, async () => {
        if (performance.now() > due(events.length)) await events.shift()?.();
        await this.importExport();
      }),
    ]);
  }

  private async flip(): Promise<void> {
    const entry = this.entries[Math.floor(random.next() * CHANGING)];
    Object.assign(entry, { taken: !entry.taken, since: Infinity });
    const response = await fetch(`http://${LOOPBACK}:${this.nodes[0].node.ports.admin}/v1/changes`, {
      method: 'POST',
      headers: { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' },
      body: JSON.stringify({ changes: [{ op: entry.taken ? 'set' : 'remove', name: entry.name }] }),
    });
    const reply = await response.text();
    if (!response.ok && this.stats.refused < 3)
      console.log(`${this.label}: ${response.status} ${reply.trim()}`);
    this.stats[response.ok ? 'changes' : 'refused']++;
    if (response.ok || entry.taken) entry.isHeld = !response.ok;
    if (response.ok && !this.inDoubt) Object.assign(entry, { since: performance.now(), acknowledged: true });
  }

  private async check(position: number): Promise<void> {
    const { stats, entries } = this;
    const asked = performance.now();
    const results = await this.nodes[position].client.check(entries.map(({ name }) => name));
    entries.forEach(({ name, taken, since, acknowledged, isHeld }, at) => {
      const delay = acknowledged && position === 0 ? 0 : taken ? DELAY_MS : RELOAD_MS;
      if (since + delay >= asked) return;
      const { availability } = results[at];
      const untaken = isHeld && position === 0 ? 'reserved' : 'available';
      stats.checked++;
      if (availability === 'unknown') stats.unknown++;
      else if (availability !== (taken ? 'registered' : untaken) && stats.wrong++ < 10)
        console.log(
          `${this.label}, node ${position}: ${name} is ${availability} after ${Math.round(asked - since)} ms`,
        );
    });
  }

  /** The export is a second old when it is imported, so sales have overtaken it. */
  private async importExport(): Promise<void> {
    const { asOf, taken } = await this.steps.run(async () => {
      await this.learn();
      return {
        asOf: new Date().toISOString(),
        taken: this.entries.filter((entry) => entry.taken).map(({ name }) => `${name}\n`),
      };
    });
    const path = await writeScratch(`${this.label}.txt`, [...steady, ...taken]);
    await sleep(1000);
    await runDchkd(['import', path, '--db', this.db, '--replace', '--as-of', asOf]);
    this.stats.imports++;
  }

  private async restore(backup: string): Promise<void> {
    await this.rollBack(() => runDchkd(['restore', backup, '--db', this.db, '--force']));
    this.stats.restores++;
  }

  private async failOver(): Promise<void> {
    const { cluster } = this;
    if (!cluster) return;
    await cluster.cutOff();
    await sleep(1000);
    await this.rollBack(() => cluster.failOver());
    this.stats.failovers++;
  }

  /** Sales go on during an event that loses commits. After it, the model takes the database's word. */
  private async rollBack(event: () => Promise<unknown>): Promise<void> {
    this.inDoubt = true;
    for (const entry of this.entries) entry.since = Infinity;
    await event();
    await this.steps.run(() => this.learn());
    this.inDoubt = false;
  }

  private async learn(): Promise<void> {
    const unsure = this.entries.filter(({ since }) => since === Infinity);
    const stored = await Store.use(this.db, 'read', (store) =>
      store.get(unsure.map(({ name }) => `d:${name}`)),
    );
    for (const entry of unsure) {
      const taken = stored.has(`d:${entry.name}`);
      if (taken) entry.isHeld = false;
      if (taken !== entry.taken) this.stats.rolledBack++;
      Object.assign(entry, { taken, since: performance.now(), acknowledged: false });
    }
  }
}

const cluster = await startCluster();
const registries = [
  new Registry('SQLite', scratch('stores.db')),
  new Registry('PostgreSQL', cluster.url, cluster),
];
await Promise.all(registries.map((registry) => registry.start()));
const end = performance.now() + 1000 * SECONDS;
await Promise.all(registries.map((registry) => registry.run(end)));
console.table(Object.fromEntries(registries.map(({ label, stats }) => [label, stats])));

export const failures = registries.flatMap(({ label, stats }) => [
  !(stats.refused < 0.05 * stats.changes) && `more than 5% of the changes refused on ${label}`,
  stats.wrong > 0 && `wrong answers on ${label}`,
  stats.unknown > 0.05 * stats.checked && `more than 5% unanswered on ${label}`,
  (stats.restores === 0 || stats.rolledBack === 0 || (label === 'PostgreSQL' && stats.failovers === 0)) &&
    `the run was too short to lose a commit on ${label}`,
]);
