// The packet loop has no renderer of its own. It fills in what the general one wrote for placeholders.

import { stateOf, type ClaimId } from '../../core/claims/claim.js';
import { OUTLINE_DATES } from '../../core/claims/outlines.js';
import { COUNTER } from '../../core/counters.js';
import type { ServedZone } from '../../core/served-zone.js';
import { UNTAKEN, type Untaken } from '../../core/verdict.js';
import { renderTaken, renderUntaken, type Details } from '../../protocol/dchk/render.js';
import { Phrase } from '../../protocol/deflate/phrase.js';
import { referenceTo } from '../../protocol/dreg/details.js';
import { writeResultSet } from '../../protocol/iris/response.js';
import { DATE_LENGTH } from './date-text.js';

/** What stands between two phrases. */
export const enum Hole {
  /** The name, less its zone. */
  Name,
  /** The name in Unicode, or a whole result set from the LRU. */
  Text,
  /** Plus the date's position in an outline. */
  Date,
}

/** What shapes a taken name's result set, beside its zone and its claim. Each date has a bit from `Date` on. */
export const enum Extra {
  Draft = 1,
  Idn = 2,
  Reference = 4,
  Delegations = 8,
  Date = 16,
}

/** A result set with holes, and the counter to raise when it is sent. */
export class Template {
  /** One more than there are holes. */
  readonly phrases: Phrase[];
  readonly holes: Hole[];
  /** How often it has the name. */
  readonly names: number;
  /** Without its names and its text. */
  readonly length: number;

  /** A hole is written as `mark` gives it. Templates that share `known` share their phrases, which deflate better. */
  constructor(
    xml: string,
    readonly counter: number,
    known = new Map<string, Phrase>(),
  ) {
    const parts = xml.split(/@(\d)/);
    this.phrases = parts
      .filter((_, position) => position % 2 === 0)
      .map((text) => known.get(text) ?? (known.set(text, new Phrase(text)).get(text) as Phrase));
    this.holes = parts.filter((_, position) => position % 2 === 1).map(Number);
    this.names = this.holes.filter((hole) => hole === Hole.Name).length;
    const dates = this.holes.filter((hole) => hole >= Hole.Date).length;
    this.length = this.phrases.reduce((sum, { length }) => sum + length, dates * DATE_LENGTH);
  }
}

function mark(hole: Hole): string {
  return `@${hole}`;
}

/** The result set for each verdict that is not a claim, by its negative. */
export const UNTAKEN_TEMPLATES: Template[] = [];
for (const [id, verdict] of UNTAKEN)
  UNTAKEN_TEMPLATES[0 - id] = new Template(
    writeResultSet(renderUntaken(verdict)),
    COUNTER.lookups[verdict.availability],
  );

/** For a result set that is all text, by its counter. */
export const TEXT_TEMPLATES: Template[] = [];
for (const counter of Object.values(COUNTER.lookups))
  TEXT_TEMPLATES[counter] = new Template(mark(Hole.Text), counter);

const texts = new WeakMap<Untaken, DataView>();

/** The result set for a verdict that has details of its own, made once for as long as that verdict is kept. */
export function textOf(verdict: Untaken): DataView {
  let text = texts.get(verdict);
  if (!text)
    texts.set(
      verdict,
      (text = new DataView(new TextEncoder().encode(writeResultSet(renderUntaken(verdict))).buffer)),
    );
  return text;
}

/** The templates for taken names, each made when it is first needed. */
export class TakenTemplates {
  /** By zone, claim and extras. */
  private templates: (Template | undefined)[][][] = [];
  private readonly phrases = new Map<string, Phrase>();
  private updatedAt = 0;

  get(zone: ServedZone, claim: ClaimId, extras: number): Template {
    const byExtras = ((this.templates[zone.number] ??= [])[claim] ??= []);
    return (byExtras[extras] ??= this.make(zone.name, claim, extras));
  }

  /** Templates hold the time of the data, to the second. */
  renew(updatedAt: number): void {
    if (Math.floor(updatedAt / 1000) === Math.floor(this.updatedAt / 1000)) return;
    this.updatedAt = updatedAt;
    this.templates = [];
    this.phrases.clear();
  }

  private make(zone: string, claim: ClaimId, extras: number): Template {
    const state = stateOf(claim, (extras & Extra.Delegations) !== 0);
    const ascii = mark(Hole.Name) + zone;
    const taken = { ...state, ascii, zone, unicode: extras & Extra.Idn ? mark(Hole.Text) : undefined };
    const details: Details =
      extras & Extra.Reference ? { registrationReference: referenceTo(ascii, zone) } : {};
    OUTLINE_DATES.forEach((field, date) => {
      if (extras & (Extra.Date << date)) details[field] = mark(Hole.Date + date);
    });
    const set = renderTaken(taken, (extras & Extra.Draft) !== 0, this.updatedAt, details);
    return new Template(writeResultSet(set), COUNTER.lookups[state.availability], this.phrases);
  }
}
