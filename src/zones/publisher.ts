import { setImmediate } from 'node:timers/promises';
import type { DatasetPatch } from '../core/dataset.js';
import { policyOf, type Rules } from '../core/policy.js';
import { createSaleTimes, type SaleTimes } from '../core/sale-times.js';
import { ServedZone, type ZonePlan } from '../core/served-zone.js';
import { ROOT } from '../core/snapshots/snapshot.js';
import { healthOf, type Health } from './health.js';
import { earliest } from './moment.js';
import { PatchWriter } from './patches.js';
import { listPlanOf, zonePlanOf } from './plans.js';
import type { Reach } from './reach.js';
import type { Rounds } from './rounds.js';
import type { SourceState } from './source-state.js';
import type { Zone } from './zone.js';

/** A change to more zones than this goes out over several turns of the event loop. */
const PATCH_ZONES = 64;

/** What there is to publish. */
export interface Catalogue {
  readonly zones: ReadonlyMap<string, Zone>;
  readonly reach: Reach;
  readonly rounds: Rounds;
  readonly rules: Rules;
  readonly forwards: boolean;
  readonly updatedAt: ReadonlyMap<string, number>;
  zoneOf(name: string): Zone;
  isServed(zone: string): boolean;
}

/** A zone as it was last published. */
interface Published {
  states: SourceState[];
  onSaleUntil: SaleTimes;
  isCountingVariants: boolean;
}

/** Tells lookups, on every thread, what has changed in the zones. */
export class Publisher {
  readonly patches = new PatchWriter();
  readonly published = new Map<string, Published>();
  /** What lookups have yet to be told of: the names of zones, and the ids of lists. */
  readonly outdatedZones = new Set<string>();
  readonly outdatedLists = new Set<string>();
  hasNewAliases = false;

  private readonly countings = new Set<Promise<void>>();
  private readonly passingTimes = createSaleTimes();
  private sending: Promise<void> | undefined;

  /** `send` resolves once every listener answers accordingly. */
  constructor(
    private readonly catalogue: Catalogue,
    private readonly send: (patch: DatasetPatch) => Promise<void>,
  ) {}

  /** Resolves once every listener has all that has changed so far. Calls in one turn of the event loop share a patch. */
  publish(): Promise<void> {
    this.sending ??= this.sendAll();
    return this.sending;
  }

  /** As `publish`, and also waits until the variants are counted. */
  async settle(): Promise<void> {
    await this.publish();
    while (this.countings.size > 0) {
      await Promise.all(this.countings);
      await this.publish();
    }
  }

  /** Of a published zone, by the sources that lookups know of. */
  health(name: string): Health {
    return this.healthOf(this.catalogue.zoneOf(name), this.published.get(name));
  }

  /** Writes until when a zone is on sale into shared memory, with no patch. While a patch is due, the time can only shrink. */
  updateSaleTimes(name: string): void {
    const published = this.published.get(name);
    if (!published) return;
    const isCurrent = this.outdatedLists.size === 0 && !this.outdatedZones.has(name);
    writeSaleTimes(published.onSaleUntil, this.health(name), isCurrent);
    if (!isCurrent) this.outdatedZones.add(name);
  }

  /** For a zone that is not published. The result holds until the next call. */
  planOnce(zone: Zone): ServedZone {
    return new ServedZone(this.plan(zone, this.passingTimes).plan, -1, 0);
  }

  private healthOf(zone: Zone, published: Published | undefined): Health {
    const { reach, rounds, rules } = this.catalogue;
    const { states = [], isCountingVariants } = published ?? {};
    const [blocker] = reach.blocking;
    const health = healthOf(zone, blocker ? [blocker, ...states] : states, rules);
    if (isCountingVariants) health.problem ??= 'its variants are being counted';
    if (rounds.holdsBack(zone.since))
      health.problem ??= 'a source that may have names in it has not been read yet';
    return health;
  }

  private async sendAll(): Promise<void> {
    const { rounds } = this.catalogue;
    const sent: Promise<void>[] = [];
    do {
      await setImmediate();
      // At a start with no saved state, it is not even known which zones are served.
      if (!this.patches.dataset && rounds.hasUnread && rounds.saved === undefined) break;
      sent.push(this.send(this.takePatch()));
    } while (this.outdatedZones.size > 0);
    this.sending = undefined;
    await Promise.all(sent);
  }

  private takePatch(): DatasetPatch {
    const { catalogue, patches, outdatedZones, outdatedLists } = this;
    const plans = new Map<string, ZonePlan | undefined>();
    // The first patch has all zones, or the others would count as not served.
    for (const name of [...outdatedZones].slice(0, patches.dataset ? PATCH_ZONES : Infinity)) {
      outdatedZones.delete(name);
      const zone = catalogue.zones.get(name);
      if (zone?.isAnswered) {
        // Each plan has times of its own, so that a thread which still has the last plan sells nothing by the new times.
        const { plan, published } = this.plan(zone, createSaleTimes());
        this.published.set(name, published);
        plans.set(name, plan);
      } else if (this.published.delete(name)) plans.set(name, undefined);
    }
    const lists = [...outdatedLists].map((id) => {
      const state = catalogue.zones.get(ROOT)?.states.get(id);
      return [id, state && listPlanOf(state, (zone) => catalogue.isServed(zone))] as const;
    });
    const aliases = this.hasNewAliases ? catalogue.rules.aliases : undefined;
    outdatedLists.clear();
    this.hasNewAliases = false;
    const updatedAt = Math.max(0, ...catalogue.updatedAt.values());
    return patches.takePatch({
      plans,
      lists: new Map(lists),
      aliases,
      forwards: catalogue.forwards,
      updatedAt,
    });
  }

  private plan(zone: Zone, onSaleUntil: SaleTimes): { plan: ZonePlan; published: Published } {
    const { reach, rules } = this.catalogue;
    const { name } = zone;
    // The labels of shared lists are in no zone's plan, but their variants are.
    const states = reach.sourcesFor(name, policyOf(rules, name).blockVariants ? reach.withLabels : []);
    const published = { states, onSaleUntil, isCountingVariants: false };
    const plan = zonePlanOf(zone, states, rules, ({ done }, isAccepted) => {
      published.isCountingVariants ||= isAccepted;
      this.countings.add(done);
      void done.then(() => {
        this.countings.delete(done);
        this.outdatedZones.add(name);
        return this.publish();
      });
    });
    writeSaleTimes(onSaleUntil, this.healthOf(zone, published), true);
    return { plan: { ...plan, onSaleUntil }, published };
  }
}

function writeSaleTimes({ page, at }: SaleTimes, { problem, freshUntil }: Health, mayGrow: boolean): void {
  const until = mayGrow ? freshUntil : earliest(freshUntil, { wall: page[at], steady: page[at + 1] });
  page[at] = problem ? -Infinity : until.wall;
  page[at + 1] = problem ? -Infinity : until.steady;
}
