/** The statuses of RFC 5144, in the order we write them: clients that read only the last need one of the last two. */
export const STATUS_NAMES = [
  'reserved',
  'dispute',
  'addPeriod',
  'renewPeriod',
  'autoRenewPeriod',
  'transferPeriod',
  'redemptionPeriod',
  'policyCompliant',
  'policyNoncompliant',
  'create',
  'delete',
  'renew',
  'restore',
  'transfer',
  'update',
  'other',
  'active',
  'inactive',
] as const;
export const ACTORS = ['registry', 'registrar', 'registrationServiceProvider'] as const;
export const DISPOSITIONS = ['prohibited', 'pending'] as const;

export type StatusName = (typeof STATUS_NAMES)[number];

/** One status as dchk1 states it. The other vocabularies translate to and from this. */
export interface Status {
  name: StatusName;
  actor?: (typeof ACTORS)[number];
  disposition?: (typeof DISPOSITIONS)[number];
}

/** A set of statuses as one canonical string, such as `transfer:registrar:prohibited active`. */
export type StatusText = string;

export function formatStatus({ name, actor, disposition }: Status): string {
  return [name, actor, disposition].filter(Boolean).join(':');
}

/** Reads `name[:actor][:disposition]` in any letter case. */
export function parseStatus(text: string): Status | undefined {
  const [first, ...rest] = text.toLowerCase().split(':');
  const name = STATUS_NAMES.find((word) => word.toLowerCase() === first);
  const actor = ACTORS.find((word) => rest.includes(word.toLowerCase()));
  const disposition = DISPOSITIONS.find((word) => rest.includes(word));
  if (!name || rest.length !== Number(!!actor) + Number(!!disposition)) return undefined;
  return { name, ...(actor && { actor }), ...(disposition && { disposition }) };
}

export function toText(statuses: readonly Status[]): StatusText {
  const spelled = [...new Set(statuses.map(formatStatus))].sort();
  const rank = (text: string): number => STATUS_NAMES.indexOf(text.split(':')[0] as StatusName);
  return spelled.sort((a, b) => rank(a) - rank(b)).join(' ');
}

export function fromText(text: StatusText): Status[] {
  return text.split(' ').flatMap((word) => parseStatus(word) ?? []);
}

export function mergeTexts(a: StatusText, b: StatusText): StatusText {
  return a && b ? toText(fromText(`${a} ${b}`)) : a || b;
}

const OUT_OF_DNS: readonly StatusName[] = ['inactive', 'reserved', 'redemptionPeriod'];

export function isDnsState({ name }: Status): boolean {
  return name === 'active' || name === 'inactive';
}

/**
 * Completes stated statuses so that exactly one is `active` or `inactive`, and it comes last.
 * `undelegated` decides when nothing stated does.
 */
export function settle<T extends Status>(stated: readonly T[], undelegated: boolean): (T | Status)[] {
  const says = (name: StatusName): boolean => stated.some((status) => status.name === name);
  const name = OUT_OF_DNS.some(says) || (undelegated && !says('active')) ? 'inactive' : 'active';
  const state = stated.findLast((status) => status.name === name) ?? { name };
  return [...stated.filter((status) => !isDnsState(status)), state];
}

/** Whether statuses describe a name that somebody holds, or one that is held back. */
export function availabilityOf(statuses: readonly Status[]): 'registered' | 'reserved' {
  return statuses.some(({ name }) => name === 'reserved') ? 'reserved' : 'registered';
}

/** A missing delegation says something only in a zone whose delegations are known. */
export function isUndelegated(delegated: boolean, zoneHasDelegations = false): boolean {
  return zoneHasDelegations && !delegated;
}
