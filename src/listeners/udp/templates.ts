// The packet loop has no renderer of its own. It fills in what the general one wrote for placeholders.

import { stateOf, type StatusId } from '../../core/status/name-status.js';
import { DATE_FIELDS } from '../../core/snapshots/dates.js';
import { COUNTER } from '../../core/counters.js';
import { UNTAKEN, type Untaken } from '../../core/verdict.js';
import { renderTaken, renderUntaken, type Details } from '../../protocol/dchk/render.js';
import { referenceTo } from '../../protocol/dreg/details.js';
import {
  RESPONSE_CLOSE,
  RESPONSE_OPEN,
  writeReaction,
  writeResultSet,
} from '../../protocol/iris/response.js';
import type { PacketCodec } from '../../protocol/lwz/codec.js';
import { DATE_LENGTH, Hole, PhraseField, PieceField } from '../../protocol/codec/structs.js';
import { TEMPLATE_OCTETS, TEMPLATES } from '../../protocol/lwz/memory.js';
import { DRAFT_CLOSE, DRAFT_OPEN } from '../../protocol/lwz/notices.js';

/** What shapes a taken name's result set, beside its status. Each date has a bit from `Date` on. */
export const enum Extra {
  Draft = 1,
  Idn = 2,
  Reference = 4,
  Delegations = 8,
  Date = 16,
}

/** XML with holes to fill in. It lies at `address` in packet memory. */
export interface Template {
  address: number;
  /** In octets, not counting the holes for names, zones and text. */
  length: number;
  /** How many holes it has for the name, and for the zone. */
  names: number;
  zones: number;
  /** The counter to raise when it is sent. */
  counter: number;
}

const mark = (hole: Hole): string => `@${hole}`;
const texts = new WeakMap<Untaken, Uint8Array>();

/** The result set for a verdict that has details of its own, made once for as long as that verdict is kept. */
export function textOf(verdict: Untaken): Uint8Array {
  let text = texts.get(verdict);
  if (!text) {
    text = new TextEncoder().encode(writeResultSet(renderUntaken(verdict)));
    texts.set(verdict, text);
  }
  return text;
}

/** The templates of all zones. Those for taken names are made when they are first needed. */
export class Templates {
  /** By the negative of each verdict that is not a status. */
  readonly untaken: Template[] = [];
  /** For a result set that is all text, by its counter. */
  readonly text: Template[] = [];
  /** What stands around the result sets: in RFC 4993, and in the draft. */
  readonly open: Template[];
  readonly close: Template[];
  /** As `open`, for a request whose control is accepted. */
  readonly accepting: Template[];

  /** By status and extras. */
  private taken: (Template | undefined)[][] = [];
  /** The address of each. Templates that share a phrase deflate better. */
  private readonly phrases = new Map<string, number>();
  private free = TEMPLATES;
  private readonly firstTaken: number;
  private updatedAt = 0;

  constructor(private readonly codec: PacketCodec) {
    const store = (xml: string, counter = 0): Template => this.store(xml, counter) as Template;
    for (const [id, verdict] of UNTAKEN)
      this.untaken[0 - id] = store(
        writeResultSet(renderUntaken(verdict)),
        COUNTER.lookups[verdict.availability],
      );
    for (const counter of Object.values(COUNTER.lookups))
      this.text[counter] = store(mark(Hole.Text), counter);
    this.open = [store(RESPONSE_OPEN), store(DRAFT_OPEN + RESPONSE_OPEN)];
    const accepting = RESPONSE_OPEN + writeReaction('controlAccepted');
    this.accepting = [store(accepting), store(DRAFT_OPEN + accepting)];
    this.close = [store(RESPONSE_CLOSE), store(RESPONSE_CLOSE + DRAFT_CLOSE)];
    this.firstTaken = this.free;
  }

  /** Undefined if the memory for templates was full. It is then cleared, so earlier results must not be used. */
  get(status: StatusId, extras: number): Template | undefined {
    this.taken[status] ??= [];
    const byExtras = this.taken[status];
    byExtras[extras] ??= this.make(status, extras);
    return byExtras[extras];
  }

  /** Templates hold the time of the data, to the second. */
  renew(updatedAt: number): void {
    if (Math.floor(updatedAt / 1000) !== Math.floor(this.updatedAt / 1000)) this.forget();
    this.updatedAt = updatedAt;
  }

  private forget(): undefined {
    this.taken = [];
    this.phrases.clear();
    this.free = this.firstTaken;
  }

  private make(status: StatusId, extras: number): Template | undefined {
    const state = stateOf(status, (extras & Extra.Delegations) !== 0);
    const ascii = mark(Hole.Name) + mark(Hole.Zone);
    const zone = mark(Hole.Zone);
    const taken = { ...state, ascii, zone, unicode: extras & Extra.Idn ? mark(Hole.Text) : undefined };
    const details: Details =
      extras & Extra.Reference ? { registrationReference: referenceTo(ascii, zone) } : {};
    DATE_FIELDS.forEach((field, date) => {
      if (extras & (Extra.Date << date)) details[field] = mark(Hole.Date + date);
    });
    const set = renderTaken(taken, (extras & Extra.Draft) !== 0, this.updatedAt, details);
    return this.store(writeResultSet(set), COUNTER.lookups[state.availability]) ?? this.forget();
  }

  private store(xml: string, counter: number): Template | undefined {
    const parts = xml.split(/(@\d)/).filter(Boolean);
    if (this.free + Buffer.byteLength(xml) + 64 * (parts.length + 1) > TEMPLATES + TEMPLATE_OCTETS)
      return undefined;
    const kinds = parts.map((part) => (/^@\d$/.test(part) ? Number(part[1]) : this.phraseOf(part)));
    const address = this.take(PieceField.Size * (kinds.length + 1));
    kinds.forEach((kind, n) => {
      this.codec.words[(address + n * PieceField.Size) >> 2] = kind;
    });
    const count = (hole: Hole): number => xml.split(mark(hole)).length - 1;
    const dates = DATE_FIELDS.reduce((sum, _, date) => sum + count(Hole.Date + date), 0);
    const length = Buffer.byteLength(xml.replace(/@\d/g, '')) + dates * DATE_LENGTH;
    return { address, length, names: count(Hole.Name), zones: count(Hole.Zone), counter };
  }

  private phraseOf(text: string): number {
    let address = this.phrases.get(text);
    if (address !== undefined) return address;
    address = this.take(PhraseField.Octets + Buffer.byteLength(text));
    this.phrases.set(text, address);
    const { bytes, words } = this.codec;
    words[(address + PhraseField.Length) >> 2] = bytes.write(text, address + PhraseField.Octets);
    return address;
  }

  /** Allocates zeroed memory on a boundary of 16 octets, and returns its address. */
  private take(octets: number): number {
    const address = this.free;
    this.free += (octets + 15) & ~15;
    this.codec.bytes.fill(0, address, this.free);
    return address;
  }
}
