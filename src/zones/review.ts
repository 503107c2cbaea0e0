// New names are always accepted, but lost ones are reviewed: a cut-off export must not put taken names on sale.

import { formatCount } from '../core/text.js';

/** What a snapshot lacks of the accepted one. New names make up for no lost one. */
export interface Loss {
  /** Such as "names of example". */
  what: string;
  lost: number;
  before: number;
}

/** What puts two snapshots in order. Either part may be unknown. */
export interface Edition {
  /** Of the zone's SOA record. */
  serial?: number;
  /** Of a zone file: whether it repeats its SOA record at its end, as a transfer does. */
  endsWithSoa?: boolean;
  /** Of a file. */
  modifiedAt?: number;
}

export interface Comparison {
  zone: string;
  losses: readonly Loss[];
  accepted: Edition;
  /** Undefined if the source has gone, and nothing has come in its place. */
  offered: Edition | undefined;
}

/** RFC 1982 3.2. Two serials that are exactly half the space apart have no order, and so prove nothing either. */
export function isLowerSerial(serial: number | undefined, before: number | undefined): boolean {
  return serial !== undefined && before !== undefined && ((serial - before) | 0) < 0;
}

export function isOlder(one: Edition, other: Edition): boolean {
  return (one.modifiedAt ?? Infinity) < (other.modifiedAt ?? 0);
}

/** The one review: why an offered snapshot may not release what it lacks. Every kind of source is held to it. */
export function review({ zone, losses, accepted, offered }: Comparison, maxLoss: number): string[] {
  const share = `${Number((100 * maxLoss).toFixed(4))}%`;
  // Any source that is still there may lose one name, unless no loss at all is allowed.
  const alwaysAllowed = offered && maxLoss > 0 ? 1 : 0;
  const objections = losses
    .filter(({ lost, before }) => lost > Math.max(before * maxLoss, alwaysAllowed))
    .map(
      ({ what, lost, before }) =>
        `this would drop ${formatCount(lost)} of the ${formatCount(before)} ${what}, more than max-loss (${share})`,
    );
  if (!offered) return objections;
  if (isLowerSerial(offered.serial, accepted.serial))
    objections.unshift(
      `the SOA serial of ${zone}, ${offered.serial}, is lower than the ${accepted.serial} being served`,
    );
  if (accepted.endsWithSoa && offered.endsWithSoa === false)
    objections.unshift('it does not end with its SOA record, as the accepted file did, so it seems cut off');
  if (objections.length === 0 && losses.some(({ lost }) => lost > 0) && isOlder(offered, accepted))
    objections.push(`it lacks ${losses[0].what}, and is older than the file that it replaces`);
  return objections;
}

/** The first few of many, for one message. */
export function firstOf(sentences: readonly string[]): string {
  const distinct = [...new Set(sentences)];
  const first = distinct.slice(0, 3).join('; ');
  return distinct.length > 3 ? `${first}; and ${formatCount(distinct.length - 3)} more` : first;
}

/** Stands for a zone in `dchkd accept`, where the lists are meant that several zones share. */
export const SHARED_LISTS = '*';

/** A refusal, as an operator is told of it. */
export interface Refused {
  /** The zone to name in `dchkd accept`. */
  zone: string;
  objections: readonly string[];
  /** How many missing names it keeps taken. */
  lost: number;
  /** Only whole data can be accepted. */
  isWhole: boolean;
}

export function countLost(losses: readonly { lost: number }[]): number {
  return losses.reduce((sum, { lost }) => sum + lost, 0);
}

/** The objections, what came of them, and what to do. `admin` is the admin port's address, if a server refused. */
export function explainRefusals(refusals: readonly Refused[], admin: string | undefined): string {
  const objections = firstOf(refusals.flatMap(({ objections }) => objections));
  const message = `${objections}; new names are taken, and ${formatCount(countLost(refusals))} that are missing stay so`;
  if (!refusals[0].isWhole) return message;
  const commands = refusals.map(
    ({ zone }) => `dchkd accept ${zone.replace(SHARED_LISTS, "'*'")} --admin ${admin}`,
  );
  return `${message} (if the loss is meant, ${admin ? `run ${firstOf(commands)}` : 'give --force'})`;
}
