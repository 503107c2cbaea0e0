// GET /v1/explain?name=NAME: the verdict on a name, and all that bears on it.

import { toCheckResult, type CheckResult } from '../../core/check-result.js';
import type { Checker } from '../../core/checker.js';
import { idOf, RESERVATION, stateOf } from '../../core/status/name-status.js';
import { ROOT, type Snapshot } from '../../core/snapshots/snapshot.js';
import { NameKey } from '../../core/names/key.js';
import { loadKey, parseName, toUnicode, type Name } from '../../core/names/name.js';
import { indexLabelsOf } from '../../core/rules/label-rules.js';
import { matchesUnicode } from '../../core/rules/patterns.js';
import { describeOffer } from '../../core/rules/prices.js';
import { describeSchedule, readSchedule } from '../../core/rules/schedule.js';
import type { ServedZone } from '../../core/served-zone.js';
import { toWord } from '../../core/status/vocabulary.js';
import { mapInSteps, runSteps } from '../../core/steps.js';
import type { SourceState } from '../../zones/source-state.js';
import { namesOf } from '../upstreams.js';
import type { ServerState } from './state.js';
import { describeZone } from './zone-status.js';

export interface Finding {
  kind: 'source' | 'rule' | 'variant' | 'price' | 'zone' | 'upstream';
  /** A file, a feed or a setting. */
  from: string;
  says: string;
}

export interface Explanation {
  result: CheckResult;
  zone?: string;
  findings: Finding[];
}

const MAX_VARIANTS = 20;

const labelOf = (name: string): string => name.split('.')[0];
const readable = (label: string): string => toUnicode(label) ?? label;

function describeValue(value: string, { source }: SourceState): string {
  if (value === RESERVATION) return 'reserved';
  if (source.kind === 'prices') {
    const coming = readSchedule(value).filter(({ until }) => until > Date.now());
    return describeSchedule(coming, 'premium');
  }
  const { availability, statuses } = stateOf(idOf(value), false);
  return `${availability} (${statuses.map(toWord).join(', ')})`;
}

function findInSource(state: SourceState, { ascii }: Name): Finding[] {
  const { source, accepted, snapshots, zone } = state;
  const entries = zone === ROOT ? [...new Set([ascii, labelOf(ascii)])] : [ascii];
  const said = snapshots.flatMap((snapshot) =>
    entries.flatMap((entry) => {
      const value = snapshot.get(entry);
      const where = [
        entry !== ascii && `as the label ${entry}`,
        snapshot !== accepted?.snapshot && 'in a snapshot that is not accepted',
      ];
      return value === undefined ? [] : [describeValue(value, state), ...where].filter(Boolean).join(', ');
    }),
  );
  const isKept =
    state.refusal &&
    said.length > 0 &&
    entries.every((entry) => (state.isGone ? true : snapshots.at(-1)?.get(entry) === undefined));
  if (isKept) said.push('the source no longer has it, but that loss is refused');
  if (said.length === 0 && source.kind !== 'prices') said.push('does not have it');
  return said.map((says) => ({
    kind: source.kind === 'prices' ? 'price' : 'source',
    from: source.label,
    says,
  }));
}

function findRules(name: Name, zone: ServedZone): Finding[] {
  const label = labelOf(name.ascii);
  const rules = {
    'reserved-patterns':
      zone.patterns && matchesUnicode(zone.patterns, readable(label)) && 'a pattern reserves it',
    'idn-tables': name.unicode && zone.inspector?.inspect(name).refusal?.reason,
    idn: !zone.idn && label.startsWith('xn--') && 'the zone takes no IDNs',
    'min-length': name.characters < zone.minLength && `a label has at least ${zone.minLength} characters`,
    'max-length':
      label.length > zone.maxLength && `a label has at most ${zone.maxLength} characters in ASCII`,
    opens: (zone.opensAt ?? 0) > Date.now() && 'the zone is not open',
  };
  const found = Object.entries(rules).flatMap(([from, says]): Finding[] =>
    says ? [{ kind: 'rule', from, says }] : [],
  );
  const standard = zone.standardAt([Date.now()]);
  return standard
    ? [...found, { kind: 'price', from: 'the standard prices', says: describeOffer(standard) }]
    : found;
}

/** The index keeps only how many variants there are, so their names take a walk through the zone. */
async function findVariants(
  { ascii }: Name,
  zone: ServedZone,
  states: readonly SourceState[],
): Promise<Finding[]> {
  const own = indexLabelsOf(zone, readable(labelOf(ascii)));
  const inZone = (snapshot: Snapshot, entry: string): boolean =>
    (snapshot.zone === ROOT && !entry.includes('.')) || entry === `${labelOf(entry)}.${zone.name}`;
  const found: Finding[] = [];
  for (const { source, snapshots } of states.filter((state) => state.source.kind !== 'prices')) {
    for (const snapshot of snapshots) {
      const candidates: string[] = [];
      await runSteps(
        snapshot.table.walk((key) => {
          if (
            key.international ||
            zone.hasAsciiVariants ||
            own.includes(key.toString().slice(0, key.labelLength))
          )
            candidates.push(snapshot.nameOf(key));
        }),
      );
      await mapInSteps(candidates, (entry) => {
        const label = labelOf(entry);
        if (
          label !== labelOf(ascii) &&
          inZone(snapshot, entry) &&
          indexLabelsOf(zone, readable(label)).some((index) => own.includes(index))
        )
          found.push({ kind: 'variant', from: source.label, says: `has its variant ${readable(entry)}` });
      });
    }
  }
  return found.slice(0, MAX_VARIANTS);
}

/** It asks the name's upstream, as any check does. */
export async function explain(
  text: string,
  checker: Checker,
  { manager, upstreams }: ServerState,
): Promise<Explanation> {
  const verdict = await checker.check(text);
  const result = toCheckResult(text, verdict);
  const name = parseName(text);
  if (typeof name !== 'object') return { result, findings: [] };
  const served = manager.dataset?.zones.locate(loadKey(new NameKey(), name));
  const zone = upstreams.zoneOnDemand(name, served) ?? served;
  const upstream = namesOf(upstreams.of(zone?.name));
  const states = zone ? manager.reach.sourcesFor(zone.name) : manager.sourcesOf(ROOT);
  const findings = name.ascii === zone?.name ? [] : states.flatMap((state) => findInSource(state, name));
  if (zone) {
    findings.push(...findRules(name, zone));
    if (zone.blockVariants && name.ascii !== zone.name)
      findings.push(...(await findVariants(name, zone, states)));
    const { onSale, problem } = describeZone({ manager, upstreams }, zone.name);
    findings.push({
      kind: 'zone',
      from: zone.name,
      says: [onSale ? 'is on sale' : 'is off sale', problem].filter(Boolean).join(': '),
    });
  }
  if (zone ? upstream : verdict.until)
    findings.push({
      kind: 'upstream',
      from: upstream,
      says: verdict.until ? 'gave this answer, now or a short time ago' : 'did not give this answer',
    });
  return { result, zone: zone?.name, findings };
}
